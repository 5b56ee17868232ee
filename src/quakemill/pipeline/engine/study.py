"""What the engine asks of a study."""

from typing import Any, NamedTuple

from quakemill.config.entries import Entry
from quakemill.config.schema import Config
from quakemill.pipeline.engine.step import Job, Step


class Prepared(NamedTuple):
    """The jobs that all studies share."""

    download: Job
    store: Job
    test_sets: list[Job]


class Study:
    """Each package under ``quakemill.pipeline.studies`` has one of these, as ``STUDY``."""

    name: str  # its Snakemake target, and its section in params.yaml
    steps: tuple[Step, ...]
    section: tuple[Any, Any] | None  # that section's type and default. The main study has the top level instead
    trains_models = True  # so it has a leaderboard and a name in MLflow, and `also_run` may name it

    @property
    def prefix(self) -> str:
        """What its jobs' names, and its paths under results/, start with."""
        return f"{self.name}/" if self.section else ""

    def settings(self, config: Config) -> Any:
        return getattr(config, self.name) if self.section else config

    def is_described(self, config: Config) -> bool:
        return True

    def how_to_describe(self) -> str:
        return f"describes no {self.name} study. Copy `{self.name}` from the demo preset."

    def entries(self, config: Config) -> dict[str, Entry]:
        """Its networks and baselines by name, checked. An error starts with the key inside its section."""
        return {}

    def jobs(self, config: Config, entries: dict[str, Entry], prepared: Prepared) -> list[Job]:
        """Each after those that it needs."""
        raise NotImplementedError

    def job(self, step: Step, needs: list[Job], entry: Entry | None = None, number: int = 0, **wildcards: str) -> Job:
        if entry:
            wildcards = {"model": entry.name} | wildcards
        return Job(step, self.name, {"task": self.prefix} | wildcards, tuple(needs), entry, number)
