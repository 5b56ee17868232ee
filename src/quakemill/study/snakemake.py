"""What the Snakefile needs.

Snakemake deletes a job's outputs before it starts and goes by file times, so the costly results are not its
outputs. Each job's output is an empty stamp, and the stamps are set from the receipts at every start.
"""

import logging
import os
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from quakemill.config.load import load_config
from quakemill.errors import QuakemillError
from quakemill.files import digest, write_json
from quakemill.locks import require_locks
from quakemill.log import show_log
from quakemill.study.cluster import follow_jobs_without_accounting, forgive_attempts_that_progress
from quakemill.study.jobs import MLFLOW_DATABASE, PREDICT, PRIVATE, REPORT, prefix, results_folder
from quakemill.study.plan import Plan

logger = logging.getLogger(__name__)
CHECK_LOG = Path("logs/check.log")
FROZEN_PARAMS = "QUAKEMILL_FROZEN_PARAMS"
_LONG_AGO, _EARLIER_STILL = (1e9, 1e9), (9e8, 9e8)
_START = "start"  # a stamp that is always there


def stamp(name: str) -> str:
    return f"{PRIVATE}/done/{name}.done"


class Study:
    def __init__(self, overrides: dict[str, Any], is_main_process: bool) -> None:
        show_log()
        try:
            if is_main_process or FROZEN_PARAMS not in os.environ:
                self.plan = Plan(load_config(Path("params.yaml"), overrides))
                self._freeze_params()
            else:
                self.plan = Plan(load_config(Path(os.environ[FROZEN_PARAMS])))
            if is_main_process:
                require_locks(PRIVATE / "locks")
                self._set_stamps()
                for notice in self.plan.notices():
                    print(f"Note: {notice}", file=sys.stderr)
        except QuakemillError as error:
            print(f"Error: {error}", file=sys.stderr, flush=True)
            raise SystemExit(1) from None
        self.compute = self.plan.config.compute

    def start(self, workflow: Any) -> None:
        follow_jobs_without_accounting(workflow)
        forgive_attempts_that_progress(workflow, PRIVATE / "checkpoints")

    def show_check(self, workflow: Any) -> None:
        """The job of the target `check` ran on another node, and its findings are the point of it."""
        if "check" in workflow.dag_settings.targets and CHECK_LOG.is_file():
            logger.info(CHECK_LOG.read_text("utf-8", "replace"))

    def stamps(self, group: str) -> list[str]:
        return [stamp(name) for name in self.plan.jobs if f"{name}/".startswith(f"{group}/")]

    def target(self, task: str) -> list[str]:
        """Everything that a task ends in. A task without models is an error only when it is asked for."""
        if task == PREDICT:
            if self.plan.config.predict is None:
                raise QuakemillError("params.yaml: has no `predict`. Add one with `waveforms`, `start` and `end`.")
            return [stamp("predict/all")]
        if task not in self.plan.entries:
            raise QuakemillError(f"params.yaml: describes no {task} study. Copy `{task}` from the demo preset.")
        return [str(results_folder(task) / REPORT), stamp(f"{prefix(task)}register")]

    def needs(self, pattern: str) -> Callable[[Any], list[str]]:
        """An input function: the stamps of what the job named by ``pattern`` needs."""
        return lambda wildcards: [
            stamp(name) for name in (_START, *(need.name for need in self.plan.jobs[pattern.format(**wildcards)].needs))
        ]

    def _freeze_params(self) -> None:
        """Jobs read this copy, so `--config` reaches them, and editing params.yaml does not."""
        content = self.plan.config.model_dump(mode="json", exclude_unset=True)
        path = PRIVATE / "params" / f"{digest(content)}.json"
        write_json(path, content)
        os.environ[FROZEN_PARAMS] = str(path.resolve())

    def _set_stamps(self) -> None:
        _set_stamp(_START, uuid.uuid4().hex)  # Snakemake overlooks a newer input whose content is what it was
        for name, job in self.plan.jobs.items():
            published = [path for path in job.publishes if path != MLFLOW_DATABASE and path.is_file()]
            if self.plan.receipt(job):
                _set_stamp(name)
                for path in (path for path in published if path.stat().st_mtime <= _LONG_AGO[0]):
                    os.utime(path)  # the change that outdated it was undone
            else:
                Path(stamp(name)).unlink(missing_ok=True)
                # Snakemake takes a file that is asked for as done, unless it is older than an input that exists.
                for path in published:
                    os.utime(path, _EARLIER_STILL)


def _set_stamp(name: str, content: str = "") -> None:
    path = Path(stamp(name))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)
    os.utime(path, _LONG_AGO)
