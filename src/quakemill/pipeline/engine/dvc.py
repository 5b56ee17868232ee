"""Run DVC's stages. scripts/generate.py writes them into dvc.yaml.

DVC sees files and parameters, but not code, defaults or files outside the study. So its first stage asks the
receipts, and changes a stage's token when one of its jobs has to run.
"""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path

from quakemill.errors import QuakemillError, suggest
from quakemill.files import digest, write_text
from quakemill.layout import PRIVATE, STAGE_TOKENS
from quakemill.pipeline.engine import kept
from quakemill.pipeline.engine.outdated import begin_run
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.runner import run_jobs
from quakemill.pipeline.engine.step import Stage, Step, known_part

_UNUSED = "unused.txt"


def stages_of(steps: Sequence[Step]) -> dict[Stage, list[Step]]:
    """Return each stage with the steps that it runs."""
    stages: dict[Stage, list[Step]] = {}
    for step in steps:
        for stage in step.stages:
            stages.setdefault(stage, []).append(step)
    return stages


def run_stage(plan: Plan, steps: Sequence[Step], name: str) -> None:
    """Run the jobs of the stage that DVC calls ``name``, such as ``train@magnet``."""
    stages = stages_of(steps)
    if name == "check":
        _write_tokens(plan, list(stages))
        return
    names = {own: stage for stage in stages for own in _names(plan, stage)}
    if name not in names:
        raise QuakemillError(f"this study has no stage '{name}'. {suggest(name, names)}")
    jobs = [job for job in plan.jobs.values() if job.stage == name]
    run_jobs(plan, jobs)
    # DVC's cache will have these. It replaces each link by a copy, so keeping them would take their space again.
    for job in (job for job in jobs if job.step.versions_kept == 1):
        kept.forget(plan.root, job.folder)
    # DVC expects an output even of a model that is not tuned, or of a variant that is its base.
    for folder in output_folders(names[name], stages[names[name]], name.partition("@")[2]):
        if not any((plan.root / folder).glob("*")):
            write_text(plan.root / folder / _UNUSED, f"params.yaml asks for nothing under {name}.\n")


def _write_tokens(plan: Plan, stages: list[Stage]) -> None:
    begin_run(plan)
    kept.hand_over_to_dvc(plan.root)
    for stage in (stage for stage in stages if not stage.always):
        token, own = plan.root / STAGE_TOKENS / stage.name, set(_names(plan, stage))
        due = [plan.work_key(job) for job in plan.jobs.values() if job.stage in own and not plan.receipt(job)]
        if due or not token.is_file():
            write_text(token, digest([token.read_text("utf-8") if token.is_file() else "", due]) + "\n")


def _names(plan: Plan, stage: Stage) -> Iterator[str]:
    """Yield the stage's names, as DVC spells them out: one for each item if it is a loop."""
    if stage.foreach is None:
        yield stage.name
    else:
        items = stage.foreach if isinstance(stage.foreach, tuple) else attrgetter(stage.foreach)(plan.config)
        yield from (f"{stage.name}@{item}" for item in items)


def wildcards_of(stage: Stage, item: str | None) -> dict[str, str]:
    """Return the wildcards that are known in ``stage``, when its loop is at ``item``."""
    if stage.each == "task":
        return {"task": f"{item}/"}
    return {"task": "", "model": item} if stage.each and item else {"task": ""}


def output_folders(stage: Stage, steps: list[Step], item: str) -> list[str]:
    """Return the folders that DVC tracks for ``stage``, when its loop is at ``item``."""
    folders = [known_part(step.folder, wildcards_of(stage, item)) for step in steps]
    return outermost([folder for folder in folders if not Path(folder).is_relative_to(PRIVATE)])


def outermost(paths: list[str]) -> list[str]:
    return [path for path in dict.fromkeys(paths) if not any(path.startswith(f"{other}/") for other in paths)]
