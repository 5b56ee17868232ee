"""The text of dvc.yaml, from the steps' declarations."""

import json
from pathlib import Path

from quakemill.config.schema import Config
from quakemill.layout import METRICS, STAGE_TOKENS
from quakemill.pipeline.engine.dvc import outermost, output_folders, stages_of, wildcards_of
from quakemill.pipeline.engine.step import Stage, Step, known_part
from quakemill.pipeline.params import STEPS

_WIDEST = 110
DVC = """\
# The Snakefile's jobs, for `dvc repro`. Quakemill generates this file from its steps.
# A stage skips any job whose receipt is up to date, whichever tool ran it. So that the receipts are still there
# to be read, `persist` stops DVC from deleting outputs first.
stages:
  check:
    cmd: quakemill stage check
    always_changed: true # it asks the receipts, and changes the token of each stage that has a job to run
    outs:
      - {tokens}: &kept {{ persist: true }}

{stages}
plots:
  - results/comparison/predictions.csv:
      template: scatter
      x: magnitude
      y: predicted
      title: Best model on dev, on the test split
  - results/comparison/curves.csv:
      x: epoch
      y: dev_mae
      title: Learning curve of the best network on dev
"""


def dvc_yaml() -> str:
    """The stages are in the order of the steps, but those that loop over studies follow the main study's."""
    stages = stages_of(STEPS)
    order = list(stages)
    looped = [stage for stage in order if stage.each == "task"]
    last = order.index(looped[-1])
    order = [stage for stage in order[:last] if stage not in looped] + looped + order[last + 1 :]
    return DVC.format(tokens=STAGE_TOKENS.as_posix(), stages="\n".join(_stage_as_yaml(one, stages) for one in order))


def _stage_as_yaml(stage: Stage, stages: dict[Stage, list[Step]]) -> str:
    steps, item = stages[stage], _item(stage)
    name = f"{stage.name}@{item}" if stage.each else stage.name
    lines = [f"cmd: quakemill stage {name}"]
    deps = _dependencies(stage, stages)
    if stage.always:
        lines.append(f"always_changed: true # {stage.always}")
    else:
        deps.append(f"{STAGE_TOKENS.as_posix()}/{stage.name}")
    published = list(dict.fromkeys(known_part(path, wildcards_of(stage, item)) for s in steps for path in s.publishes))
    metrics = [path for path in published if path.endswith(METRICS)]
    outs = [*output_folders(stage, steps, item), *(path for path in published if path not in metrics)]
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
        needed = Path(known_part(need.folder, wildcards_of(other, item)))
        paths += [output for output in output_folders(other, stages[other], item) if needed.is_relative_to(output)]
    return outermost(paths)


def _params(stage: Stage, steps: list[Step]) -> list[str]:
    """Whole sections, since DVC refuses a key that params.yaml leaves out."""
    sections = [key.partition(".")[0] for step in steps for key in step.settings]
    shared = [section for section in sections if section in Config.model_fields]
    return [] if stage.always else list(dict.fromkeys([*shared, *stage.params]))
