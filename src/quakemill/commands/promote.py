"""`quakemill promote`: a person moves the alias `champion`."""

from importlib import import_module
from pathlib import Path
from typing import Literal

from quakemill.data.store import Store
from quakemill.errors import QuakemillError, suggest
from quakemill.evaluation.runs import Run
from quakemill.layout import MLFLOW_DATABASE, MLFLOW_LOCK, STORE
from quakemill.locks import file_lock
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.engine.step import Job
from quakemill.pipeline.steps.register import incumbent_of
from quakemill.tracking.aliases import CHALLENGER, CHAMPION, Alias
from quakemill.tracking.champion import Incumbent, compare_versions, fetch_run
from quakemill.tracking.client import Experiment, explained, tracking_uri

Target = int | Literal["undo", "automatic"] | None  # a version, one of the two options, or the challenger


def promote(plan: Plan, name: str | None, target: Target, why: str | None) -> None:
    """Move the champion of the registered model ``name``, or of the main study, and print what was done."""
    tracking = plan.config.tracking
    jobs = {tracking.name_for(job.task): job for job in plan.jobs.values() if job.kind == "register"}
    if (name := name or tracking.name) not in jobs:
        raise QuakemillError(f"this study registers no model '{name}'. {suggest(name, jobs)}")
    if not (tracking.uri or (plan.root / MLFLOW_DATABASE).is_file()):
        raise QuakemillError(f"{MLFLOW_DATABASE}: not found. Run the workflow, or `quakemill register`.")
    cure = "Look at the versions in `quakemill ui`."
    with file_lock(plan.root / MLFLOW_LOCK), explained(tracking_uri(tracking, plan.root), cure):
        experiment = Experiment(tracking, jobs[name].task, plan.root)
        champion = Alias(experiment, CHAMPION)
        version, comparison = _version_for(target, experiment, champion), ""
        run = fetch_run(experiment, version)
        if run.facts["role"] == "generator":
            raise QuakemillError(f"{run.reference}: is a generator, which cannot be the champion.")
        if (rival := champion.holder or incumbent_of(plan, jobs[name].task)) and rival != version:
            print(comparison := _compare(plan, jobs[name], experiment, run, (version, rival)))
        command = f"quakemill promote{f' --{target}' if isinstance(target, str) else ''}"
        champion.decide(version, f"{why or command}. {comparison}".strip(" ."), target == "undo", target == "automatic")
    then = "A clearly better new version will take it." if target == "automatic" else "It stays until you move it."
    print(f"{champion.reference} is version {version}, {run.label}. {then}")


def _version_for(target: Target, experiment: Experiment, champion: Alias) -> str:
    if isinstance(target, int):
        return str(target)
    if target is None:
        version, lack = Alias(experiment, CHALLENGER).holder, "has no challenger"
    elif target == "undo":
        version, lack = champion.earlier_holder(), "has no earlier holder on record"
    else:
        version, lack = champion.holder, "is not set"
    if version is None:
        raise QuakemillError(f"{champion.reference}: {lack}. Name a version, as in `quakemill promote 1`.")
    return version


def _compare(plan: Plan, job: Job, experiment: Experiment, run: Run, versions: tuple[str, str | Incumbent]) -> str:
    """Compare as the study's `register` step does. A rollback must not fail because the data is being remade."""
    if not all(plan.receipt(need) for need in job.needs if need.kind in ("store", "labels")):
        return "The versions are not compared, since the study's data is missing or out of date."
    study = import_module(job.step.function.partition(":")[0])
    judge = study.judge(Context(plan, job, "", Path()), Store(plan.root / STORE), run)
    return compare_versions(experiment, *versions, judge)[1]
