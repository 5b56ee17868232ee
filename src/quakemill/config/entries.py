"""What a study trains: its networks, their ablated variants, and the baselines."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from quakemill.config.schema import Config, Dimension, Lineup, Model, Overrides, Search
from quakemill.errors import QuakemillError, SettingsError, suggest
from quakemill.models.architectures import published
from quakemill.models.options import NetworkOptions
from quakemill.models.registry import (
    BASELINES,
    SHIPPED_FOLDERS,
    SHIPPED_MODEL,
    Architecture,
    build_model,
    built_in_names,
    find_architecture,
)
from quakemill.models.settings import Recipe, Window, parse

_SHIPPED_REPLAY = 0.5
_REPLAYED = SHIPPED_FOLDERS.keys() - {f"{SHIPPED_MODEL}-1"}  # the simulator that taught those is gone
_HOMES = {
    "magnitude": "the top-level `models`",
    "monitoring": "`monitoring.models`",
    "classification": "`classification.models`",
    "generation": "`augmentation.generator`",
}


@dataclass(frozen=True)
class Entry:
    """One row of the leaderboard or of the ablation table."""

    name: str
    role: Literal["network", "variant", "baseline", "generator"]
    architecture: str
    seeds: tuple[int, ...] = (0,)
    given: Overrides = field(default_factory=Overrides)
    search: Search | None = None
    tuned_as: str | None = None  # the model whose search supplies values
    changes: Overrides = field(default_factory=Overrides)  # a variant's, which win over tuned values
    init_from: str | None = None
    train_on: tuple[str, ...] = ()  # the data sets, if not all
    variant_of: str | None = None
    by_study: frozenset[str] = frozenset()  # the training keys in `given` and `changes` that the user did not set

    def resolve(self, tuned: dict[str, Any] | None = None, where: str = "") -> tuple[NetworkOptions, Recipe]:
        """Lay given, tuned and ablated values, in that order, over the architecture's defaults."""
        tuned_recipe = {key: value for key, value in (tuned or {}).items() if key in Recipe.model_fields}
        tuned_options = {key: value for key, value in (tuned or {}).items() if key not in tuned_recipe}
        where = where or f"models.{self.name}"
        values = self.given.options | tuned_options | self.changes.options
        options = find_architecture(self.architecture).parse_options(values, f"{where}.options")
        usual = options.recipe() | ({"replay": _SHIPPED_REPLAY} if self.init_from in _REPLAYED else {})
        recipe = usual | self.given.training | tuned_recipe | self.changes.training
        checked = parse(Recipe, recipe, f"{where}.training")
        if checked.epochs == 0 and (self.init_from is None or self.search or self.role == "generator"):
            raise SettingsError(f"{where}.training.epochs: 0 is only for a model with `init_from` and no `tune`.")
        if checked.epochs == 0 and find_architecture(self.architecture).task == "classification":
            raise SettingsError(f"{where}.training.epochs: a classifier must learn its classes. Give 1 or more.")
        if checked.only and self.init_from is None:
            raise SettingsError(f"{where}.training.only: the other parts would stay random. Give `init_from` too.")
        if checked.replay and find_architecture(self.architecture).task not in ("magnitude", "monitoring"):
            raise SettingsError(
                f"{where}.training.replay: simulated records teach only picks and magnitudes. Remove it."
            )
        return options, checked

    def is_whole_number(self, key: str) -> bool:
        fields = Recipe.model_fields | find_architecture(self.architecture).options.model_fields
        return int in (fields[key].annotation, *get_args(fields[key].annotation))


# Says why an architecture has no place in a study, or gives None if it has one.
Objection = Callable[[Architecture], str | None]


def home_of(architecture: Architecture) -> str:
    return _HOMES[architecture.task]


def baseline_entries(names: tuple[str, ...]) -> dict[str, Entry]:
    return {name: Entry(name, "baseline", name) for name in names}


def check_names(lineup: Lineup, baselines: tuple[str, ...]) -> None:
    names = (*lineup.models, *lineup.ablation.variants)
    taken = [name.lower() for name in (*baselines, *names)]
    for name in names:
        if name in baselines and name in lineup.models:
            raise QuakemillError(f"models.{name}: is a baseline, and those always run. Remove it.")
        if taken.count(name.lower()) > 1:
            raise QuakemillError(f"models: '{name}' names two models or variants. Rename one of them.")


def lineup_entries(config: Config, lineup: Lineup, objection: Objection) -> dict[str, Entry]:
    """The networks and their variants. A variant that changes nothing is the base itself, and is left out."""
    parse(Recipe, lineup.training, "training")
    check_names(lineup, BASELINES)
    entries = {name: network_entry(config, lineup, name, objection) for name in lineup.models}
    ablation = lineup.ablation
    if ablation.variants and ablation.base not in entries:
        raise QuakemillError(f"ablation.base: is not under `models`. {suggest(ablation.base, entries)}")
    for name, changes in ablation.variants.items():
        base = entries[ablation.base]
        variant = replace(base, name=name, role="variant", search=None, changes=changes, variant_of=base.name)
        searched = base.search is not None and base.search.space.keys() & {*changes.options, *changes.training}
        if variant.resolve(where=f"ablation.variants.{name}") != base.resolve() or searched:
            entries[name] = variant
        if base.search:  # it will get the values that the search chooses
            _check_space(variant, base.search.space, f"ablation.variants.{name}")
    return entries


def network_entry(config: Config, lineup: Lineup, name: str, objection: Objection) -> Entry:
    model = lineup.models[name]
    try:
        model = _with_published_picker(model, name)
        architecture = find_architecture(model.architecture or name)
    except QuakemillError as error:
        raise QuakemillError(f"models.{name}: {error}") from None
    if reason := objection(architecture):
        raise QuakemillError(f"models.{name}: {reason}")
    entry = Entry(
        name,
        "network",
        model.architecture or name,
        seeds=model.seeds or config.seeds,
        given=Overrides(options=model.options, training=lineup.training | model.training),
        search=model.tune,
        tuned_as=name if model.tune else None,
        init_from=model.init_from,
        train_on=model.train_on,
    )
    for data_set in set(model.train_on) - set(config.data.names):
        raise QuakemillError(f"models.{name}.train_on: no data set is named so. {suggest(data_set, config.data.names)}")
    if entry.resolve()[1].epochs == 0:  # every seed would give the same
        entry = replace(entry, seeds=entry.seeds[:1])
    if architecture.task in ("magnitude", "monitoring"):
        _check_window(entry, architecture, config.window)
    if model.tune:
        _check_space(entry, model.tune.space, f"models.{name}.tune.space")
    return entry


def _with_published_picker(model: Model, name: str) -> Model:
    """A `seisbench:` reference brings its own layers. As the architecture, it also means no training."""
    if published.is_published(model.architecture):
        if model.init_from or model.training:
            raise QuakemillError("a picker as published is not trained. To fine-tune it, name it under `init_from`.")
        model = model.model_copy(
            update={"init_from": model.architecture, "architecture": None, "training": {"epochs": 0}}
        )
    if model.init_from and published.is_published(model.init_from):
        picker = published.parse_reference(model.init_from).picker
        named = model.architecture or (name if name in built_in_names() else None)
        if named not in (None, published.ARCHITECTURE, picker.lower()):
            raise QuakemillError(f"its init_from is a {picker}, not a {named}. Rename it, with no architecture.")
        model = model.model_copy(update={"architecture": published.ARCHITECTURE})
    if (model.architecture or name) == published.ARCHITECTURE and (model.options or not model.init_from):
        raise QuakemillError("a SeisBench picker takes all its options from `init_from`. Give that, and no `options`.")
    return model


def _check_window(entry: Entry, architecture: Architecture, window: Window) -> None:
    """Refuse a network that cannot take the study's windows. Of a plugin, only a trial can tell."""
    options, refusal = entry.resolve()[0], f"models.{entry.name}: cannot take windows of {window.samples} samples"
    if window.samples < options.shortest_window():
        raise SettingsError(f"{refusal}. Raise `window.samples` to {options.shortest_window()}, or remove the model.")
    # A stand-in exists only for settings that have passed this before.
    if architecture.plugin and architecture.load and window.samples != Window().samples:
        import numpy as np

        try:
            network = build_model(entry.architecture, options.model_dump(), window)
            outputs = network.infer(np.ones((2, 3, network.in_samples), np.float32).cumsum(-1))
            if any(
                one is not None and one.shape[-1] != network.in_samples for one in (outputs.logits, outputs.temporal)
            ):
                raise ValueError("its curves are not as long as its input")
        except Exception as error:  # someone else's code can raise anything
            raise SettingsError(
                f"{refusal} ({' '.join(str(error).split())[:200]}). "
                "Size its layers by `self.in_samples`, or change `window.samples`."
            ) from error


def _check_space(entry: Entry, space: dict[str, Dimension], where: str) -> None:
    known = [*find_architecture(entry.architecture).options.model_fields, *Recipe.model_fields]
    for key, dimension in space.items():
        if key not in known:
            raise QuakemillError(f"{where}.{key}: unknown option. {suggest(key, known)}")
        for value in dimension.choices or (dimension.low, dimension.high):
            entry.resolve({key: value}, where)
    entry.resolve({key: dimension.high for key, dimension in space.items() if not dimension.choices}, where)
