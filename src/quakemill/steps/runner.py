"""Run jobs so that a result is either whole and up to date, or does not pass for one."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from filelock import BaseFileLock, Timeout

from quakemill.config.schema import AUGMENTATION, CLASSIFICATION
from quakemill.errors import QuakemillError
from quakemill.files import flush, write_json, write_text
from quakemill.locks import file_lock
from quakemill.models.registry import BASELINES
from quakemill.resources import was_given_gpu
from quakemill.study.jobs import DATA, EVALUATIONS, PRIVATE, RUNS, TEST_SETS, TUNING, Job, prefix, results_folder
from quakemill.study.plan import Plan
from quakemill.study.provenance import FOLLOWS_CODE, code_digest

# Where a kind of job's function is, unless in the module of its own name.
_MODULES = {
    **dict.fromkeys(("download", "index", "shard", "store", "test_set"), "data"),
    **dict.fromkeys(("trial", "best"), "tune"),
    **dict.fromkeys(("day", "all_days"), "days"),
}
# The kinds of job for which a study has a function of its own, in the module of the study's name.
_OWN_STEPS = {
    CLASSIFICATION: ("labels", "train", "evaluate", "compare", "report"),
    AUGMENTATION: ("generate", "compare", "report"),
}
_FOLDERS = {"ablate": RUNS, "baseline": RUNS, "evaluate": EVALUATIONS}


@dataclass(frozen=True)
class Context:
    """What a step gets. It writes into ``out``, and may return a digest that stands for its result."""

    plan: Plan
    job: Job
    key: str
    out: Path

    @property
    def checkpoint(self) -> Path:
        """Outside every declared output, and named by the key, so that only the same work resumes from it."""
        return self.plan.root / PRIVATE / "checkpoints" / self.job.name / f"{self.key}.ckpt"

    @property
    def results(self) -> Path:
        return self.plan.root / results_folder(self.job.task)

    def needed(self, kind: str) -> list[Job]:
        """The finished jobs of this kind that this one needs."""
        return [need for need in self.job.needs if need.kind == kind and self.plan.receipt(need)]


def run_step(plan: Plan, name: str) -> None:
    """Run the jobs at or below ``name``, as a rule or a DVC stage does."""
    if name == "check":
        _check(plan)
    elif name == "salvage":  # after a failure
        summarise_finished(plan, ("compare", "report", "register"))
    elif name.endswith("/fit") and (task := name.removesuffix("/fit")) in plan.entries:
        _run_all(plan, [job for job in plan.select(task) if job.kind in ("labels", "generate", "train")])
        if f"{task}/data" not in plan.jobs:
            _mark_unused(plan, results_folder(task) / DATA, f"{task}/data")
    elif name == "test_sets" and not plan.config.evaluation.test_sets:
        _mark_unused(plan, TEST_SETS, name)
    elif folder := _unused_folder(plan, name):
        _mark_unused(plan, folder, name)
    elif name.rpartition("/")[2] in _FOLDERS and not any(job.startswith(f"{name}/") for job in plan.jobs):
        print(f"{name}: params.yaml asks for none")
    else:
        _run_all(plan, plan.select(name))


def _run_all(plan: Plan, jobs: list[Job]) -> None:
    """One job's failure does not stop those that can do without it."""
    failures: list[QuakemillError] = []
    for job in jobs:
        try:
            if not failures or all(plan.receipt(need) for need in job.needs):
                run_job(plan, job)
        except QuakemillError as error:
            failures.append(error)
    if failures:
        raise QuakemillError("\n".join(dict.fromkeys(map(str, failures))))


def run_job(plan: Plan, job: Job, partial: bool = False, force: bool = False) -> None:
    """With ``partial``, a summary is made from the finished results, and stays out of date."""
    with _lock(plan, job):
        plan.forget()
        if plan.receipt(job) and not force:
            print(f"{job.name}: up to date")
            return
        waiting = [need.name for need in job.needs if not plan.receipt(need)]
        if waiting and not partial:
            raise QuakemillError(
                f"{job.name}: needs {waiting[0]}, which is missing or out of date. Run `snakemake` or `dvc repro`."
            )
        if job.uses_network and was_given_gpu():
            from quakemill.devices import require_gpu

            require_gpu(plan.config.compute.allow_cpu)
        folder = plan.path(job)
        staging = folder.with_name(f".{folder.name}.partial")
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(parents=True)
        try:
            context = Context(plan, job, plan.key(job), staging)
            home = job.task if job.kind in _OWN_STEPS.get(job.task, ()) else _MODULES.get(job.kind, job.kind)
            module = import_module(f"quakemill.steps.{home}")
            step: Callable[[Context], str | None] = getattr(module, job.kind)
            result_digest = step(context)
            for path in filter(Path.is_file, staging.rglob("*")):
                flush(path)
            # A download changes the very files that its key is made from.
            plan.write_receipt(job, staging, plan.key(job) if job.kind == "download" else context.key, result_digest)
            _replace_folder(staging, folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        shutil.rmtree(context.checkpoint.parent, ignore_errors=True)
        print(f"{job.name}: done")


def summarise_finished(plan: Plan, kinds: tuple[str, ...], force: bool = False) -> bool:
    """Run these summaries for each task that has results, leaving out the models that have none."""
    tasks = {job.task for job in plan.jobs.values() if job.kind == "evaluate" and plan.receipt(job)}
    for job in [job for kind in kinds for job in plan.jobs.values() if job.kind == kind and job.task in tasks]:
        run_job(plan, job, partial=True, force=force)
    return bool(tasks)


def _lock(plan: Plan, job: Job) -> BaseFileLock:
    lock = file_lock(plan.root / PRIVATE / "locks" / f"{job.name}.lock")
    try:
        with lock.acquire(timeout=0):
            pass
    except Timeout:
        print(f"{job.name}: waiting for another process that is running this job", flush=True)
    return lock


def _replace_folder(new: Path, folder: Path) -> None:
    old = folder.with_name(f".{folder.name}.old")
    shutil.rmtree(old, ignore_errors=True)
    if folder.exists():
        folder.rename(old)
    new.rename(folder)
    shutil.rmtree(old, ignore_errors=True)


def _check(plan: Plan) -> None:
    """DVC's first stage: it cannot see the installed code, so the quick stages depend on this file."""
    for notice in plan.notices():
        print(f"Note: {notice}")
    write_json(plan.root / "results/code.json", {kind: code_digest(kind) for kind in FOLLOWS_CODE})


def _mark_unused(plan: Plan, folder: Path, name: str) -> None:
    write_text(plan.root / folder / "unused.txt", f"params.yaml asks for nothing under {name}.\n")


def _unused_folder(plan: Plan, name: str) -> Path | None:
    """DVC expects an output even for a model that is not tuned, or a variant that is its base."""
    for task, entries in plan.entries.items():
        step, _, target = name.removeprefix(prefix(task)).partition("/")
        lineup, results = plan.config.lineup(task), results_folder(task)
        if not name.startswith(prefix(task)) or task in _OWN_STEPS:
            continue
        if step == "tune" and target in lineup.models and not entries[target].search:
            return results / TUNING / target
        if step in _FOLDERS and target in (*lineup.ablation.variants, *BASELINES) and target not in entries:
            return results / _FOLDERS[step] / target
    return None
