"""DVC's stages, made from the steps.

DVC sees files and parameters, but not code, defaults or files outside the study. So its first stage asks the
receipts, and changes a stage's token when one of its jobs has to run.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from quakemill.config.schema import Config
from quakemill.engine.plan import Plan
from quakemill.engine.runner import run_jobs
from quakemill.engine.step import Stage, Step, known_part
from quakemill.errors import QuakemillError, suggest
from quakemill.files import digest, write_text
from quakemill.layout import METRICS, PRIVATE

TOKENS = Path("results/stages")
_UNUSED = "unused.txt"
_WIDEST = 110


def stages_of(steps: Sequence[Step]) -> dict[Stage, list[Step]]:
    """In the order of the steps, but with the stages that loop over studies together, after the main study's."""
    stages: dict[Stage, list[Step]] = {}
    for step in steps:
        for stage in step.stages:
            stages.setdefault(stage, []).append(step)
    in_order = list(stages)
    looped = [stage for stage in in_order if stage.each == "task"]
    last = in_order.index(looped[-1])
    in_order = [stage for stage in in_order[:last] if stage not in looped] + looped + in_order[last + 1 :]
    return {stage: stages[stage] for stage in in_order}


def write_tokens(plan: Plan, steps: Sequence[Step]) -> None:
    due: dict[str, list[str]] = {name: [] for name in _names(plan, steps)}
    for job in plan.jobs.values():
        if job.stage in due and not plan.receipt(job):
            due[job.stage].append(plan.key(job))
    for name, keys in due.items():
        token = plan.root / TOKENS / name
        if keys or not token.is_file():
            write_text(token, digest([token.read_text("utf-8") if token.is_file() else "", keys]) + "\n")


def _names(plan: Plan, steps: Sequence[Step]) -> Iterator[str]:
    """Of the stages that have a token, as DVC spells them out."""
    for stage in (stage for stage in stages_of(steps) if not stage.always):
        if stage.foreach is None:
            yield stage.name
        else:
            yield from (f"{stage.name}@{item}" for item in _items(stage.foreach, plan.config))


def _items(foreach: str | tuple[str, ...], config: Config) -> Iterable[str]:
    if isinstance(foreach, tuple):
        return foreach
    found = config
    for part in foreach.split("."):
        found = getattr(found, part)
    return found  # type: ignore[return-value]


def run_stage(plan: Plan, steps: Sequence[Step], name: str) -> None:
    stages = {stage.name: (stage, own) for stage, own in stages_of(steps).items()}
    kind, _, item = name.partition("@")
    jobs = [job for job in plan.jobs.values() if job.stage == name]
    if kind not in stages or not (jobs or stages[kind][0].always or name in set(_names(plan, steps))):
        raise QuakemillError(f"this study has no stage '{name}'. {suggest(name, _names(plan, steps))}")
    run_jobs(plan, jobs)
    # DVC expects an output even of a model that is not tuned, or of a variant that is its base.
    for folder in _folders(*stages[kind], item):
        note = plan.root / folder / _UNUSED
        if not note.parent.is_dir() or not any(note.parent.iterdir()):
            write_text(note, f"params.yaml asks for nothing under {name}.\n")


def stages_as_yaml(steps: Sequence[Step]) -> str:
    stages = stages_of(steps)
    return "\n".join(_stage_as_yaml(stage, stages) for stage in stages)


def _stage_as_yaml(stage: Stage, stages: dict[Stage, list[Step]]) -> str:
    steps, item = stages[stage], _item(stage)
    name = f"{stage.name}@{item}" if stage.each else stage.name
    lines = [f"cmd: quakemill stage {name}"]
    deps = _dependencies(stage, stages)
    if stage.always:
        lines.append(f"always_changed: true # {stage.always}")
    else:
        deps.append(f"{TOKENS.as_posix()}/{name}")
    published = list(dict.fromkeys(known_part(path, _wildcards(stage, item)) for s in steps for path in s.publishes))
    metrics = [path for path in published if path.endswith(METRICS)]
    outs = [*_folders(stage, steps, item), *(path for path in published if path not in metrics)]
    for key, values in {"deps": deps, "params": _params(stage, steps)}.items():
        line = f"{key}: [{', '.join(json.dumps(value) if '$' in value else value for value in values)}]"
        if len(line) > _WIDEST:
            lines += [f"{key}:", *(f"  - {value}" for value in values)]
        elif values:
            lines.append(line)
    for key, values in {"outs": outs, "metrics": metrics}.items():
        if values:
            lines += [f"{key}:", *(f"  - {path}: *kept" for path in values)]
    if stage.foreach:
        loop = f"[{', '.join(stage.foreach)}]" if isinstance(stage.foreach, tuple) else f"${{{stage.foreach}}}"
        lines = [f"foreach: {loop}", "do:", *(f"  {line}" for line in lines)]
    return f"  {stage.name}:\n" + "".join(f"    {line}\n" for line in lines)


def _item(stage: Stage) -> str:
    """DVC calls it `key` in a mapping, such as `models`, and `item` in a list."""
    return "${key}" if stage.each == "model" and isinstance(stage.foreach, str) else "${item}"


def _wildcards(stage: Stage, item: str | None) -> dict[str, str]:
    if stage.each == "task":
        return {"task": f"{item}/"}
    return {"task": "", "model": item} if stage.each and item else {"task": ""}


def _folders(stage: Stage, steps: list[Step], item: str) -> list[str]:
    folders = dict.fromkeys(known_part(step.folder, _wildcards(stage, item)) for step in steps)
    return _outermost([folder for folder in folders if not Path(folder).is_relative_to(PRIVATE)])


def _outermost(paths: list[str]) -> list[str]:
    return [path for path in dict.fromkeys(paths) if not any(path.startswith(f"{other}/") for other in paths)]


def _dependencies(stage: Stage, stages: dict[Stage, list[Step]]) -> list[str]:
    """The outputs of other stages that hold what this one's steps need."""
    needs = [need for step in stages[stage] for need in step.needs if stage not in need.stages]
    paths = []
    for need, other in [(step, its_stage) for step in needs for its_stage in step.stages]:
        if "{task}" in need.folder and (other.each == "task") != (stage.each == "task"):
            continue  # that stage makes these results for other studies
        if other.foreach is None or other.foreach == stage.foreach:
            item = _item(stage)
        elif stage.foreach is None:
            item = ""  # a summary reads those of every model
        elif other.name in stage.borrows:
            item = stage.borrows[other.name]
        else:
            continue
        needed = Path(known_part(need.folder, _wildcards(other, item)))
        paths += [output for output in _folders(other, stages[other], item) if needed.is_relative_to(output)]
    return _outermost(paths)


def _params(stage: Stage, steps: list[Step]) -> list[str]:
    """Whole sections, since DVC refuses a key that params.yaml leaves out."""
    sections = [key.partition(".")[0] for step in steps for key in step.settings]
    shared = [section for section in sections if section in Config.model_fields]
    return [] if stage.always else list(dict.fromkeys([*shared, *stage.params]))
