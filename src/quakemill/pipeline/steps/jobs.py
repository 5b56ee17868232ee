"""The jobs of the shared steps."""

from collections.abc import Sequence
from pathlib import Path

from quakemill.config.entries import Entry
from quakemill.config.schema import SIMULATOR, Config
from quakemill.data.sources import catalogue_home
from quakemill.errors import QuakemillError
from quakemill.pipeline.engine.step import Job, Step
from quakemill.pipeline.engine.study import Prepared, Study
from quakemill.pipeline.steps import declared

_TRAINING_RULES = {"variant": declared.VARIANT.rule, "baseline": declared.BASELINE.rule}
PREPARATION = "data"  # stands for the study in the jobs that all studies share


def preparing_jobs(config: Config, root: Path) -> tuple[list[Job], Prepared]:
    data = config.data
    simulate = declared.BLEND if data.simulator.recorded else declared.SIMULATE
    step = simulate if data.source == SIMULATOR else declared.IMPORT if data.archive else declared.DOWNLOAD
    step = declared.REVIEWED if catalogue_home(data.source, root) else step
    others = [one.source for one in data.others.values()] + [one.source for one in config.evaluation.test_sets.values()]
    for source in others:
        if catalogue_home(source, root):
            raise QuakemillError(f"{source}: is a catalogue, which only `data.source` can be.")
    download = Job(step, PREPARATION)
    index = Job(declared.INDEX, PREPARATION, needs=(download,))
    shards = [
        Job(declared.SHARD, PREPARATION, {"number": f"{number:03d}"}, (download, index), number=number)
        for number in range(data.shards)
    ]
    store = Job(declared.STORE, PREPARATION, needs=(index, *shards))
    test_sets = [Job(declared.TEST_SET, PREPARATION, {"name": name}) for name in config.evaluation.test_sets]
    return [download, index, *shards, store, *test_sets], Prepared(download, store, test_sets)


class ModelStudy(Study):
    """A study that trains models and compares them. Its ``steps`` have its own variants of the shared ones."""

    def own(self, rule: str) -> Step:
        return next(step for step in self.steps if step.rule == rule)

    def training(self, entry: Entry, seed: int, needs: list[Job]) -> Job:
        step = self.own(_TRAINING_RULES.get(entry.role, declared.TRAIN.rule))
        return self.job(step, needs, entry, seed, seed=str(seed))

    def evaluation(self, entry: Entry, needs: list[Job]) -> Job:
        return self.job(self.own(declared.EVALUATE.rule), needs, entry)

    def summaries(self, results: list[Job]) -> list[Job]:
        compare = self.job(self.own(declared.COMPARE.rule), results)
        report = self.job(self.own(declared.REPORT.rule), [*results, compare])
        last = (self.job(self.own(step.rule), [*results, report]) for step in (declared.PAPER, declared.REGISTER))
        return [compare, report, *last]

    def jobs(self, config: Config, entries: dict[str, Entry], prepared: Prepared) -> list[Job]:
        """A search for each model that has one, then each model's runs and their evaluation, then the summaries."""
        store = prepared.store
        searches = {name: self.search(entry, [store]) for name, entry in entries.items() if entry.search}
        jobs = [job for search in searches.values() for job in search]
        for entry in entries.values():
            tuned = searches[entry.tuned_as][-1:] if entry.tuned_as else []
            runs = [self.training(entry, seed, [store, *tuned]) for seed in entry.seeds]
            test_sets: Sequence[Job] = () if entry.role == "variant" else prepared.test_sets
            jobs += [*runs, self.evaluation(entry, [store, *runs, *test_sets])]
        return jobs + self.summaries([store, *jobs])

    def search(self, entry: Entry, data: list[Job], fold: int | None = None) -> list[Job]:
        """Return a model's trials on ``data``, and last the job that picks the best."""
        assert entry.search
        named = {"task": self.prefix, "model": entry.name if fold is None else f"{entry.name}-fold-{fold}"}
        trials: list[Job] = []
        for number in range(entry.search.trials):
            needs = (*data, *trials[: number - number % entry.search.parallel])
            wildcards = named | {"number": f"{number:03d}"}
            trials.append(Job(self.own(declared.TRIAL.rule), self.name, wildcards, needs, entry, number, fold))
        return [*trials, Job(declared.BEST, self.name, named, tuple(trials), entry)]
