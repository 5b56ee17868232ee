"""The commands that act on a study's jobs: `step`, `stage`, `register` and `redo`."""

import logging
import os
from pathlib import Path

from quakemill.config.load import read_section
from quakemill.config.schema import Compute
from quakemill.engine import dvc, outdated
from quakemill.engine.plan import Plan
from quakemill.engine.runner import run_all_before, run_job, run_jobs
from quakemill.engine.snakemake import FROZEN_PARAMS
from quakemill.files import write_json
from quakemill.log import NOTE
from quakemill.resources import limit_threads, reuse_freed_memory
from quakemill.workflow import STEPS, load_plan

logger = logging.getLogger(__name__)


def _params_here() -> Path:
    """A job that Snakemake started reads the settings as they were at its start."""
    return Path(os.environ.get(FROZEN_PARAMS, "params.yaml"))


def plan_here() -> Plan:
    return load_plan(_params_here(), root=Path())


def plan_for_work(names: list[str], threads: int | None) -> Plan:
    compute = read_section(_params_here(), "compute", Compute)
    limit_threads(min(compute.threads, threads or compute.threads))  # before a plugin imports torch
    reuse_freed_memory()
    plan = plan_here()
    jobs = [job for job in plan.jobs.values() if f"{job.name}/".startswith(tuple(f"{name}/" for name in names))]
    if threads and any(job.step.resources.devices for job in jobs):  # a process a device shares the job's threads
        limit_threads(min(compute.threads, threads // compute.devices))
    return plan


def run_stage(plan: Plan, name: str) -> None:
    if name == "check":
        _show_notices(plan)
        dvc.write_tokens(plan, STEPS)
    else:
        dvc.run_stage(plan, STEPS, name)


def run_step(plan: Plan, name: str) -> None:
    """Run the jobs at or below ``name``."""
    if name == "salvage":  # after a failure
        summarise_finished(plan, ("compare", "report", "register"))
    elif not _run_as_format_1_stage(plan, name):
        run_jobs(plan, plan.select(name))


def _run_as_format_1_stage(plan: Plan, name: str) -> bool:
    """A dvc.yaml of format 1 also names things that are no jobs. False if this is none of those."""
    first, _, rest = name.partition("/")
    has_jobs = any(f"{job}/".startswith(f"{name}/") for job in plan.jobs)
    if name == "check":
        _show_notices(plan)
        # Its evaluations and summaries depend on this file.
        quick = [job for job in plan.jobs.values() if job.step.on_upgrade == "redo"]
        due = {job.name: plan.key(job) for job in plan.jobs.values() if job not in quick and not plan.receipt(job)}
        write_json(plan.root / "results/code.json", {job.name: plan.code(job) for job in quick} | due)
    elif rest == "fit" and first in plan.entries:
        run_stage(plan, f"train_study@{first}")
    elif name == "test_sets":
        run_stage(plan, name)
    elif not has_jobs and first in ("tune", "ablate") and rest:
        run_stage(plan, f"{first}@{rest}")
    elif not has_jobs and first == "evaluate" and rest in plan.config.ablation.variants:
        run_stage(plan, f"ablate@{rest}")
    elif "evaluate" in (first, rest) and "DVC_STAGE" in os.environ:
        # Its training stages miss some changes, such as to the weights that they start from.
        for job in plan.select(name):
            run_all_before(plan, job)
        run_jobs(plan, plan.select(name))
    else:
        return False
    return True


def _show_notices(plan: Plan) -> None:
    for notice in outdated.notices(plan, plan.jobs.values()):
        logger.log(NOTE, notice)


def summarise_finished(plan: Plan, kinds: tuple[str, ...], force: bool = False) -> bool:
    """Run these summaries for each study that has results, leaving out the models that have none."""
    tasks = {job.task for job in plan.jobs.values() if job.kind == "evaluate" and plan.receipt(job)}
    for job in [job for kind in kinds for job in plan.jobs.values() if job.kind == kind and job.task in tasks]:
        run_job(plan, job, partial=True, force=force)
    return bool(tasks)


def redo(plan: Plan, names: list[str]) -> None:
    jobs = outdated.redo(plan, names)
    if not jobs:
        print("Nothing there is outdated. To make a fresh result again, delete its folder.")
        return
    print(f"{len(jobs)} jobs will run again: {', '.join(dict.fromkeys(job.group for job in jobs))}.")
    print("Run `snakemake` or `dvc repro` now. Each result stays until its job has made the new one.")
