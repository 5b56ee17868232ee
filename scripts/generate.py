"""Write the files that follow from the steps' declarations: `make generated`. The picture needs Graphviz."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from quakemill.commands.scaffold import create_study
from quakemill.engine.dvc import TOKENS, stages_as_yaml
from quakemill.engine.step import Resources
from quakemill.workflow import STEPS, STUDIES

ROOT = Path(__file__).parents[1]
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
CHECK = Resources(threads=True, devices=True, gpu_minutes=15)
TRAINING = """\
  {rule}: &training
    slurm_partition: gpu
    nodes: 1
    gpu: 1 # for more, raise `compute.devices` in params.yaml to match
    mem_mb: 16000 * attempt
    runtime: {minutes} # any time that holds an epoch will do: a training goes on in the next allocation
"""
MORE_PARAMS = """
predict: {waveforms: archive, start: "2025-01-01", end: "2025-01-01"}
catalog: {waveforms: archive, start: "2025-01-01", end: "2025-01-01"}
evaluation: {test_sets: {other: {source: other/}}}
"""


def dvc_yaml() -> str:
    return DVC.format(tokens=TOKENS.as_posix(), stages=stages_as_yaml(STEPS))


def slurm_profile() -> str:
    """The committed profile, with its `set-resources` written anew."""
    rules = {step.rule: step.resources for step in STEPS if step.resources.gpu_minutes} | {"check": CHECK}
    training = rules.pop("train_network")
    text = "set-resources:\n" + TRAINING.format(rule="train_network", minutes=training.gpu_minutes)
    for rule, resources in rules.items():
        if resources == training:
            text += f"  {rule}: *training\n"
            continue
        text += f"  {rule}:\n    <<: *training\n"
        if not resources.devices:
            text += "    gpu: 1\n"
        if resources.gpu_minutes != training.gpu_minutes:
            text += f"    runtime: {resources.gpu_minutes}\n"
    return re.sub(r"(?s)set-resources:\n.*?\n\n", text + "\n", (ROOT / "slurm/config.yaml").read_text())


def rule_graph() -> list[tuple[str, str]]:
    """The edges between the steps' rules, as Snakemake finds them for a study that uses every one."""
    with tempfile.TemporaryDirectory() as folder:
        create_study(Path(folder), "tiny", None)
        Path(folder, "more.yaml").write_text(MORE_PARAMS)
        targets = [study.name if study.prefix else "all" for study in STUDIES]
        command = [sys.executable, "-m", "snakemake", *targets, "--rulegraph", "--configfile", "more.yaml"]
        dot = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    names, rules = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot)), {step.rule for step in STEPS}
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)}
    return sorted((a, b) for a, b in edges if a != b and {a, b} <= rules)


def without_shortcuts(edges: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Leave out an edge if a longer way joins its ends."""

    def reaches(start: str, goal: str, left: list[tuple[str, str]]) -> bool:
        seen, pending = set(), [start]
        while pending:
            seen.add(rule := pending.pop())
            pending += [b for a, b in left if a == rule and b not in seen]
        return goal in seen

    for edge in list(edges):
        others = [other for other in edges if other != edge]
        if reaches(*edge, others):
            edges = others
    return edges


def dag_svg() -> str:
    lines = ['rankdir=LR bgcolor=white node [shape=box style="rounded,filled" fontname=Helvetica fontsize=11]']
    for rule, resources in {step.rule: step.resources for step in STEPS}.items():
        colour = "#fdd9b5" if resources.gpu_minutes else "white" if resources.local else "#d5e8f5"
        lines.append(f'{rule} [fillcolor="{colour}"]')
    lines += [f"{a} -> {b}" for a, b in without_shortcuts(rule_graph())]
    dot = "digraph rules {\n" + "\n".join(lines) + "\n}"
    return subprocess.run(["dot", "-Tsvg"], input=dot, capture_output=True, text=True, check=True).stdout


if __name__ == "__main__":
    for name, make in {"dvc.yaml": dvc_yaml, "slurm/config.yaml": slurm_profile, "docs/dag.svg": dag_svg}.items():
        (ROOT / name).write_text(make())
