"""The typed schema of params.yaml, but for the sections that studies add. docs/configuration.md describes every key."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from quakemill.models.settings import Settings, Window

SIMULATOR, ARCHIVE = "simulator", "archive"
SPLITS = ("train", "dev", "test")


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,63}", name):
        raise ValueError("a name becomes a folder, so start with a letter and use letters, digits, _ and -")
    return name


def _check_seeds(seeds: tuple[int, ...]) -> tuple[int, ...]:
    if not seeds or len(set(seeds)) < len(seeds):
        raise ValueError("give at least one seed, and none twice")
    return seeds


def _check_range(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("give [low, high], with low below high")
    return bounds


Name = Annotated[str, AfterValidator(_check_name)]
Seed = Annotated[int, Field(ge=0, lt=2**31)]
Seeds = Annotated[tuple[Seed, ...], AfterValidator(_check_seeds)]
Text = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]
Paths = Text | tuple[Text, ...] | None
Magnitude = Annotated[float, Field(ge=-2, le=8)]
MagnitudeRange = Annotated[tuple[Magnitude, Magnitude], AfterValidator(_check_range)]
Distance = Annotated[float, Field(ge=0.5, le=400)]


class Section(Settings):
    @model_validator(mode="before")
    @classmethod
    def _empty_means_defaults(cls, given: Any) -> Any:
        """In YAML, a key with nothing below it is null."""
        if not isinstance(given, dict):
            return {} if given is None else given
        nested = {name for name, f in cls.model_fields.items() if isinstance(f.default, dict | Settings)}
        return {key: value for key, value in given.items() if not (value is None and key in nested)}


class Simulator(Section):
    events: int = Field(300, ge=3)
    stations_per_event: int = Field(6, ge=1, le=100)
    noise_share: float = Field(0.1, ge=0, le=0.9)
    magnitudes: MagnitudeRange = (0.5, 5.0)
    distances_km: Annotated[tuple[Distance, Distance], AfterValidator(_check_range)] = (3.0, 120.0)
    blast_share: float = Field(0.0, ge=0, le=1)
    deep_share: float = Field(0.0, ge=0, le=1)
    conditions: Literal["ideal", "field"] = "ideal"
    seed: Seed = 0


class Split(Section):
    by: Literal["event", "time"] = "event"
    dev: float = Field(0.1, gt=0, lt=1)
    test: float = Field(0.2, gt=0, lt=1)
    resplit: bool = False
    seed: Seed = 0

    @model_validator(mode="after")
    def _leave_some_to_train_on(self) -> Self:
        if self.dev + self.test >= 1:
            raise ValueError("dev and test must add up to less than 1")
        return self


class Trim(Section):
    before_p_s: float = Field(12.0, ge=10)
    after_p_s: float = Field(36.0, ge=30)


def _check_bounds(bounds: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    if bounds[0] is not None and bounds[1] is not None and bounds[0] > bounds[1]:
        raise ValueError("give [low, high], with null for no limit")
    return bounds


Bounds = Annotated[tuple[float | None, float | None], AfterValidator(_check_bounds)]
Flag = Literal[
    "clipped", "spike", "gap", "other_event", "unoriented", "missing_component", "dead_component",
    "dead_Z", "dead_N", "dead_E", "no_p_pick", "no_magnitude", "short", "s_not_after_p",
]  # fmt: skip
Meaning = Literal[
    "trace_name", "magnitude", "magnitude_type", "event", "origin_time", "start_time", "distance_km", "p_sample",
    "s_sample", "network", "station", "location", "channel", "rate_hz", "components", "sensitivity", "unit",
    "category", "split", "polarity",
]  # fmt: skip


class Filter(Section):
    magnitude: Bounds | None = None
    magnitude_types: tuple[Text, ...] = ()
    distance_km: Bounds | None = None
    snr_db: Bounds | None = None
    without_flags: tuple[Flag, ...] = ()
    events: int | None = Field(None, ge=3)
    seed: Seed = 0


def inventory_roles(inventory: str | tuple[str, ...] | None) -> dict[str, str]:
    """Each path under a name of its own: inventory, inventory 2 and so on."""
    paths = (inventory,) if isinstance(inventory, str) else inventory or ()
    return {"inventory" if n == 1 else f"inventory {n}": path for n, path in enumerate(paths, 1) if path}


class ImportOptions(Section):
    """The inputs of `quakemill import`."""

    waveforms: Text
    events: Text | None = None
    picks: Text | None = None
    inventory: Paths = None
    rename: dict[Text, Text] = {}
    unit: str | None = None
    before_s: float = Field(11.0, ge=1, le=600)
    after_s: float = Field(30.0, ge=5, le=3600)
    noise_share: float = Field(0.1, ge=0, le=0.9)

    def paths(self) -> dict[str, str]:
        named = self.model_dump(include={"waveforms", "events", "picks"}, exclude_none=True)
        return named | inventory_roles(self.inventory)


class OtherSource(Section):
    source: Text = Field(min_length=1)
    columns: dict[Meaning, Text] = {}
    filter: Filter = Filter()
    split: Split | None = None  # without it, that of `data`


class Data(Section):
    source: Text = Field(SIMULATOR, min_length=1)
    simulator: Simulator = Simulator()
    archive: ImportOptions | None = None
    columns: dict[Meaning, Text] = {}
    filter: Filter = Filter()
    split: Split = Split()
    trim: Trim = Trim()
    remove_sensitivity: bool = True
    require_magnitude: bool = True
    keep_unlabelled: bool = False
    keep_magnitude_types: tuple[Text, ...] = ()
    shards: int = Field(2, ge=1, le=1000)
    name: Name = "main"
    others: dict[Name, OtherSource] = {}

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, *self.others)

    def of_other(self, name: str) -> "Data":
        """The settings that one of `others` is read with. It may lack magnitudes, and serve for picking alone."""
        other = self.others[name]
        own = {"source": other.source, "columns": other.columns, "filter": other.filter}
        alone = {"split": other.split or self.split, "require_magnitude": False, "archive": None, "others": {}}
        return self.model_copy(update=own | alone)

    @model_validator(mode="after")
    def _others_are_data_sets(self) -> Self:
        if self.name in self.others:
            raise ValueError(f"'{self.name}' names two data sets. Rename the one under `others`")
        for name, other in self.others.items():
            if other.source in (SIMULATOR, ARCHIVE):
                raise ValueError(f"others.{name}.source must be a folder or the name of a SeisBench data set")
        return self

    @model_validator(mode="after")
    def _archive_is_described(self) -> Self:
        if (self.source == ARCHIVE) != (self.archive is not None):
            raise ValueError("`source: archive` and an `archive` section with its `waveforms` go together")
        return self


class Dimension(Section):
    """One searched value: between ``low`` and ``high``, or one of ``choices``."""

    low: int | float | None = None
    high: int | float | None = None
    log: bool = False
    choices: tuple[str | int | float | bool, ...] = ()

    @model_validator(mode="after")
    def _range_or_choices(self) -> Self:
        if self.choices and self.low is None and self.high is None:
            return self
        if self.choices or self.low is None or self.high is None or self.low >= self.high:
            raise ValueError("give either `choices`, or `low` and a larger `high`")
        if self.log and self.low <= 0:
            raise ValueError("with `log: true`, low must be above 0")
        return self


class Search(Section):
    space: dict[str, Dimension] = Field(min_length=1)
    trials: int = Field(20, ge=1, le=1000)
    parallel: int = Field(2, ge=1)
    epochs: int | None = Field(None, ge=1)
    seed: Seed = 0


class Overrides(Section):
    options: dict[str, Any] = {}
    training: dict[str, Any] = {}


class Model(Overrides):
    architecture: str | None = None
    seeds: Seeds | None = None
    init_from: Text | None = Field(None, min_length=1)
    tune: Search | None = None
    train_on: Annotated[tuple[Text, ...], BeforeValidator(lambda v: (v,) if isinstance(v, str) else v)] = ()


class Ablation(Section):
    base: str = "umamba_v3"
    variants: dict[Name, Overrides] = {}


class Lineup(Section):
    """The models of one task, and what they share."""

    training: dict[str, Any] = {}
    models: dict[Name, Model] = {}
    ablation: Ablation = Ablation()


class TestSet(Section):
    source: Text = Field(min_length=1)
    split: Literal["all", "test", "dev"] = "all"
    columns: dict[Meaning, Text] = {}
    filter: Filter = Filter()


class Evaluation(Section):
    bootstrap: int = Field(1000, ge=20, le=100_000)
    early_warning_s: tuple[Annotated[float, Field(gt=0, le=29)], ...] = (1, 2, 3, 5, 10, 20)
    save_temporal: int = Field(0, ge=0, le=100_000)
    test_sets: dict[Name, TestSet] = {}


class Report(Section):
    title: Text = "Quakemill study"
    examples: int = Field(4, ge=1, le=24)


class Tracking(Section):
    uri: str | None = Field(None, pattern=r"^https?://")
    name: Name = "magnitude"  # the main study's. Each other study adds a key of its own, such as `monitoring_name`

    def name_for(self, task: str) -> str:
        """Of the experiment, and of the registered model."""
        return getattr(self, f"{task}_name", self.name)


class Compute(Section):
    threads: int = Field(1, ge=1)
    devices: int = Field(1, ge=1)
    loader_workers: int | None = Field(None, ge=0)
    allow_cpu: bool = False


class Config(Lineup):
    """The top level is the lineup of the main study. ``quakemill.pipeline.params.Params`` adds the others' sections."""

    data: Data = Data()
    window: Window = Window()
    seeds: Seeds = (0,)
    models: dict[Name, Model] = Field(min_length=1)
    plugins: Annotated[tuple[Text, ...], BeforeValidator(lambda files: () if files is None else files)] = ()
    also_run: tuple[str, ...] = ()
    evaluation: Evaluation = Evaluation()
    report: Report = Report()
    tracking: Tracking = Tracking()
    compute: Compute = Compute()
