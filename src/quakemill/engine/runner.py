"""Run jobs so that a result is either whole and up to date, or does not pass for one."""

import logging
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, Timeout

from quakemill.engine.hashes import hash_results
from quakemill.engine.plan import Plan
from quakemill.engine.receipts import Receipt
from quakemill.engine.step import Input, Job
from quakemill.errors import QuakemillError
from quakemill.files import digest, flush, write_text
from quakemill.layout import PRIVATE
from quakemill.locks import file_lock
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
        """Stands for this work by this code, in MLflow and in a search's journal."""
        return digest([self.work, self.plan.code(self.job)])

    @property
    def checkpoint(self) -> Path:
        """Outside every declared output, and named by the work, so that only the same work resumes from it."""
        return self.plan.root / PRIVATE / "checkpoints" / self.job.name / f"{self.work}.ckpt"

    @property
    def results(self) -> Path:
        return self.plan.root / self.job.fill("results/{task}")

    @property
    def settings(self) -> Any:
        """The section of params.yaml that belongs to this job's study."""
        return self.plan.section(self.job)

    def needed(self, kind: str) -> list[Job]:
        """The finished jobs of this kind that this one needs."""
        return [need for need in self.job.needs if need.kind == kind and self.plan.receipt(need)]


def run_jobs(plan: Plan, jobs: list[Job]) -> None:
    """One job's failure does not stop those that can do without it."""
    failures: list[QuakemillError] = []
    for job in jobs:
        try:
            if not failures or all(plan.receipt(need) for need in job.needs):
                _run_after_parent(plan, job)
        except QuakemillError as error:
            failures.append(error)
    if failures:
        raise QuakemillError("\n".join(dict.fromkeys(map(str, failures))))


def _run_after_parent(plan: Plan, job: Job) -> None:
    """DVC's stages cannot say that one run starts from another, so that one is made here if it is due."""
    if any(other not in job.needs for other in plan.before(job)):
        run_all_before(plan, job)
    run_job(plan, job)


def run_all_before(plan: Plan, job: Job) -> None:
    for other in plan.before(job):
        if not plan.receipt(other):
            run_all_before(plan, other)
            run_job(plan, other)


def run_job(plan: Plan, job: Job, partial: bool = False, force: bool = False) -> None:
    """With ``partial``, a summary is made from the finished results, and stays out of date."""
    with _lock(plan, job):
        plan.forget()
        if plan.receipt(job) and not force:
            logger.info(f"{job.name}: up to date")
            return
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
        _make_result(plan, job)
        plan.forget()
        logger.info(f"{job.name}: done")


def _make_result(plan: Plan, job: Job) -> None:
    folder = plan.path(job)
    staging = folder.with_name(f".{folder.name}.partial")
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    try:
        # Before the work, so that an input that changes meanwhile is not taken for the one that was read.
        context, inputs = Context(plan, job, plan.key(job), staging), job.step.reads(plan, job)
        code = _code_that_began(context)
        module, _, name = job.step.function.partition(":")
        function: Callable[[Context], str | None] = getattr(import_module(module), name)
        result = function(context)
        if job.step.changes_what_it_reads:
            inputs = job.step.reads(plan, job)
        _receipt(context, result, code, inputs).write(staging)
        _replace_folder(staging, folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    shutil.rmtree(context.checkpoint.parent, ignore_errors=True)


def _code_that_began(context: Context) -> str:
    """A training that goes on from a checkpoint after an upgrade is partly the older code's work."""
    note = context.checkpoint.with_suffix(".code")
    if not (note.is_file() and context.checkpoint.is_file()):
        write_text(note, context.plan.code(context.job))
    return note.read_text("utf-8")


def _receipt(context: Context, result: str | None, code: str, inputs: dict[str, Input]) -> Receipt:
    plan, job, choices = context.plan, context.job, context.plan.choices(context.job)
    written = sorted(path.relative_to(context.out) for path in context.out.rglob("*") if path.is_file())
    for name in written:
        flush(context.out / name)
    # Under the names that the files will have, so that nothing is read twice.
    places = {(job.folder / name).as_posix(): context.out / name for name in written}
    hashes = hash_results(places | {path.as_posix(): plan.root / path for path in job.publishes}, plan.root, job.name)
    files = {name.as_posix(): hashes[(job.folder / name).as_posix()] for name in written}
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


def _replace_folder(new: Path, folder: Path) -> None:
    old = folder.with_name(f".{folder.name}.old")
    shutil.rmtree(old, ignore_errors=True)
    if folder.exists():
        folder.rename(old)
    new.rename(folder)
    shutil.rmtree(old, ignore_errors=True)
