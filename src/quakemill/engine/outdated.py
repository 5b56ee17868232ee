"""Results that are kept although an upgrade has changed how they would be made, and having them redone."""

from collections.abc import Iterable

from quakemill.engine.plan import Plan
from quakemill.engine.receipts import RECEIPT, SET_ASIDE
from quakemill.engine.step import Job

_MOST_NAMED = 6


def outdated_jobs(plan: Plan, jobs: Iterable[Job]) -> list[Job]:
    """Those among ``jobs`` and all that they were made from, by name."""
    reached, pending = set(), list(jobs)
    while pending:
        if (job := pending.pop()) not in reached:
            reached.add(job)
            pending += plan.before(job)
    return sorted((job for job in reached if plan.status(job).upgrades), key=lambda job: job.name)


def describe_outdated(plan: Plan, jobs: Iterable[Job]) -> str:
    """What has changed since these jobs' results were made, and the command that redoes them. Empty if nothing."""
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
    """All that is kept although it may be out of date."""
    jobs = list(jobs)
    absent = dict.fromkeys(name for job in jobs for name in plan.status(job).trusted)
    lines = [f"{name} is not on this machine, so its recorded fingerprint is trusted." for name in absent]
    return [*lines, outdated] if (outdated := describe_outdated(plan, jobs)) else lines


def redo(plan: Plan, names: list[str]) -> list[Job]:
    """Make the outdated jobs below these names, or all, count as not done. Their results stay until they have run."""
    asked = [job for name in names for job in plan.select(name)] if names else plan.jobs.values()
    jobs = [job for job in dict.fromkeys(asked) if plan.status(job).upgrades]
    for job in jobs:
        (plan.path(job) / RECEIPT).replace(plan.path(job) / SET_ASIDE)
    plan.forget()
    return jobs
