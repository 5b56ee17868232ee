"""What a study trains: its networks, their ablated variants, and the baselines."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from quakemill.config.schema import (
    AUGMENTATION,
    CLASSIFICATION,
    MAGNITUDE,
    MONITORING,
    Config,
    Dimension,
    Lineup,
    Overrides,
    Search,
)
from quakemill.errors import QuakemillError, suggest
from quakemill.models.options import NetworkOptions
from quakemill.models.registry import BASELINES, CLASS_BASELINES, find_architecture
from quakemill.models.settings import Recipe, parse

GENERATOR, REAL, WITH_GENERATED, WITH_ORDINARY = "generator", "real", "real_and_generated", "real_augmented"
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
    described = {
        MONITORING: (config.monitoring.models, lambda: _task_entries(config, MONITORING)),
        CLASSIFICATION: (config.classification.models, lambda: _classifiers(config)),
        AUGMENTATION: (config.augmentation.generator, lambda: _augmentation_entries(config)),
    }
    for task, (is_described, make) in described.items():
        if is_described or task in config.also_run:
            try:
                entries[task] = make()
            except QuakemillError as error:
                raise QuakemillError(f"{task}.{error}") from None
    names = [config.tracking.name_for(task) for task in entries]
    if len(set(names)) < len(names):
        raise QuakemillError("tracking: each study has its own champion, so give each another name.")
    return entries


def _classifiers(config: Config) -> dict[str, Entry]:
    section = config.classification
    if not section.models:
        raise QuakemillError("models: is empty. Add lstm, lstm_fcn or cnn_vit.")
    lineup = Lineup(training=section.training, models=section.models)
    _check_names(lineup, CLASS_BASELINES)
    entries = {name: _network(config, lineup, CLASSIFICATION, name) for name in lineup.models}
    return entries | {name: Entry(name, "baseline", name) for name in CLASS_BASELINES}


def _augmentation_entries(config: Config) -> dict[str, Entry]:
    section, model = config.augmentation, config.augmentation.model
    if section.generator is None:
        raise QuakemillError("generator: is required. Copy that section from the demo preset.")
    generator = Entry(GENERATOR, "generator", "ddpm", given=section.generator, init_from=section.generator.init_from)
    options = generator.resolve(where="generator")[0].model_dump()
    if options["samples"] - options["p_sample"] < 200:
        raise QuakemillError("generator.options.samples: leaves less than 2 s after p_sample. Raise it.")
    model = model.model_copy(update={"architecture": model.architecture or "cnn_baseline"})
    try:
        # Only random cropping, unless the user asks for more in every arm.
        lineup = Lineup(training={"flip_polarity": False, "drop_channels": 0}, models={REAL: model})
        real = _network(config, lineup, AUGMENTATION, REAL)
    except QuakemillError as error:
        raise QuakemillError(str(error).replace(f"models.{REAL}", "model")) from None
    # No arm may stop early, or they would not take the same number of steps.
    same_steps = {"early_stopping_patience": real.resolve()[1].epochs}
    if unequal := {"epochs", "batch_size", "events", *same_steps} & section.ordinary.keys():
        raise QuakemillError(f"ordinary.{min(unequal)}: the arms must take the same steps. Move it to model.training.")
    arms = {REAL: {}, WITH_GENERATED: {}, WITH_ORDINARY: section.ordinary}
    entries = {name: replace(real, name=name, changes=Overrides(training=same_steps | arms[name])) for name in arms}
    parse(Recipe, section.ordinary, "ordinary")
    return {GENERATOR: generator} | entries | {name: Entry(name, "baseline", name) for name in BASELINES}


def _check_names(lineup: Lineup, baselines: tuple[str, ...]) -> None:
    names = (*lineup.models, *lineup.ablation.variants)
    taken = [name.lower() for name in (*baselines, *names)]
    for name in names:
        if name in baselines and name in lineup.models:
            raise QuakemillError(f"models.{name}: is a baseline, and those always run. Remove it.")
        if taken.count(name.lower()) > 1:
            raise QuakemillError(f"models: '{name}' names two models or variants. Rename one of them.")


def _task_entries(config: Config, task: str) -> dict[str, Entry]:
    """A variant that changes nothing is the base itself, and is left out."""
    lineup = config.lineup(task)
    parse(Recipe, lineup.training, "training")
    _check_names(lineup, BASELINES)
    entries = {name: _network(config, lineup, task, name) for name in lineup.models}
    if task == MONITORING and not any(find_architecture(entry.architecture).picks for entry in entries.values()):
        raise QuakemillError("models: none of them picks. Add effiseism, phasenet or eqtransformer.")
    ablation = lineup.ablation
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


def _network(config: Config, lineup: Lineup, task: str, name: str) -> Entry:
    model = lineup.models[name]
    try:
        architecture = find_architecture(model.architecture or name)
    except QuakemillError as error:
        raise QuakemillError(f"models.{name}: {error}") from None
    home = _HOMES[architecture.task]
    if task == CLASSIFICATION and architecture.task != task:
        raise QuakemillError(f"models.{name}: gives no class. Move it to {home}.")
    if task != CLASSIFICATION and not (architecture.gives_magnitude or (task == MONITORING and architecture.picks)):
        raise QuakemillError(f"models.{name}: gives no magnitude. Move it to {home}.")
    if task == AUGMENTATION and architecture.picks:
        raise QuakemillError(f"models.{name}: picks, and generated records have no S label. Name a magnitude network.")
    if task != MAGNITUDE and model.tune:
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
