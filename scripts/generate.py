"""Write the files that follow from the steps' declarations: `make generated`. The picture needs Graphviz."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from generate_dvc import dvc_yaml
from generate_rules import rule_files

from quakemill.commands.scaffold import create_study
from quakemill.files import digest
from quakemill.pipeline.engine.step import Resources
from quakemill.pipeline.params import STEPS, STUDIES
from quakemill.pipeline.workflow_copy import VERSION

ROOT = Path(__file__).parents[1]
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


def generated_files() -> dict[str, str]:
    """Every text that follows from the steps, by its path, but for the picture."""
    files = rule_files() | {"dvc.yaml": dvc_yaml()}
    written = [(ROOT / name).read_text("utf-8") for name in ("Snakefile", "workflow/rules/common.smk")]
    return files | {VERSION: digest([files, written]) + "\n", "slurm/config.yaml": slurm_profile()}


if __name__ == "__main__":
    for name, text in generated_files().items():
        (ROOT / name).write_text(text, "utf-8")
    (ROOT / "docs/dag.svg").write_text(dag_svg(), "utf-8")
