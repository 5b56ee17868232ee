"""The commands that act on a study's jobs: `step`, `stage`, `register` and `redo`."""

import os
from pathlib import Path

from quakemill.config.load import read_section
from quakemill.config.schema import Compute
from quakemill.files import read_json
from quakemill.pipeline.engine import outdated
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.runner import run_job, run_jobs
from quakemill.pipeline.engine.snakemake import FORCED_JOBS, FROZEN_PARAMS
from quakemill.pipeline.params import load_plan
from quakemill.pipeline.workflow_copy import require_current_workflow
from quakemill.resources import limit_threads, reuse_freed_memory


def _params_here() -> Path:
    """Return params.yaml or, in a job that Snakemake started, its copy from the start of that run."""
    return Path(os.environ.get(FROZEN_PARAMS, "params.yaml"))


def plan_here(quick: bool = False) -> Plan:
    return load_plan(_params_here(), root=Path(), quick=quick)


def plan_for_work(names: list[str], threads: int | None) -> Plan:
    """Return the plan, with this process set up to run the jobs at or below ``names`` on at most ``threads``."""
    require_current_workflow(Path())
    compute = read_section(_params_here(), "compute", Compute)
    limit_threads(min(compute.threads, threads or compute.threads))  # before a plugin imports torch
    reuse_freed_memory()
    plan = plan_here(quick=True)
    jobs = [job for job in plan.jobs.values() if f"{job.name}/".startswith(tuple(f"{name}/" for name in names))]
    if threads and any(job.step.resources.devices for job in jobs):  # a process a device shares the job's threads
        limit_threads(min(compute.threads, threads // compute.devices))
    return plan


def run_step(plan: Plan, name: str) -> None:
    """Run the jobs at or below ``name``, unless they are up to date and Snakemake was not told to force them."""
    if name == "salvage":  # after a failure
        summarise_finished(plan, ("compare", "report", "paper", "register"))
    else:
        run_jobs(plan, plan.select(name), read_json(Path(os.environ[FORCED_JOBS])) if FORCED_JOBS in os.environ else ())


def summarise_finished(plan: Plan, kinds: tuple[str, ...], force: bool = False) -> bool:
    """Run the summaries of these ``kinds`` without the models that have no results. Return False if none has any."""
    tasks = {job.task for job in plan.jobs.values() if job.kind == "evaluate" and plan.receipt(job)}
    for job in [job for kind in kinds for job in plan.jobs.values() if job.kind == kind and job.task in tasks]:
        run_job(plan, job, partial=True, force=force)
    return bool(tasks)


def redo(plan: Plan, names: list[str]) -> None:
    jobs = outdated.redo(plan, names)
    if not jobs:
        print("Nothing there is outdated. To make a fresh result again, use `snakemake --forcerun`.")
        return
    print(f"{len(jobs)} jobs will run again: {', '.join(dict.fromkeys(job.group for job in jobs))}.")
    print("Run `snakemake` or `dvc repro` now. Each result stays until its job has made the new one.")
