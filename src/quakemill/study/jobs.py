"""The pipeline, defined once. Snakemake's rules and DVC's stages both run these jobs by name."""

from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from quakemill.config.entries import GENERATOR, REAL, WITH_GENERATED, Entry
from quakemill.config.schema import AUGMENTATION, CLASSIFICATION, MAGNITUDE, SIMULATOR, Config

PREDICT = "predict"
SOURCE = Path("data/source")
INDEX = Path("data/index")
SHARDS = Path("data/shards")
STORE = Path("data/store")
TEST_SETS = Path("data/test_sets")
PREDICTIONS = Path("results/predictions")
MLFLOW_DATABASE = Path("mlflow.db")
PRIVATE = Path(".quakemill")  # belongs to one copy of a study, and is safe to delete
# Inside a task's results folder.
DATA, TUNING, RUNS, EVALUATIONS, COMPARISON = "data", "tuning", "runs", "evaluations", "comparison"
LEADERBOARD, ABLATION, METRICS, REPORT = "leaderboard.csv", "ablation.csv", "metrics.json", "report.html"


def prefix(task: str) -> str:
    """What a task's job names and result paths start with."""
    return "" if task == MAGNITUDE else f"{task}/"


def results_folder(task: str) -> Path:
    return Path("results", prefix(task))


@dataclass(frozen=True, eq=False)
class Job:
    name: str
    kind: str  # which step function runs it
    folder: Path
    settings: Any = None  # everything in params.yaml that can change the result
    needs: tuple["Job", ...] = ()
    publishes: tuple[Path, ...] = ()  # outputs outside the folder
    entry: Entry | None = None
    number: int = 0  # the seed, shard or trial
    task: str = MAGNITUDE
    fold: int | None = None

    @property
    def uses_network(self) -> bool:
        if self.kind in ("train", "trial", "evaluate"):
            return self.entry is not None and self.entry.role != "baseline"
        return self.kind in ("generate", "realism", "day")

    @property
    def most_epochs(self) -> int:
        assert self.entry
        own = self.entry.search.epochs if self.kind == "trial" and self.entry.search else None
        return own or self.entry.resolve()[1].epochs


def _chosen(settings: Any, **how: Any) -> dict[str, Any]:
    # Without defaults, so that a later release's new option does not make old results stale.
    return settings.model_dump(mode="json", exclude_defaults=True, **how)


def study_jobs(config: Config, entries: dict[str, dict[str, Entry]]) -> list[Job]:
    """Every job, each after those that it needs."""
    jobs = _data_jobs(config)
    store = jobs[-1]
    test_sets = [
        Job(
            f"test_sets/{name}",
            "test_set",
            TEST_SETS / name,
            [_chosen(given, exclude={"source"}), _chosen(config.data.trim)],
        )
        for name, given in config.evaluation.test_sets.items()
    ]
    jobs += test_sets
    for task, members in entries.items():
        maker = _TaskJobs(config, task, store)
        if task == CLASSIFICATION:
            jobs += maker.classification(members, jobs[0])
        else:
            jobs += maker.augmentation(members) if task == AUGMENTATION else maker.lineup(members, test_sets)
    return jobs + _prediction_jobs(config)


def _prediction_jobs(config: Config) -> list[Job]:
    if config.predict is None:
        return []
    start, end = config.predict.start, config.predict.end
    settings = _chosen(config.predict, exclude={"start", "end", "waveforms", "inventory"})
    days = [start + timedelta(days) for days in range((end - start).days + 1)]
    jobs = [Job(f"predict/{day}", "day", PREDICTIONS / str(day), settings, task=PREDICT) for day in days]
    return [*jobs, Job("predict/all", "all_days", PREDICTIONS / "all", None, tuple(jobs), task=PREDICT)]


def _data_jobs(config: Config) -> list[Job]:
    data = config.data
    origin: Any = _chosen(data.simulator) if data.source == SIMULATOR else "files"
    if data.archive:
        origin = _chosen(data.archive, exclude=set(data.archive.paths()))
    download = Job("download", "download", SOURCE, origin)
    settings = _chosen(data, exclude={"source", "simulator", "archive", "trim", "shards"})
    index = Job("preprocess/index", "index", INDEX, settings, (download,))
    settings = {"trim": _chosen(data.trim), "of": data.shards}
    shards = [
        Job(f"preprocess/shard-{n:03d}", "shard", SHARDS / f"{n:03d}", settings, (download, index), number=n)
        for n in range(data.shards)
    ]
    return [
        download,
        index,
        *shards,
        Job("preprocess/store", "store", STORE, _chosen(data.filter) or None, (index, *shards)),
    ]


@dataclass
class _TaskJobs:
    config: Config
    task: str
    store: Job

    def lineup(self, entries: dict[str, Entry], test_sets: list[Job]) -> list[Job]:
        searches = {name: self._tuning(entry) for name, entry in entries.items() if entry.search}
        jobs = [job for search in searches.values() for job in search]
        for entry in entries.values():
            tuned = searches[entry.tuned_as][-1:] if entry.tuned_as else []
            runs = [self._training(entry, seed, [self.store, *tuned]) for seed in entry.seeds]
            jobs += [*runs, self._evaluation(entry, runs + test_sets * (entry.role != "variant"))]
        ablation = self.config.lineup(self.task).ablation
        return jobs + self._summaries(entries, jobs, ablation.base, list(ablation.variants))

    def classification(self, entries: dict[str, Entry], download: Job) -> list[Job]:
        section = self.config.classification
        settings = _chosen(section, exclude={"training", "models"})
        jobs = [labels := self._job("data", "labels", DATA, settings, [download, self.store])]
        for entry in entries.values():
            runs = [self._training(entry, seed, [self.store, labels]) for seed in entry.seeds]
            if section.folds:
                runs = [
                    replace(run, name=f"{run.name}-fold-{n}", folder=Path(f"{run.folder}-fold-{n}"), fold=n)
                    for run in runs
                    for n in range(section.folds)
                ]
            jobs += [*runs, self._evaluation(entry, [labels, *runs])]
        return jobs + self._summaries(entries, jobs)

    def augmentation(self, entries: dict[str, Entry]) -> list[Job]:
        generator = self._training(entries[GENERATOR], 0, [self.store])
        settings = _chosen(self.config.augmentation, include={"count", "magnitudes", "sampling_steps"})
        jobs = [generator, generated := self._job("data", "generate", DATA, settings, [self.store, generator])]
        for entry in (entry for entry in entries.values() if entry.name != GENERATOR):
            needs = [self.store, *[generated] * (entry.name == WITH_GENERATED)]
            runs = [self._training(entry, seed, needs) for seed in entry.seeds]
            jobs += [*runs, self._evaluation(entry, runs)]
        readers = [job for job in jobs if job.kind == "train" and job.entry is entries[REAL]]
        needs = [self.store, generator, generated, *readers]
        jobs.append(self._job(f"evaluate/{GENERATOR}", "realism", f"{EVALUATIONS}/{GENERATOR}", None, needs))
        return jobs + self._summaries(entries, jobs)

    def _evaluation(self, entry: Entry, needs: list[Job]) -> Job:
        settings = _chosen(self.config.evaluation, exclude={"bootstrap", "test_sets"})
        name, folder = f"evaluate/{entry.name}", f"{EVALUATIONS}/{entry.name}"
        return self._job(name, "evaluate", folder, settings, [self.store, *needs], entry=entry)

    def _job(self, name: str, kind: str, folder: str, settings: Any, needs: list[Job], **more: Any) -> Job:
        place = results_folder(self.task) / folder
        return Job(prefix(self.task) + name, kind, place, settings, tuple(needs), task=self.task, **more)

    def _summaries(self, entries: dict[str, Entry], jobs: list[Job], *ablation: Any) -> list[Job]:
        config, folder, results = self.config, results_folder(self.task), [self.store, *jobs]
        settings: Any = [config.evaluation.bootstrap, *ablation, {name: entry.role for name, entry in entries.items()}]
        tables = tuple(folder / name for name in (LEADERBOARD, ABLATION, METRICS))
        compare = self._job("compare", "compare", COMPARISON, settings, results, publishes=tables)
        settings = [_chosen(config.report), config.data.source]
        report = self._job("report", "report", "figures", settings, [*results, compare], publishes=(folder / REPORT,))
        name, database = f"{prefix(self.task)}register", () if config.tracking.uri else (MLFLOW_DATABASE,)
        register = Job(
            name, "register", PRIVATE / name, _chosen(config.tracking), tuple(results), database, task=self.task
        )
        return [compare, report, register]

    def _model_settings(self, entry: Entry) -> dict[str, Any]:
        settings: dict[str, Any] = {"architecture": entry.architecture, "window": _chosen(self.config.window)}
        if entry.role != "baseline":
            options, recipe = entry.resolve()
            settings |= {"options": _chosen(options), "recipe": _chosen(recipe)}
        if entry.tuned_as:  # which values are pinned decides which tuned ones apply
            settings["pinned"] = sorted([*entry.changes.options, *entry.changes.training])
        return settings

    def _training(self, entry: Entry, seed: int, needs: list[Job]) -> Job:
        step = {"variant": "ablate", "baseline": "baseline"}.get(entry.role, "train")
        run = f"{entry.name}/seed-{seed}"
        return self._job(
            f"{step}/{run}", "train", f"{RUNS}/{run}", self._model_settings(entry), needs, entry=entry, number=seed
        )

    def _tuning(self, entry: Entry) -> list[Job]:
        assert entry.search
        # Without the number of trials, so that asking for more keeps those that are done.
        settings = [self._model_settings(entry), _chosen(entry.search, exclude={"trials"})]
        trials: list[Job] = []
        for number in range(entry.search.trials):
            needs = [self.store, *trials[: number - number % entry.search.parallel]]  # the earlier rounds
            name = f"{entry.name}/trial-{number:03d}"
            trials.append(
                self._job(f"tune/{name}", "trial", f"{TUNING}/{name}", settings, needs, entry=entry, number=number)
            )
        name = f"{entry.name}/best"
        return [*trials, self._job(f"tune/{name}", "best", f"{TUNING}/{name}", None, trials, entry=entry)]
