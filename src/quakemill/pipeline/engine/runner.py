"""Run jobs so that a result is either whole and up to date, or does not pass for one."""

import logging
import shutil
from collections.abc import Callable, Collection
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, Timeout

from quakemill.errors import QuakemillError
from quakemill.files import digest, flush, replace_folder, write_text
from quakemill.layout import PRIVATE
from quakemill.locks import file_lock
from quakemill.models.plugins import load_plugins
from quakemill.pipeline.engine import kept
from quakemill.pipeline.engine.hashes import hash_results
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.receipts import Input, Receipt
from quakemill.pipeline.engine.step import Job
from quakemill.resources import was_given_gpu

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Context:
    """What a step's function gets. It writes into ``out``."""

    plan: Plan
    job: Job
    work: str  # the plan's key for the job, when it began
    out: Path

    @property
    def key(self) -> str:
        """A digest of the job's settings, inputs and code. MLflow and a search's journal know the job by it."""
        return digest([self.work, self.plan.code(self.job)])

    @property
    def checkpoint(self) -> Path:
        """The training's checkpoint. It is named by the work, so that only the same work resumes from it."""
        return self.plan.root / PRIVATE / "checkpoints" / self.job.name / f"{self.work}.ckpt"

    @property
    def results(self) -> Path:
        return self.plan.root / self.job.fill("results/{task}")

    @property
    def settings(self) -> Any:
        """The section of params.yaml that belongs to this job's study."""
        return self.plan.section(self.job)

    def needed(self, kind: str) -> list[Job]:
        """Return the finished jobs of this kind that this one needs."""
        return [need for need in self.job.needs if need.kind == kind and self.plan.receipt(need)]


def run_jobs(plan: Plan, jobs: list[Job], forced: Collection[str] = ()) -> None:
    """Run the jobs that are due, and those named in ``forced``. A failure does not stop those that can do without."""
    failures: list[QuakemillError] = []
    for job in jobs:
        try:
            if not failures or all(plan.receipt(need) for need in job.needs):
                # DVC's stages cannot say that one run starts from another, so that one is made here if it is due.
                if any(other not in job.needs for other in plan.before(job)):
                    _run_all_before(plan, job)
                run_job(plan, job, force=job.name in forced)
        except QuakemillError as error:
            failures.append(error)
    if failures:
        raise QuakemillError("\n".join(dict.fromkeys(map(str, failures))))


def _run_all_before(plan: Plan, job: Job) -> None:
    for other in plan.before(job):
        if not plan.receipt(other):
            _run_all_before(plan, other)
            run_job(plan, other)


def run_job(plan: Plan, job: Job, partial: bool = False, force: bool = False) -> bool:
    """Run the job unless its result is up to date, or with ``force`` in any case. Return True if it ran.

    With ``partial``, a summary is made from the results that are finished, and stays out of date.
    """
    with _lock(plan, job):
        kept.settle_missing(plan.root, [job.folder])
        plan.forget()
        if job.step.versions_kept > 1 and (force or not plan.receipt(job)):
            kept.adopt(plan.root, job.folder)
        if not force and (plan.receipt(job) or _reuse_earlier(plan, job)):
            logger.info(f"{job.name}: up to date")
            return False
        waiting = [other.name for other in plan.before(job) if not plan.receipt(other)]
        if waiting and not partial:
            raise QuakemillError(
                f"{job.name}: needs {waiting[0]}, which is missing or out of date. Run `snakemake` or `dvc repro`."
            )
        if why := plan.status(job).why:
            logger.info(f"{job.name}: is made again, since {why}")
        if job.uses_network and was_given_gpu():
            from quakemill.devices import require_gpu

            require_gpu(plan.config.compute.allow_cpu)
        load_plugins(plan.config.plugins, plan.root)  # the plan may have done with what it remembered of them
        _make_result(plan, job)
        plan.forget()
        logger.info(f"{job.name}: done")
        return True


def _reuse_earlier(plan: Plan, job: Job) -> bool:
    """Put back a kept result that is what the job would make now. Return False if there is none."""
    for version in kept.versions(plan.root, job.folder):
        if plan.judge(job, version).receipt:
            kept.put_back(plan.root, job.folder, version)
            plan.forget()
            logger.info(f"{job.name}: its earlier result with these settings is put back")
            return True
    return False


def _make_result(plan: Plan, job: Job) -> None:
    with replace_folder(plan.path(job)) as staging:
        # Before the work, so that an input that changes meanwhile is not taken for the one that was read.
        context, inputs = Context(plan, job, plan.work_key(job), staging), job.step.reads(plan, job)
        code = _code_that_began(context)
        module, _, name = job.step.function.partition(":")
        function: Callable[[Context], str | None] = getattr(import_module(module), name)
        result = function(context)
        if job.step.changes_what_it_reads:
            inputs = job.step.reads(plan, job)
        files = _written_files(context)
        # Before they are hashed, since a new link would make them look touched, and be read again.
        version = kept.keep(plan.root, job.folder, files) if job.step.versions_kept else None
        receipt = _receipt(context, result, code, inputs, hash_results(files, plan.root, job.name))
        for folder in (staging, version / job.folder) if version else (staging,):
            receipt.write(folder)
    kept.forget(plan.root, job.folder, but=job.step.versions_kept)
    shutil.rmtree(context.checkpoint.parent, ignore_errors=True)


def _written_files(context: Context) -> dict[str, Path]:
    """Flush the job's files, and return them under the paths that they will have in the study."""
    written = sorted(path for path in context.out.rglob("*") if path.is_file())
    for path in written:
        flush(path)
    files = {(context.job.folder / path.relative_to(context.out)).as_posix(): path for path in written}
    return files | {path.as_posix(): context.plan.root / path for path in context.job.publishes}


def _code_that_began(context: Context) -> str:
    """Return the digest of the job's code. A training that resumes after an upgrade counts as the older code's."""
    note = context.checkpoint.with_suffix(".code")
    if not (note.is_file() and context.checkpoint.is_file()):
        write_text(note, context.plan.code(context.job))
    return note.read_text("utf-8")


def _receipt(
    context: Context, result: str | None, code: str, inputs: dict[str, Input], hashes: dict[str, str]
) -> Receipt:
    plan, job, choices = context.plan, context.job, context.plan.choices(context.job)
    inside = f"{job.folder.as_posix()}/"
    files = {name.removeprefix(inside): sha for name, sha in hashes.items() if name.startswith(inside)}
    return Receipt(
        job=job.name,
        digest=result or digest(list(files.values())),
        code=code,
        settings={key: choice.value for key, choice in choices.items()},
        given=[key for key, choice in choices.items() if choice.given],
        needs=plan.needed_digests(job),
        inputs=inputs,
        files=files,
        published={path.as_posix(): hashes[path.as_posix()] for path in job.publishes},
    )


def _lock(plan: Plan, job: Job) -> BaseFileLock:
    lock = file_lock(plan.root / PRIVATE / "locks" / f"{job.name}.lock")
    try:
        with lock.acquire(timeout=0):
            pass
    except Timeout:
        logger.info(f"{job.name}: waiting for another process that is running this job")
    return lock
