"""A step is declared once. Its Snakemake rule, its DVC stage, its SLURM request and its receipts follow from that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from quakemill.config.entries import Entry
from quakemill.pipeline.engine.choices import Choices
from quakemill.pipeline.engine.receipts import RECEIPT, Input

if TYPE_CHECKING:
    from quakemill.pipeline.engine.plan import Plan

# What may stand in a step's patterns, besides {task}: that is the study's prefix.
WILDCARDS = {"model": r"[\w-]+", "name": r"[\w-]+", "seed": r"\d+(-fold-\d+)?", "number": r"\d+", "day": r"[\d-]{10}"}


@dataclass(frozen=True)
class Resources:
    local: bool = False  # runs where Snakemake does, not on a compute node
    threads: bool = False  # gets `compute.threads`
    devices: bool = False  # and those for each of `compute.devices`
    gpu_minutes: int = 0  # above 0, the SLURM profile sends it to the GPU partition


@dataclass(frozen=True, eq=False)
class Stage:
    """A DVC stage. Its command, dependencies and outputs come from the steps that name it."""

    name: str
    foreach: str | tuple[str, ...] | None = None
    each: Literal["model", "task"] | None = None  # the wildcard that `foreach` gives values to
    takes: Callable[["Job"], bool] = lambda job: True  # for a step that has several stages
    params: tuple[str, ...] = ()  # besides the sections of the steps' `settings`
    borrows: Mapping[str, str] = field(default_factory=dict)  # another looped stage -> the item that this one reads
    always: str = ""  # why it runs every time, if it does

    def name_for(self, job: "Job") -> str:
        if self.each is None:
            return self.name
        return f"{self.name}@{job.task if self.each == 'task' else job.wildcards['model']}"


@dataclass(frozen=True, eq=False)
class Step:
    rule: str  # Snakemake's name for it. A study's variant of a shared step keeps the name
    about: str  # the rule's description
    topic: str  # the file in workflow/rules/ that has the rule
    kind: str  # how later steps ask for its results
    job: str  # the pattern of its jobs' names
    folder: str  # that of the folder that each fills
    function: str  # "module:name". It takes a Context, and may return a digest that stands for its result
    stages: tuple[Stage, ...]
    needs: tuple["Step", ...] = ()
    results: tuple[str, ...] = (RECEIPT,)  # the files in its folder that Snakemake can be asked for
    publishes: tuple[str, ...] = ()  # outputs outside its folder
    resources: Resources = Resources()
    # All that can change its result: keys of params.yaml (with those below them), other settings, and files.
    settings: tuple[str, ...] = ()
    ignores: tuple[str, ...] = ()
    more_settings: Callable[["Plan", "Job"], Choices] = lambda plan, job: {}
    reads: Callable[["Plan", "Job"], dict[str, Input]] = lambda plan, job: {}
    at_start: Callable[["Plan"], object] = lambda plan: None  # fixes, for a whole run, an input that keeps changing
    changes_what_it_reads: bool = False  # as a download does
    # Modules that it imports by name while it runs. The rest of its code is found from `function`.
    loads: Callable[["Plan", "Job"], list[str]] = lambda plan, job: []
    # Patterns of files that it imports, but that cannot change this job's result.
    unaffected_by: Callable[["Job"], tuple[str, ...]] = lambda job: ()
    # How many versions of a job's result engine/kept.py holds. With 1, only the one in use, until DVC has it.
    versions_kept: int = 20
    # When an upgrade changes its code or a default. What can cost days is marked, and the user decides.
    on_upgrade: Literal["redo", "mark", "ignore"] = "mark"
    runs_network: bool = False

    def variant(self, function: str, *more_needs: "Step") -> "Step":
        """Return the same rule, with a study's own function and further needs."""
        return replace(self, function=function, needs=(*self.needs, *more_needs))


@dataclass(frozen=True, eq=False)
class Job:
    step: Step
    task: str  # the study's name
    wildcards: Mapping[str, str] = field(default_factory=dict)
    needs: tuple["Job", ...] = ()
    entry: Entry | None = None
    number: int = 0  # the seed, shard or trial
    fold: int | None = None

    def __post_init__(self) -> None:
        undeclared = {need.step.rule for need in self.needs} - {step.rule for step in (self.step, *self.step.needs)}
        assert not undeclared, f"{self.step.rule} must declare that it needs {undeclared}"

    @cached_property
    def name(self) -> str:
        return self.fill(self.step.job)

    @cached_property
    def folder(self) -> Path:
        return Path(self.fill(self.step.folder))

    @property
    def publishes(self) -> list[Path]:
        return [Path(self.fill(pattern)) for pattern in self.step.publishes]

    @property
    def outputs(self) -> list[Path]:
        """The files that its rule names, as paths in the study."""
        return [*(self.folder / name for name in self.step.results), *self.publishes]

    @property
    def kind(self) -> str:
        return self.step.kind

    @property
    def group(self) -> str:
        """Its name without the seed, shard, trial or day."""
        return known_part(self.step.job, {k: v for k, v in self.wildcards.items() if k in ("task", "model", "name")})

    @property
    def stage(self) -> str:
        return next(stage for stage in self.step.stages if stage.takes(self)).name_for(self)

    @property
    def uses_network(self) -> bool:
        return self.step.runs_network and not (self.entry and self.entry.role == "baseline")

    @property
    def most_epochs(self) -> int:
        assert self.entry
        own = self.entry.search.epochs if self.kind == "trial" and self.entry.search else None
        return own or self.entry.resolve()[1].epochs

    def fill(self, pattern: str) -> str:
        return pattern.format_map(self.wildcards)


def known_part(pattern: str, wildcards: Mapping[str, str]) -> str:
    """Fill ``wildcards`` into a name or path, and cut it off before the first of its parts that has another."""
    filled = pattern.format_map({name: wildcards.get(name, "\0") for name in ("task", *WILDCARDS)})
    return filled.partition("\0")[0].rpartition("/")[0] if "\0" in filled else filled
