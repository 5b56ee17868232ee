"""Does a regressor gain from records that a diffusion model generates? Three arms take the same training steps."""

from dataclasses import replace

from quakemill.config.entries import Entry, baseline_entries, network_entry
from quakemill.config.schema import Config, Lineup, Overrides
from quakemill.errors import QuakemillError
from quakemill.layout import DATA
from quakemill.models.registry import BASELINES, Architecture
from quakemill.models.settings import Recipe, parse
from quakemill.pipeline.engine.step import Job, Step
from quakemill.pipeline.engine.study import Prepared
from quakemill.pipeline.steps import declared, inputs
from quakemill.pipeline.steps.jobs import ModelStudy
from quakemill.pipeline.studies.augmentation.settings import (
    GENERATOR,
    REAL,
    WITH_GENERATED,
    WITH_ORDINARY,
    Augmentation,
)
from quakemill.pipeline.studies.magnitude import needs_magnitude

GENERATE = Step(
    rule="generate",
    about="Sample the generator, and preprocess its records.",
    topic="train",
    kind="generate",
    job="{task}data",
    folder=f"results/{{task}}{DATA}",
    function=f"{__name__}.generation:generate",
    versions_kept=2,
    stages=(declared.TRAIN_STUDY,),
    needs=(declared.STORE, declared.TRAIN),
    resources=declared.GPU,
    settings=("augmentation.count", "augmentation.magnitudes", "augmentation.sampling_steps"),
    loads=lambda plan, job: inputs.built_in_module("ddpm"),
    runs_network=True,
)
REALISM = replace(
    declared.EVALUATE.variant(f"{__name__}.realism:realism", GENERATE),
    kind="realism",
    settings=("window",),
    loads=lambda plan, job: inputs.built_in_module(plan.entries[job.task][REAL].architecture),
)
# Only random cropping, unless the user asks for more in every arm.
_PLAIN = {"flip_polarity": False, "drop_channels": 0}


class AugmentationStudy(ModelStudy):
    name = "augmentation"
    section = (Augmentation, Augmentation())
    steps = (
        declared.TRAIN.variant(f"{__name__}.training:train", GENERATE),
        GENERATE,
        declared.BASELINE,
        declared.EVALUATE,
        REALISM,
        declared.COMPARE.variant(f"{__name__}.scoring:compare", GENERATE),
        declared.REPORT.variant(f"{__name__}.report:report", GENERATE),
        declared.PAPER.variant(declared.PAPER.function, GENERATE),
        declared.REGISTER.variant("quakemill.pipeline.studies.magnitude.champion:register", GENERATE),
    )

    def is_described(self, config: Config) -> bool:
        return self.settings(config).generator is not None

    def entries(self, config: Config) -> dict[str, Entry]:
        section: Augmentation = self.settings(config)
        return {GENERATOR: _generator(section)} | _arms(config, section) | baseline_entries(BASELINES)

    def jobs(self, config: Config, entries: dict[str, Entry], prepared: Prepared) -> list[Job]:
        store = prepared.store
        generator = self.training(entries[GENERATOR], 0, [store])
        generated = self.job(GENERATE, [store, generator])
        jobs = [generator, generated]
        for entry in (entry for entry in entries.values() if entry.name != GENERATOR):
            needs = [store, generated] if entry.name == WITH_GENERATED else [store]
            runs = [self.training(entry, seed, needs) for seed in entry.seeds]
            jobs += [*runs, self.evaluation(entry, [store, *runs])]
        readers = [job for job in jobs if job.kind == "train" and job.entry is entries[REAL]]
        jobs.append(self.job(REALISM, [store, generator, generated, *readers], model=GENERATOR))
        return jobs + self.summaries([store, *jobs])


def _generator(section: Augmentation) -> Entry:
    if section.generator is None:
        raise QuakemillError("generator: is required. Copy that section from the demo preset.")
    generator = Entry(GENERATOR, "generator", "ddpm", given=section.generator, init_from=section.generator.init_from)
    options = generator.resolve(where="generator")[0].model_dump()
    if options["samples"] - options["p_sample"] < 200:
        raise QuakemillError("generator.options.samples: leaves less than 2 s after p_sample. Raise it.")
    return generator


def _arms(config: Config, section: Augmentation) -> dict[str, Entry]:
    model = section.model.model_copy(update={"architecture": section.model.architecture or "cnn_baseline"})
    try:
        real = network_entry(config, Lineup(training=_PLAIN, models={REAL: model}), REAL, _needs_magnitude_alone)
    except QuakemillError as error:
        raise QuakemillError(str(error).replace(f"models.{REAL}", "model")) from None
    if model.tune:
        raise QuakemillError("model.tune: the arms must differ in their data alone. Tune it under `models` first.")
    if model.train_on:
        raise QuakemillError("model.train_on: the generator learns from every data set, so the arms do too. Remove it.")
    # No arm may stop early, or they would not take the same number of steps.
    same_steps = {"early_stopping_patience": real.resolve()[1].epochs}
    if unequal := {"epochs", "batch_size", "events", *same_steps} & section.ordinary.keys():
        raise QuakemillError(f"ordinary.{min(unequal)}: the arms must take the same steps. Move it to model.training.")
    parse(Recipe, section.ordinary, "ordinary")
    arms = {}
    for name, own in {REAL: {}, WITH_GENERATED: {}, WITH_ORDINARY: section.ordinary}.items():
        by_study = (_PLAIN.keys() - model.training.keys() - own.keys()) | same_steps.keys()
        if "ordinary" not in section.model_fields_set:
            by_study |= own.keys()
        arms[name] = replace(
            real, name=name, changes=Overrides(training=same_steps | own), by_study=frozenset(by_study)
        )
    return arms


def _needs_magnitude_alone(architecture: Architecture) -> str | None:
    picks = "picks, and generated records have no S label. Name a magnitude network."
    return needs_magnitude(architecture) or (picks if architecture.picks else None)


STUDY = AugmentationStudy()
