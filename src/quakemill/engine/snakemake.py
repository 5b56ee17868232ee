"""What the Snakefile needs.

Snakemake deletes a job's outputs before it starts and goes by file times, so the costly results are not its
outputs. Each job's output is an empty stamp, and the stamps are set from the receipts at every start.
"""

import logging
import os
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from quakemill.engine.cluster import follow_jobs_without_accounting, forgive_attempts_that_progress
from quakemill.engine.outdated import notices
from quakemill.engine.plan import Plan
from quakemill.engine.step import WILDCARDS, Step
from quakemill.engine.study import Study
from quakemill.errors import QuakemillError
from quakemill.files import digest, write_json
from quakemill.layout import PRIVATE
from quakemill.locks import require_locks
from quakemill.log import NOTE, show_log

logger = logging.getLogger(__name__)
CHECK_LOG = Path("logs/check.log")
FROZEN_PARAMS = "QUAKEMILL_FROZEN_PARAMS"
_LONG_AGO, _EARLIER_STILL = (1e9, 1e9), (9e8, 9e8)
_START = "start"  # a stamp that is always there


def stamp(name: str) -> str:
    return f"{PRIVATE}/done/{name}.done"


class Rules:
    """``load`` makes the plan from a params file and overrides. ``shared`` are the steps that no study owns."""

    def __init__(
        self,
        load: Callable[[Path, dict[str, Any]], Plan],
        shared: Sequence[Step],
        studies: Sequence[Study],
        overrides: dict[str, Any],
        is_main_process: bool,
    ) -> None:
        show_log()
        self.studies = {study.name: study for study in studies}
        by_rule = {step.rule: step for step in (*shared, *(step for study in studies for step in study.steps))}
        self.steps = list(by_rule.values())
        try:
            if is_main_process or FROZEN_PARAMS not in os.environ:
                self.plan = load(Path("params.yaml"), overrides)
                self._freeze_params()
            else:
                self.plan = load(Path(os.environ[FROZEN_PARAMS]), {})
            if is_main_process:
                require_locks(PRIVATE / "locks")
                self._set_stamps()
                for notice in notices(self.plan, self.plan.jobs.values()):
                    logger.log(NOTE, notice)
        except QuakemillError as error:
            logger.error(error)
            raise SystemExit(1) from None
        self.compute = self.plan.config.compute

    def threads(self, step: Step) -> int:
        threads = self.compute.threads if step.resources.threads else 1
        return threads * self.compute.devices if step.resources.devices else threads

    def constraints(self, step: Step) -> dict[str, str]:
        """What each wildcard of a step's rule may match."""
        owners = [study for study in self.studies.values() if any(own.rule == step.rule for own in study.steps)]
        return WILDCARDS | {"task": f"(?:{'|'.join(study.prefix for study in owners)})"}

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
        """Everything that a study ends in. One that params.yaml leaves out is an error only when it is asked for."""
        jobs = [job for job in self.plan.jobs.values() if job.task == task]
        if not jobs:
            raise QuakemillError(f"params.yaml: {self.studies[task].how_to_describe()}")
        needed = {need for job in jobs for need in job.needs}
        return [stamp(job.name) for job in jobs if job not in needed]

    def default_target(self) -> list[str]:
        main = [name for name, study in self.studies.items() if not study.prefix]
        return [path for task in (*main, *self.plan.config.also_run) for path in self.target(task)]

    def needs(self, pattern: str) -> Callable[[Any], list[str]]:
        """An input function: the stamps of what the job named by ``pattern`` waits for."""

        def stamps(wildcards: Any) -> list[str]:
            job = self.plan.jobs[pattern.format(**wildcards)]
            return [stamp(_START), *(stamp(other.name) for other in self.plan.before(job))]

        return stamps

    def _freeze_params(self) -> None:
        """Jobs read this copy, so `--config` reaches them, and editing params.yaml does not."""
        content = self.plan.config.model_dump(mode="json", exclude_unset=True)
        path = PRIVATE / "params" / f"{digest(content)}.json"
        write_json(path, content)
        os.environ[FROZEN_PARAMS] = str(path.resolve())

    def _set_stamps(self) -> None:
        _set_stamp(_START, uuid.uuid4().hex)  # Snakemake overlooks a newer input whose content is what it was
        for name, job in self.plan.jobs.items():
            published = [path for path in job.publishes if path.is_file()]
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
