"""The typed schema of params.yaml, but for the sections that studies add. docs/configuration.md describes every key."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from quakemill.errors import SettingsError
from quakemill.models.settings import Settings, Window
from quakemill.signal.constants import P_EARLIEST, SAMPLING_RATE, USUAL_WINDOW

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
DistanceRange = Annotated[tuple[Distance, Distance], AfterValidator(_check_range)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(lambda given: (given,) if isinstance(given, str) else given or ())]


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
    events: int = Field(300, ge=3, description="How many earthquakes to simulate.")
    stations_per_event: int = Field(6, ge=1, le=100, description="The records of each earthquake.")
    noise_share: float = Field(0.1, ge=0, le=0.9, description="The share of the records that hold only noise.")
    magnitudes: MagnitudeRange = Field((0.5, 5.0), description="The lowest and highest magnitude.")
    distances_km: DistanceRange = Field((3.0, 120.0), description="The least and greatest epicentral distance.")
    blast_share: float = Field(0.0, ge=0, le=1, description="The share of the events that are blasts.")
    deep_share: float = Field(0.0, ge=0, le=1, description="The share of the events that are deep.")
    conditions: Literal["ideal", "field"] = Field("ideal", description="`field` varies the sensors and the noise.")
    seed: Seed = Field(0, description="The same seed gives the same records.")
    recorded: Text | None = Field(None, description="A folder of recorded data sets, to blend with the records.")


class Split(Section):
    by: Literal["event", "time"] = Field("event", description="Whether events are split at random, or by time.")
    dev: float = Field(0.1, gt=0, lt=1, description="The share of the events that choices are made on.")
    test: float = Field(0.2, gt=0, lt=1, description="The share of the events that are scored last.")
    resplit: bool = Field(False, description="Whether to ignore the source's own split.")
    seed: Seed = Field(0, description="The seed of a split at random.")

    @model_validator(mode="after")
    def _leave_some_to_train_on(self) -> Self:
        if self.dev + self.test >= 1:
            raise ValueError("dev and test must add up to less than 1")
        return self


class Trim(Section):
    before_p_s: float = Field(12.0, ge=10, description="The seconds to store before P.")
    after_p_s: float = Field(36.0, ge=30, description="The seconds to store after P. A longer window adds to it.")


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
    magnitude: Bounds | None = Field(None, description="The lowest and highest magnitude to keep.")
    magnitude_types: tuple[Text, ...] = Field((), description="The types of magnitude to keep; all by default.")
    distance_km: Bounds | None = Field(None, description="The least and greatest distance to keep.")
    snr_db: Bounds | None = Field(None, description="The lowest and highest signal-to-noise ratio to keep.")
    without_flags: tuple[Flag, ...] = Field((), description="A record with one of these flags is left out.")
    events: int | None = Field(None, ge=3, description="Keep a random subset of this many events.")
    seed: Seed = Field(0, description="The seed of that subset.")


def inventory_roles(inventory: str | tuple[str, ...] | None) -> dict[str, str]:
    """Each path under a name of its own: inventory, inventory 2 and so on."""
    paths = (inventory,) if isinstance(inventory, str) else inventory or ()
    return {"inventory" if n == 1 else f"inventory {n}": path for n, path in enumerate(paths, 1) if path}


class ImportOptions(Section):
    """The inputs of `quakemill import`."""

    waveforms: Text = Field(description="A waveform file, a folder of them, or an SDS archive.")
    events: Text | None = Field(None, description="A bulletin or a table of events. Without it, SAC headers.")
    picks: Text | None = Field(None, description="A table of picks, or a bulletin with them.")
    inventory: Paths = Field(None, description="Files or folders of station metadata.")
    rename: dict[Text, Text] = Field({}, description="New codes for channels, by their old ones.")
    unit: str | None = Field(None, description="The unit that the samples are already in, such as m/s.")
    before_s: float = Field(11.0, ge=1, le=600, description="The seconds to keep before P.")
    after_s: float = Field(30.0, ge=5, le=3600, description="The seconds to keep after P.")
    noise_share: float = Field(0.1, ge=0, le=0.9, description="The share of the records that hold only noise.")

    def paths(self) -> dict[str, str]:
        named = self.model_dump(include={"waveforms", "events", "picks"}, exclude_none=True)
        return named | inventory_roles(self.inventory)


class OtherSource(Section):
    source: Text = Field(min_length=1, description="A folder, or the name of a SeisBench data set.")
    columns: dict[Meaning, Text] = Field({}, description="Its own names for columns.")
    filter: Filter = Field(Filter(), description="Which of its records are used.")
    split: Split | None = Field(None, description="How it is split; by default as `data` is.")


class Data(Section):
    source: Text = Field(SIMULATOR, min_length=1, description="`simulator`, `archive`, a folder, or a data set's name.")
    simulator: Simulator = Field(Simulator(), description="What `source: simulator` simulates.")
    archive: ImportOptions | None = Field(None, description="What `source: archive` imports.")
    columns: dict[Meaning, Text] = Field({}, description="The source's own names for columns.")
    filter: Filter = Field(Filter(), description="Which records are used.")
    split: Split = Field(Split(), description="How the events are divided into train, dev and test.")
    trim: Trim = Field(Trim(), description="How much of each record is stored.")
    remove_sensitivity: bool = Field(True, description="Whether counts are divided by the sensitivity.")
    require_magnitude: bool = Field(True, description="Whether every split must have magnitudes.")
    keep_unlabelled: bool = Field(False, description="Whether to keep records with no magnitude and no pick.")
    keep_magnitude_types: tuple[Text, ...] = Field((), description="Other types lose their magnitude, but stay.")
    shards: int = Field(2, ge=1, le=1000, description="The preprocessing jobs. It does not affect results.")
    name: Name = Field("main", description="What the source is called, beside `others`.")
    others: dict[Name, OtherSource] = Field({}, description="Further data sets, by name.")

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, *self.others)

    def of_other(self, name: str) -> "Data":
        """The settings that one of `others` is read with. It may lack magnitudes, and serve for picking alone."""
        other = self.others[name]
        own = {"source": other.source, "columns": other.columns, "filter": other.filter}
        alone = {"split": other.split or self.split, "require_magnitude": False, "archive": None, "others": {}}
        return self.model_copy(update=own | alone)

    def for_windows_of(self, samples: int) -> "Data":
        """Return these settings, with as much more of each record kept as a window is longer than 30 s."""
        more_s = (samples - USUAL_WINDOW) // SAMPLING_RATE
        if more_s <= 0:
            return self
        longer: dict[str, Any] = {}
        for key, name in {"trim": "after_p_s", "archive": "after_s"}.items():
            if section := getattr(self, key):
                if name not in section.model_fields_set:
                    longer[key] = section.model_copy(update={name: getattr(section, name) + more_s})
                elif getattr(section, name) < (samples - P_EARLIEST) / SAMPLING_RATE:
                    raise SettingsError(
                        f"data.{key}.{name}: cuts windows of {samples} samples short. Raise or remove it."
                    )
        return self.model_copy(update=longer)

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

    low: int | float | None = Field(None, description="The lowest value to try.")
    high: int | float | None = Field(None, description="The highest value to try.")
    log: bool = Field(False, description="Whether to sample on a logarithmic scale.")
    choices: tuple[str | int | float | bool, ...] = Field((), description="The values to try, instead of a range.")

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
    space: dict[str, Dimension] = Field(min_length=1, description="What is searched, by option or training key.")
    trials: int = Field(20, ge=1, le=1000, description="How many settings to try.")
    parallel: int = Field(2, ge=1, description="The trials in a round.")
    epochs: int | None = Field(None, ge=1, description="The epochs of a trial; by default the model's own.")
    seed: Seed = Field(0, description="The sampler's seed.")


class Overrides(Section):
    options: dict[str, Any] = Field({}, description="The architecture's options.")
    training: dict[str, Any] = Field({}, description="Training keys, which win over the study's.")

    @field_validator("options")
    @classmethod
    def _no_amplitude_is_no_choice(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Drop `amplitude: null`, which a preset has only because `dvc exp run -S` cannot set a key that is missing."""
        return {key: value for key, value in options.items() if (key, value) != ("amplitude", None)}


class Model(Overrides):
    architecture: str | None = Field(None, description="The architecture, if it is not the model's name.")
    seeds: Seeds | None = Field(None, description="Its own seeds, instead of the study's.")
    init_from: Text | None = Field(None, min_length=1, description="A trained model to start from.")
    tune: Search | None = Field(None, description="A search for its settings.")
    train_on: Texts = Field((), description="The data sets that it learns from; all by default.")


class Ablation(Section):
    base: str = Field("umamba_v3", description="The model that the variants change.")
    variants: dict[Name, Overrides] = Field({}, description="What each variant changes, by its name.")


class Lineup(Section):
    """The models of one task, and what they share."""

    training: dict[str, Any] = Field({}, description="Training keys for all models.")
    models: dict[Name, Model] = Field({}, description="The networks to train, by name.")
    ablation: Ablation = Field(Ablation(), description="Variants of one of the models.")


class TestSet(Section):
    source: Text = Field(min_length=1, description="A folder, or the name of a SeisBench data set.")
    split: Literal["all", "test", "dev"] = Field("all", description="Which of its splits is scored.")
    columns: dict[Meaning, Text] = Field({}, description="Its own names for columns.")
    filter: Filter = Field(Filter(), description="Which of its records are scored.")


class Evaluation(Section):
    bootstrap: int = Field(1000, ge=20, le=100_000, description="The resamples behind each interval.")
    early_warning_s: tuple[Annotated[float, Field(gt=0, le=119)], ...] = Field(
        (1, 2, 3, 5, 10, 20), description="The seconds after P at which windows are also cut and scored."
    )
    save_temporal: int = Field(0, ge=0, le=100_000, description="The test records whose temporal output is saved.")
    test_sets: dict[Name, TestSet] = Field({}, description="Other data sets to score on, by name.")


class Report(Section):
    title: Text = Field("Quakemill study", description="The report's heading.")
    examples: int = Field(4, ge=1, le=24, description="How many records are drawn as examples.")
    formats: tuple[Literal["pdf", "svg"], ...] = Field(("pdf", "svg"), description="Those of figures, besides PNG.")


class Tracking(Section):
    uri: str | None = Field(None, pattern=r"^https?://", description="An MLflow server, instead of mlflow.db.")
    name: Name = Field("magnitude", description="The main study's experiment and registered model.")

    def name_for(self, task: str) -> str:
        """Of the experiment, and of the registered model."""
        return getattr(self, f"{task}_name", self.name)


class Compute(Section):
    threads: int = Field(1, ge=1, description="The CPUs of each training process.")
    devices: int = Field(1, ge=1, description="The GPUs, or CPU processes, that train one model.")
    loader_workers: int | None = Field(None, ge=0, description="Processes that prepare batches for a device.")
    allow_cpu: bool = Field(False, description="Whether a job that cannot use its GPU may use the CPU.")


class Config(Lineup):
    """The top level is the lineup of the main study. ``quakemill.pipeline.params.Params`` adds the others' sections."""

    data: Data = Field(Data(), description="Where the records come from, and how they are prepared.")
    window: Window = Field(Window(), description="How a record becomes a network's input.")
    seeds: Seeds = Field((0,), description="Each network is trained once with each of these.")
    models: dict[Name, Model] = Field(min_length=1, description="The networks to train, by name.")
    plugins: Texts = Field((), description="Python files that add networks.")
    also_run: tuple[str, ...] = Field((), description="The other studies that plain `snakemake` and DVC run.")
    evaluation: Evaluation = Field(Evaluation(), description="How the models are scored.")
    report: Report = Field(Report(), description="How the report looks.")
    tracking: Tracking = Field(Tracking(), description="Where runs are logged and models registered.")
    compute: Compute = Field(Compute(), description="What a job runs on.")
