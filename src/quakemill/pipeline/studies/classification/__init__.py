"""Earthquake or blast, or the classes of any other metadata column. It has a split of its own."""

from dataclasses import replace
from itertools import chain

from quakemill.config.entries import Entry, baseline_entries, check_names, home_of, network_entry
from quakemill.config.schema import Config, Lineup
from quakemill.errors import QuakemillError
from quakemill.layout import DATA
from quakemill.models.registry import CLASS_BASELINES, Architecture
from quakemill.pipeline.engine.step import Job, Step
from quakemill.pipeline.engine.study import Prepared
from quakemill.pipeline.steps import declared
from quakemill.pipeline.steps.jobs import ModelStudy
from quakemill.pipeline.studies.classification.settings import Classification

LABELS = Step(
    rule="label_classes",
    about="Read each record's class, and split the events.",
    topic="data",
    kind="labels",
    job="{task}data",
    folder=f"results/{{task}}{DATA}",
    function=f"{__name__}.labels:labels",
    stages=(declared.TRAIN_STUDY,),
    needs=(declared.DOWNLOAD, declared.STORE),
    settings=("classification",),
    ignores=("classification.training", "classification.models"),
)


class ClassificationStudy(ModelStudy):
    name = "classification"
    section = (Classification, Classification())
    steps = (
        LABELS,
        declared.TRIAL.variant(f"{__name__}.training:trial", LABELS),
        declared.BEST,
        declared.TRAIN.variant(f"{__name__}.training:train", LABELS),
        declared.BASELINE.variant(f"{__name__}.training:train", LABELS),
        *declared.closing_steps(__name__, LABELS),
    )

    def is_described(self, config: Config) -> bool:
        return bool(self.settings(config).models)

    def entries(self, config: Config) -> dict[str, Entry]:
        section: Classification = self.settings(config)
        if not section.models:
            raise QuakemillError("models: is empty. Add lstm, lstm_fcn or cnn_vit.")
        for name in (name for name, model in section.models.items() if model.train_on):
            raise QuakemillError(f"models.{name}.train_on: a classifier learns from every data set. Remove it.")
        lineup = Lineup(training=section.training, models=section.models)
        check_names(lineup, CLASS_BASELINES)
        entries = {name: network_entry(config, lineup, name, _needs_classes) for name in lineup.models}
        return entries | baseline_entries(CLASS_BASELINES)

    def jobs(self, config: Config, entries: dict[str, Entry], prepared: Prepared) -> list[Job]:
        store, count = prepared.store, self.settings(config).folds
        folds: list[int | None] = list(range(count)) if count else [None]
        labels = self.job(LABELS, [prepared.download, store])
        jobs = [labels]
        for entry in entries.values():
            # Each fold has a search of its own, since one fold's dev events are in the test of another.
            searches = {fold: self.search(entry, [store, labels], fold) if entry.search else [] for fold in folds}
            runs = [
                _in_fold(self.training(entry, seed, [store, labels, *searches[fold][-1:]]), fold)
                for seed in entry.seeds
                for fold in folds
            ]
            jobs += [*chain(*searches.values()), *runs, self.evaluation(entry, [store, labels, *runs])]
        return jobs + self.summaries([store, *jobs])


def _in_fold(run: Job, fold: int | None) -> Job:
    if fold is None:
        return run
    return replace(run, wildcards={**run.wildcards, "seed": f"{run.number}-fold-{fold}"}, fold=fold)


def _needs_classes(architecture: Architecture) -> str | None:
    return None if architecture.task == "classification" else f"gives no class. Move it to {home_of(architecture)}."


STUDY = ClassificationStudy()
