"""The pipeline, defined once. Snakemake's rules and DVC's stages both run these jobs by name."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quakemill.config.entries import Entry
from quakemill.config.schema import SIMULATOR, Config

SOURCE = Path("data/source")
INDEX = Path("data/index")
SHARDS = Path("data/shards")
STORE = Path("data/store")
TUNING = Path("results/tuning")
RUNS = Path("results/runs")
EVALUATIONS = Path("results/evaluations")
COMPARISON = Path("results/comparison")
LEADERBOARD = Path("results/leaderboard.csv")
ABLATION = Path("results/ablation.csv")
METRICS = Path("results/metrics.json")
REPORT = Path("results/report.html")
MLFLOW_DATABASE = Path("mlflow.db")
PRIVATE = Path(".quakemill")  # belongs to one copy of a study, and is safe to delete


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


def _chosen(settings: Any, **how: Any) -> dict[str, Any]:
    # Without defaults, so that a later release's new option does not make old results stale.
    return settings.model_dump(mode="json", exclude_defaults=True, **how)


def study_jobs(config: Config, entries: dict[str, Entry]) -> list[Job]:
    """Every job, each after those that it needs."""
    jobs = _data_jobs(config)
    store = jobs[-1]
    settings: Any
    tuned: dict[str | None, Job] = {}
    for entry in entries.values():
        if entry.search:
            jobs += _tuning_jobs(config, entry, store)
            tuned[entry.name] = jobs[-1]
    for entry in entries.values():
        needs = (store, tuned[entry.tuned_as]) if entry.tuned_as else (store,)
        runs = tuple(_training_job(config, entry, seed, needs) for seed in entry.seeds)
        settings = _chosen(config.evaluation, exclude={"bootstrap"})
        evaluation = Job(
            f"evaluate/{entry.name}",
            "evaluate",
            EVALUATIONS / entry.name,
            settings,
            (store, *runs),
            entry=entry,
        )
        jobs += [*runs, evaluation]
    results = (store, *(job for job in jobs if job.kind in ("trial", "best", "train", "evaluate")))
    roles = {name: entry.role for name, entry in entries.items()}
    settings = [config.evaluation.bootstrap, config.ablation.base, list(config.ablation.variants), roles]
    compare = Job("compare", "compare", COMPARISON, settings, results, (LEADERBOARD, ABLATION, METRICS))
    settings = [_chosen(config.report), config.data.source]
    report = Job("report", "report", Path("results/figures"), settings, (*results, compare), (REPORT,))
    database = () if config.tracking.uri else (MLFLOW_DATABASE,)
    register = Job("register", "register", PRIVATE / "register", _chosen(config.tracking), results, database)
    return [*jobs, compare, report, register]


def _data_jobs(config: Config) -> list[Job]:
    data = config.data
    origin = _chosen(data.simulator) if data.source == SIMULATOR else "files"
    download = Job("download", "download", SOURCE, origin)
    settings = _chosen(data, exclude={"source", "simulator", "trim", "shards"})
    index = Job("preprocess/index", "index", INDEX, settings, (download,))
    settings = {"trim": _chosen(data.trim), "of": data.shards}
    shards = [
        Job(f"preprocess/shard-{n:03d}", "shard", SHARDS / f"{n:03d}", settings, (download, index), number=n)
        for n in range(data.shards)
    ]
    return [download, index, *shards, Job("preprocess/store", "store", STORE, None, (index, *shards))]


def _model_settings(config: Config, entry: Entry) -> dict[str, Any]:
    settings: dict[str, Any] = {"architecture": entry.architecture, "window": _chosen(config.window)}
    if entry.role != "baseline":
        options, recipe = entry.resolve()
        settings |= {"options": _chosen(options), "recipe": _chosen(recipe)}
    if entry.tuned_as:  # which values are pinned decides which tuned ones apply
        settings["pinned"] = sorted([*entry.changes.options, *entry.changes.training])
    return settings


def _training_job(config: Config, entry: Entry, seed: int, needs: tuple[Job, ...]) -> Job:
    step = {"network": "train", "variant": "ablate", "baseline": "baseline"}[entry.role]
    run = f"{entry.name}/seed-{seed}"
    return Job(f"{step}/{run}", "train", RUNS / run, _model_settings(config, entry), needs, (), entry, seed)


def _tuning_jobs(config: Config, entry: Entry, store: Job) -> list[Job]:
    assert entry.search
    # Without the number of trials, so that asking for more keeps those that are done.
    settings = [_model_settings(config, entry), _chosen(entry.search, exclude={"trials"})]
    trials: list[Job] = []
    for number in range(entry.search.trials):
        earlier_rounds = trials[: number - number % entry.search.parallel]
        name = f"{entry.name}/trial-{number:03d}"
        trials.append(
            Job(f"tune/{name}", "trial", TUNING / name, settings, (store, *earlier_rounds), (), entry, number)
        )
    name = f"{entry.name}/best"
    return [*trials, Job(f"tune/{name}", "best", TUNING / name, None, tuple(trials), entry=entry)]
