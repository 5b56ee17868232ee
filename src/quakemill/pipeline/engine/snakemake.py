"""What the rules in workflow/rules/ need.

Snakemake goes by file times, and Quakemill by receipts. So each job also has an empty stamp as an output, and jobs
wait for each other's stamps. At every start the stamps are set to say what the receipts say.
"""

import logging
import os
import shutil
import uuid
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from quakemill.errors import QuakemillError
from quakemill.files import digest, write_json, write_text
from quakemill.layout import PRIVATE
from quakemill.locks import require_locks
from quakemill.log import show_log
from quakemill.pipeline.engine.cluster import follow_jobs_without_accounting, forgive_attempts_that_progress
from quakemill.pipeline.engine.outdated import begin_run
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.step import Job
from quakemill.pipeline.engine.study import Study

logger = logging.getLogger(__name__)
CHECK_LOG = Path("logs/check.log")
# Snakemake's jobs inherit these. Each names a file: the settings at the start, and the jobs that the user forced.
FROZEN_PARAMS, FORCED_JOBS = "QUAKEMILL_FROZEN_PARAMS", "QUAKEMILL_FORCED_JOBS"
_OUT_OF_DATE = PRIVATE / "receipt-is-out-of-date"  # an input that is always new, for the jobs that have to run


def stamp(job: Job) -> str:
    return f"{PRIVATE}/done/{job.name}.done"


class Rules:
    """The study in the current folder, for Snakemake's ``workflow`` with its ``--config`` values.

    ``load`` makes the plan from a params file and values to lay over it.
    """

    def __init__(
        self, load: Callable[[Path, dict[str, Any]], Plan], studies: Sequence[Study], workflow: Any, config: dict
    ) -> None:
        show_log()
        self.studies, self._workflow = {study.name: study for study in studies}, workflow
        if workflow.execution_settings:
            # A result is replaced whole or not at all. After a failure, Snakemake would delete the one that is there.
            workflow.execution_settings.keep_incomplete = True
        try:
            if workflow.is_main_process or FROZEN_PARAMS not in os.environ:
                self.plan = load(Path("params.yaml"), config)
                _hand_to_jobs(FROZEN_PARAMS, self.plan.config.model_dump(mode="json", exclude_unset=True))
            else:
                self.plan = load(Path(os.environ[FROZEN_PARAMS]), {})
            if workflow.is_main_process:
                require_locks(PRIVATE / "locks")
                begin_run(self.plan)
                self._set_stamps()
        except QuakemillError as error:
            logger.error(error)
            raise SystemExit(1) from None
        self.compute = self.plan.config.compute

    def inputs(self, job: str, made_by: Sequence[str] = ()) -> Callable[[Any], list[str]]:
        """Return a rule's input function. ``job`` is the pattern of its jobs' names, and ``made_by`` names rules."""

        def stamps(wildcards: Any) -> list[str]:
            # If this raises, Snakemake tries the next rule that makes such files.
            (own,) = self.plan.select(job.format(**wildcards))
            is_due = self._workflow.is_main_process and not self.plan.receipt(own)
            waits_for = [stamp(other) for other in self.plan.before(own) if other.step.rule in made_by]
            return waits_for + [str(_OUT_OF_DATE)] * is_due

        return stamps

    def stamps(self, *groups: str) -> list[str]:
        """Return the stamps of the jobs whose names start with one of ``groups``, such as ``train``."""
        return [stamp(job) for name, job in self.plan.jobs.items() if name.partition("/")[0] in groups]

    def target(self, *tasks: str) -> list[str]:
        """Return the stamps that these studies end in. One that params.yaml leaves out is an error."""
        jobs = [job for job in self.plan.jobs.values() if job.task in tasks]
        if missing := set(tasks) - {job.task for job in jobs}:
            raise QuakemillError(f"params.yaml: {self.studies[min(missing)].how_to_describe()}")
        needed = {need for job in jobs for need in job.needs}
        return [stamp(job) for job in jobs if job not in needed]

    def figures(self, *tasks: str) -> list[str]:
        """Return the folders of these studies' figures, for `snakemake --report`, as far as they exist."""
        reports = [job for job in self.plan.jobs.values() if job.task in tasks and job.kind == "report"]
        return [str(job.folder) for job in reports if job.folder.is_dir()]

    def name_of(self, wildcards: Any) -> str:
        """Return the name of the study that a job belongs to."""
        return next(name for name, study in self.studies.items() if study.prefix == wildcards.task)

    def start(self) -> None:
        """Prepare the jobs that Snakemake has decided to run."""
        workflow, asked = self._workflow, self._workflow.dag_settings
        follow_jobs_without_accounting(workflow)
        forgive_attempts_that_progress(workflow, PRIVATE / "checkpoints")
        jobs = [job for job in workflow.dag.needrun_jobs() if job.params.get("job")]
        # Not by the job's reason: Snakemake also calls it forced when it repeats one that was killed.
        named = {os.path.relpath(name) for name in (*asked.forcerun, *(asked.targets if asked.forcetargets else ()))}
        forced = [job for job in jobs if job.rule in workflow.dag.forcerules or not named.isdisjoint(job.output)]
        _hand_to_jobs(FORCED_JOBS, [job.params.job for job in forced])
        for log in (Path(job.log[0]) for job in jobs):  # Snakemake deletes it, and the job starts it with this copy
            if log.is_file() and not Path(f"{log}.attempts").exists():
                shutil.copyfile(log, f"{log}.attempts")

    def show_check(self) -> None:
        """Print the findings of the target `check`, whose job ran on another node."""
        if "check" in self._workflow.dag_settings.targets and CHECK_LOG.is_file():
            logger.info(CHECK_LOG.read_text("utf-8", "replace"))

    def _set_stamps(self) -> None:
        write_text(_OUT_OF_DATE, uuid.uuid4().hex)  # Snakemake overlooks a newer input whose content is what it was
        finished = [job for job in self.plan.jobs.values() if self.plan.receipt(job)]
        waiting_for: dict[Job, list[Job]] = defaultdict(list)
        for job in finished:
            for other in self.plan.before(job):
                waiting_for[other].append(job)

        @cache
        def made_at(job: Job) -> int:
            """Return the time of the job's result, but none after that of a result that was made from it."""
            return min([*(path.stat().st_mtime_ns for path in job.outputs), *map(made_at, waiting_for[job])])

        for job in self.plan.jobs.values():
            path = Path(stamp(job))
            if self.plan.receipt(job):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch()
                os.utime(path, ns=(made_at(job), made_at(job)))
            else:
                path.unlink(missing_ok=True)


def _hand_to_jobs(variable: str, content: Any) -> None:
    path = PRIVATE / "params" / f"{digest(content)}.json"
    write_json(path, content)
    os.environ[variable] = str(path.resolve())
