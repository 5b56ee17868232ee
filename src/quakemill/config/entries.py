"""What a study trains: its networks, their ablated variants, and the baselines."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from quakemill.config.schema import Config, Dimension, Lineup, Overrides, Search
from quakemill.errors import QuakemillError, suggest
from quakemill.models.options import NetworkOptions
from quakemill.models.registry import BASELINES, Architecture, find_architecture
from quakemill.models.settings import Recipe, parse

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
    variant_of: str | None = None
    by_study: frozenset[str] = frozenset()  # the training keys in `given` and `changes` that the user did not set

    def resolve(self, tuned: dict[str, Any] | None = None, where: str = "") -> tuple[NetworkOptions, Recipe]:
        """Lay given, tuned and ablated values, in that order, over the architecture's defaults."""
        tuned_recipe = {key: value for key, value in (tuned or {}).items() if key in Recipe.model_fields}
        tuned_options = {key: value for key, value in (tuned or {}).items() if key not in tuned_recipe}
        where = where or f"models.{self.name}"
        schema = find_architecture(self.architecture).options
        options = parse(schema, self.given.options | tuned_options | self.changes.options, f"{where}.options")
        recipe = options.recipe() | self.given.training | tuned_recipe | self.changes.training
        return options, parse(Recipe, recipe, f"{where}.training")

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


def lineup_entries(config: Config, lineup: Lineup, objection: Objection, tunes: bool = False) -> dict[str, Entry]:
    """The networks and their variants. A variant that changes nothing is the base itself, and is left out."""
    parse(Recipe, lineup.training, "training")
    check_names(lineup, BASELINES)
    entries = {name: network_entry(config, lineup, name, objection, tunes) for name in lineup.models}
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


def network_entry(config: Config, lineup: Lineup, name: str, objection: Objection, tunes: bool = False) -> Entry:
    model = lineup.models[name]
    try:
        architecture = find_architecture(model.architecture or name)
    except QuakemillError as error:
        raise QuakemillError(f"models.{name}: {error}") from None
    if reason := objection(architecture):
        raise QuakemillError(f"models.{name}: {reason}")
    if model.tune and not tunes:
        raise QuakemillError(
            f"models.{name}.tune: a search scores magnitudes alone. Move it to the top-level `models`."
        )
    entry = Entry(
        name,
        "network",
        model.architecture or name,
        seeds=model.seeds or config.seeds,
        given=Overrides(options=model.options, training=lineup.training | model.training),
        search=model.tune,
        tuned_as=name if model.tune else None,
        init_from=model.init_from,
    )
    entry.resolve()
    if model.tune:
        _check_space(entry, model.tune.space, f"models.{name}.tune.space")
    return entry


def _check_space(entry: Entry, space: dict[str, Dimension], where: str) -> None:
    known = [*find_architecture(entry.architecture).options.model_fields, *Recipe.model_fields]
    for key, dimension in space.items():
        if key not in known:
            raise QuakemillError(f"{where}.{key}: unknown option. {suggest(key, known)}")
        for value in dimension.choices or (dimension.low, dimension.high):
            entry.resolve({key: value}, where)
    entry.resolve({key: dimension.high for key, dimension in space.items() if not dimension.choices}, where)
