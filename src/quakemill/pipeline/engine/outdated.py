"""Results that are kept although an upgrade has changed how they would be made, and having them redone."""

import logging
from collections.abc import Iterable

from quakemill.log import NOTE
from quakemill.pipeline.engine import kept
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.receipts import RECEIPT, SET_ASIDE
from quakemill.pipeline.engine.step import Job

logger = logging.getLogger(__name__)
_MOST_NAMED = 6


def outdated_jobs(plan: Plan, jobs: Iterable[Job]) -> list[Job]:
    """Return the outdated ones among ``jobs`` and all that those were made from, in order of name."""
    reached, pending = set(), list(jobs)
    while pending:
        if (job := pending.pop()) not in reached:
            reached.add(job)
            pending += plan.before(job)
    return sorted((job for job in reached if plan.status(job).upgrades), key=lambda job: job.name)


def describe_outdated(plan: Plan, jobs: Iterable[Job]) -> str:
    """Say what has changed since these jobs' results were made, and how to redo them. Empty if nothing has."""
    outdated = outdated_jobs(plan, jobs)
    if not outdated:
        return ""
    affected: dict[str, list[Job]] = {}
    for job in outdated:
        for change in plan.status(job).upgrades:
            affected.setdefault(change, []).append(job)
    changes = "; ".join(f"{change} ({_listed(_groups(jobs))})" for change, jobs in affected.items())
    groups = _groups(outdated)
    command = " ".join(["quakemill redo", *groups]) if len(groups) <= _MOST_NAMED else "quakemill redo"
    return f"Kept from before an upgrade: {changes}. To redo: `{command}`, then run the workflow."


def _groups(jobs: list[Job]) -> list[str]:
    groups = dict.fromkeys(job.group for job in jobs)
    return [group for group in groups if group.rpartition("/")[0] not in groups]


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def notices(plan: Plan, jobs: Iterable[Job]) -> list[str]:
    """Return a line on each thing that is kept although it may be out of date."""
    jobs = list(jobs)
    absent = dict.fromkeys(name for job in jobs for name in plan.status(job).trusted)
    lines = [f"{name} is not on this machine, so its recorded fingerprint is trusted." for name in absent]
    return [*lines, outdated] if (outdated := describe_outdated(plan, jobs)) else lines


def begin_run(plan: Plan) -> None:
    """Put back the results that DVC removed, and tell the user of all that is kept although it may be out of date."""
    for step in {job.step for job in plan.jobs.values()}:
        step.at_start(plan)
    if restored := kept.settle_missing(plan.root):
        logger.log(NOTE, f"DVC's checkout removed {len(restored)} results that it did not know. They are put back.")
        plan.forget()
    for notice in notices(plan, plan.jobs.values()):
        logger.log(NOTE, notice)


def redo(plan: Plan, names: list[str]) -> list[Job]:
    """Make the outdated jobs below these names, or all, count as not done. Their results stay until they have run."""
    asked = [job for name in names for job in plan.select(name)] if names else plan.jobs.values()
    jobs = [job for job in dict.fromkeys(asked) if plan.status(job).upgrades]
    for job in jobs:
        (plan.path(job) / RECEIPT).replace(plan.path(job) / SET_ASIDE)
        kept.forget(plan.root, job.folder)
    plan.forget()
    return jobs
