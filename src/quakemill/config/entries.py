"""What a study trains: its networks, their ablated variants, and the baselines."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from quakemill.config.schema import MAGNITUDE, MONITORING, Config, Dimension, Overrides, Search
from quakemill.errors import QuakemillError, suggest
from quakemill.models.options import NetworkOptions
from quakemill.models.registry import BASELINES, find_architecture
from quakemill.models.settings import Recipe, parse


@dataclass(frozen=True)
class Entry:
    """One row of the leaderboard or of the ablation table."""

    name: str
    role: Literal["network", "variant", "baseline"]
    architecture: str
    seeds: tuple[int, ...] = (0,)
    given: Overrides = field(default_factory=Overrides)
    search: Search | None = None
    tuned_as: str | None = None  # the model whose search supplies values
    changes: Overrides = field(default_factory=Overrides)  # a variant's, which win over tuned values
    init_from: str | None = None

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


def study_entries(config: Config) -> dict[str, dict[str, Entry]]:
    """For each task that has models, every entry by name, checked."""
    entries = {MAGNITUDE: _task_entries(config, MAGNITUDE)}
    if config.monitoring.models or MONITORING in config.also_run:
        try:
            entries[MONITORING] = _task_entries(config, MONITORING)
        except QuakemillError as error:
            raise QuakemillError(f"{MONITORING}.{error}") from None
    return entries


def _task_entries(config: Config, task: str) -> dict[str, Entry]:
    """A variant that changes nothing is the base itself, and is left out."""
    lineup = config.lineup(task)
    parse(Recipe, lineup.training, "training")
    entries = {name: _network(config, task, name) for name in lineup.models}
    if task == MONITORING and not any(find_architecture(entry.architecture).picks for entry in entries.values()):
        raise QuakemillError("models: none of them picks. Add effiseism, phasenet or eqtransformer.")
    ablation = lineup.ablation
    taken = [name.lower() for name in (*BASELINES, *lineup.models, *ablation.variants)]
    for name in (*lineup.models, *ablation.variants):
        if taken.count(name.lower()) > 1:
            raise QuakemillError(f"models: '{name}' names two models or variants. Rename one of them.")
    if ablation.variants and ablation.base not in entries:
        raise QuakemillError(f"ablation.base: is not under `models`. {suggest(ablation.base, entries)}")
    for name, changes in ablation.variants.items():
        base = entries[ablation.base]
        variant = replace(base, name=name, role="variant", search=None, changes=changes)
        searched = base.search is not None and base.search.space.keys() & {*changes.options, *changes.training}
        if variant.resolve(where=f"ablation.variants.{name}") != base.resolve() or searched:
            entries[name] = variant
    baselines = BASELINES if config.data.require_magnitude or task == MAGNITUDE else ()
    return entries | {name: Entry(name, "baseline", name) for name in baselines}


def _network(config: Config, task: str, name: str) -> Entry:
    lineup = config.lineup(task)
    model = lineup.models[name]
    if name in BASELINES:
        raise QuakemillError(f"models.{name}: is a baseline, and those always run. Remove it.")
    try:
        architecture = find_architecture(model.architecture or name)
    except QuakemillError as error:
        raise QuakemillError(f"models.{name}: {error}") from None
    if task == MAGNITUDE and not architecture.gives_magnitude:
        raise QuakemillError(f"models.{name}: gives no magnitude. Move it to `monitoring.models`.")
    if task == MONITORING and model.tune:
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
        _check_space(entry, model.tune.space)
    return entry


def _check_space(entry: Entry, space: dict[str, Dimension]) -> None:
    known = [*find_architecture(entry.architecture).options.model_fields, *Recipe.model_fields]
    where = f"models.{entry.name}.tune.space"
    for key, dimension in space.items():
        if key not in known:
            raise QuakemillError(f"{where}.{key}: unknown option. {suggest(key, known)}")
        for value in dimension.choices or (dimension.low, dimension.high):
            entry.resolve({key: value}, where)
    entry.resolve({key: dimension.high for key, dimension in space.items() if not dimension.choices}, where)
