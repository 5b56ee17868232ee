"""Two things that a Snakemake profile cannot express. Both are set in the running Snakemake, at its start."""

import logging
import shutil
import subprocess
from pathlib import Path
from typing import Any

logger = logging.getLogger(__name__)


def follow_jobs_without_accounting(workflow: Any) -> None:
    """The SLURM plugin asks `sacct` wherever it is installed, and waits for ever if the cluster keeps no accounts."""
    settings = workflow.executor_settings
    if getattr(settings, "status_command", None) == "sacct" and not keeps_accounts():
        logger.info("`sacct` does not work on this cluster, so jobs are followed with `squeue`.")
        settings.status_command = "squeue"


def keeps_accounts() -> bool:
    if shutil.which("sacct") is None:
        return False
    try:
        # With the option that the plugin gives, which needs the accounting database.
        command = ["sacct", "--noheader", "--allocations", "--clusters", "all", "--starttime", "now"]
        return subprocess.run(command, capture_output=True, timeout=30).returncode == 0
    except subprocess.TimeoutExpired:
        return True  # a slow database is still the better source


def forgive_attempts_that_progress(workflow: Any, checkpoints: Path) -> None:
    """An attempt that finished an epoch does not count against `retries`, so a long training gets all it needs.

    Snakemake has only a fixed number of retries, and no hook for a failed job, so its handler is wrapped.
    """
    scheduler = workflow.scheduler
    if not hasattr(scheduler, "_handle_error"):
        logger.warning("with this Snakemake, a training that runs out of time uses up its retries. Run it again then.")
        return
    handle_error = scheduler._handle_error  # noqa: SLF001 (guarded above)
    seen = _saved_epochs(checkpoints)

    def forgive_then_handle(job: Any, *args: Any, **kwargs: Any) -> None:
        name = None if job.is_group() else job.params.get("job")
        if name and job.restart_times and (new := _saved_epochs(checkpoints / name) - seen):
            seen.update(new)
            job.attempt -= 1
            logger.info(f"{name}: stopped after making progress, so this attempt is not counted.")
        handle_error(job, *args, **kwargs)

    scheduler._handle_error = forgive_then_handle  # noqa: SLF001


def _saved_epochs(folder: Path) -> set[tuple[Path, int]]:
    """A checkpoint is written anew after each epoch. Hidden files are half-written ones."""
    return {(path, path.stat().st_mtime_ns) for path in folder.rglob("[!.]*.ckpt")}
