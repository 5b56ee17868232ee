"""The Snakemake profile's partitions and limits, against what `sinfo` says the cluster has."""

import math
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML, YAMLError

from quakemill.commands.check.finding import Finding
from quakemill.config.schema import Compute
from quakemill.errors import QuakemillError, suggest
from quakemill.files import decode_text
from quakemill.pipeline.params import STEPS

_TRAINING_RULES = {"check", *(step.rule for step in STEPS if step.resources.devices)}
_OTHER_RULES = "other jobs"


class Nodes(NamedTuple):
    """The nodes of one kind in a partition."""

    partition: str
    is_default: bool
    is_up: bool
    minutes: float
    memory_mb: int
    cpus: int
    gpus: int


class Request(NamedTuple):
    partition: str | None
    minutes: float
    memory_mb: float
    cpus: int
    gpus: int


def check_profile(compute: Compute, folder: Path) -> Iterator[Finding]:
    path = folder / "config.yaml"
    if shutil.which("sinfo") is None:
        yield Finding("ok", "cluster", f"There is no SLURM on this machine, so {path} was not checked.")
        return
    try:
        cluster = _ask_sinfo()
    except subprocess.SubprocessError as error:
        cause = str(getattr(error, "stderr", None) or error).strip().splitlines()[-1]
        yield Finding("warning", "cluster", f"`sinfo` does not answer ({cause}), so {path} was not checked.")
        return
    profile = _read_profile(path)
    last_attempt = 1 + int(profile.get("retries") or 0)
    defaults, by_rule = _as_mapping(profile.get("default-resources"), path), profile.get("set-resources") or {}
    findings: dict[tuple[Any, str], list[str]] = {}  # rules that ask for the same are named together
    asked: dict[str, Any] = _as_mapping(by_rule, path) | {_OTHER_RULES: {}}
    for rule, own in asked.items():
        resources = defaults | _as_mapping(own, path)
        cpus = compute.threads * (compute.devices if rule in _TRAINING_RULES else 1)
        first, last = (_request(resources, attempt, cpus, path) for attempt in (1, last_attempt))
        if fault := _fault(first, cluster):
            verdict = "FAILED", f"{fault} Change {path}."
        elif rule in _TRAINING_RULES and first.gpus and first.gpus != compute.devices:
            verdict = "FAILED", f"{path} asks for {first.gpus} GPU(s), and `compute.devices` is {compute.devices}."
        elif fault := _fault(last, cluster):
            verdict = "warning", f"on the last retry, {fault} Change {path}."
        else:
            verdict = "ok", f"{_describe(first)} fit on {first.partition or 'the default partition'}."
        findings.setdefault(verdict, []).append(rule)
    for (level, text), rules in findings.items():
        yield Finding(level, "cluster", f"{', '.join(rules)}: {text}")


def _ask_sinfo() -> list[Nodes]:
    command = ["sinfo", "--noheader", "--all", "--exact", "--format", "%P|%a|%l|%m|%c|%G"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True, timeout=20).stdout.splitlines()
    return [_nodes(*line.strip().split("|")) for line in lines if line.count("|") == 5]


def _nodes(name: str, state: str, limit: str, memory_mb: str, cpus: str, gres: str) -> Nodes:
    memory, cores = (int(re.sub(r"\D", "", value) or 0) for value in (memory_mb, cpus))  # 64+ means at least 64
    return Nodes(name.rstrip("*"), name.endswith("*"), state == "up", _minutes(limit), memory, cores, _gpus(gres))


def _minutes(limit: str) -> float:
    """From sinfo's [days-][hours:]minutes:seconds, or `infinite`."""
    match = re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)", limit)
    if match is None:
        return math.inf
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return (days * 24 + hours) * 60 + minutes + seconds / 60


def _gpus(gres: str) -> int:
    """From a list such as gpu:a100:4(S:0-1),shard:8."""
    entries = [entry.split(":") for entry in re.sub(r"\(.*?\)", "", gres).split(",")]
    return sum(int(entry[-1]) if entry[-1].isdigit() else 1 for entry in entries if entry[0] == "gpu")


def _read_profile(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise QuakemillError(f"{path}: not found. Copy it from a new study, or name another with --profile.")
    try:
        return _as_mapping(YAML(typ="safe", pure=True).load(decode_text(path)[0]), path)
    except YAMLError as error:
        raise QuakemillError(f"{path}: is not valid YAML ({' '.join(str(error).split())}). Correct it.") from None


def _as_mapping(section: Any, path: Path) -> dict[str, Any]:
    if not isinstance(section or {}, dict):
        raise QuakemillError(f"{path}: {section!r:.60} cannot be checked. Write it as `key: value` lines.")
    return dict(section or {})


def _request(resources: dict[str, Any], attempt: int, threads: int, path: Path) -> Request:
    """By Snakemake's own rules for expressions such as `8000 * attempt`, and for units such as `12h`."""
    from snakemake.resources import Resource

    def number(name: str) -> int:
        if resources.get(name) is None:
            return 0
        try:
            resource = Resource.from_cli_expression(name, str(resources[name]))
            known = {"input": None, "attempt": attempt, "threads": threads, "rulename": "", "async_run": None}
            return int(resource.evaluate(None, **known).value or 0)
        except Exception as error:  # an expression can raise anything
            raise QuakemillError(f"{path}: `{name}: {resources[name]}` gives no number. Correct it.") from error

    cpus = number("cpus_per_task") or threads
    memory_mb = number("mem_mb_per_cpu") * cpus or number("mem_mb") or number("mem")
    gpus = number("gpu") or _gpus(str(resources.get("gres", "")).strip("'\""))
    partition = str(resources.get("slurm_partition") or "").strip("'\"")
    return Request(partition or None, number("runtime"), memory_mb, cpus, gpus)


def _fault(request: Request, cluster: list[Nodes]) -> str | None:
    """Why no node could ever run this request, if none could."""
    names = request.partition.split(",") if request.partition else [n.partition for n in cluster if n.is_default]
    known = list(dict.fromkeys(nodes.partition for nodes in cluster))
    if not names:
        return f"the cluster has no default partition, so `slurm_partition` must name one of {', '.join(known)}."
    for name in set(names) - set(known):
        return f"the cluster has no partition '{name}'. {suggest(name, known)}"
    offered = [nodes for nodes in cluster if nodes.partition in names and nodes.is_up]
    if not offered:
        return f"the partition {names[0]} is not up."
    limits = {
        "minutes": "`runtime` is {} minutes, and the time limit of {} is {}.",
        "gpus": "`gpu` is {}, and the nodes of {} have at most {}.",
        "cpus": "`compute.threads` in params.yaml comes to {} CPUs, and the nodes of {} have at most {}.",
        "memory_mb": "`mem_mb` is {}, and the nodes of {} have at most {}.",
    }
    for field, message in limits.items():
        wanted, most = getattr(request, field), max(getattr(nodes, field) for nodes in offered)
        offered = [nodes for nodes in offered if getattr(nodes, field) >= wanted]
        if not offered:
            return message.format(f"{wanted:.0f}", names[0], f"{most:.0f}")
    return None


def _describe(request: Request) -> str:
    return f"{request.gpus} GPU(s), {request.cpus} CPU(s), {request.memory_mb:.0f} MB and {request.minutes:.0f} minutes"
