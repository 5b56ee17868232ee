"""register: bring MLflow up to date with the run folders."""

import numpy as np

from quakemill.config.schema import CLASSIFICATION, MONITORING
from quakemill.data.batches import Windows
from quakemill.data.store import Store
from quakemill.errors import QuakemillError
from quakemill.evaluation.classes import ClassScores, class_error, predict_classes
from quakemill.evaluation.leaderboard import score_runs, summarise
from quakemill.evaluation.picking import pick_error, predict_picks
from quakemill.evaluation.predictions import predict_records
from quakemill.evaluation.runs import CLASSES, Run
from quakemill.files import read_json
from quakemill.locks import file_lock
from quakemill.models.settings import AnyWindow
from quakemill.models.storage import Estimator
from quakemill.steps.classification import class_windows
from quakemill.steps.compare import evaluated_runs
from quakemill.steps.runner import Context
from quakemill.study.jobs import PRIVATE, STORE
from quakemill.tracking.champion import Judge, contest
from quakemill.tracking.client import Experiment, explained, tracking_uri
from quakemill.tracking.logging import log_run, log_search
from quakemill.tracking.registry import register_version

_MEASURES = {MONITORING: "dev_pick_error", CLASSIFICATION: "dev_class_error"}


def register(context: Context) -> None:
    plan, config, measure = context.plan, context.plan.config, _MEASURES.get(context.job.task, "dev_mae")
    evaluated = {run.folder: run for runs in evaluated_runs(context).values() for run in runs}
    runs = [evaluated.get(plan.path(job), Run(plan.path(job))) for job in context.needed("train")]
    store = Store(plan.root / STORE)
    cure = "The results are safe in their run folders: run `quakemill register` once it works again."
    one_writer = file_lock(plan.root / PRIVATE / "locks/mlflow.lock")
    with one_writer, explained(tracking_uri(config.tracking, plan.root), cure):
        experiment = Experiment(config.tracking, context.job.task, plan.root)
        for job in context.needed("best"):
            log_search(experiment, read_json(plan.path(job) / "best.json"))
        versions = {}
        for run in runs:
            scores = _test_scores(run, config.evaluation.bootstrap) if run.evaluation else {}
            run_id = log_run(experiment, run, scores)
            if run.facts["role"] != "baseline":
                versions[run.folder] = register_version(experiment, run, run_id, _example(run, store), scores)
            if run.facts["role"] == "generator":
                experiment.client.set_registered_model_alias(experiment.name, "generator", versions[run.folder].version)
        contenders = [run for run in runs if run.folder in versions and np.isfinite(run.dev_error(measure))]
        if contenders:
            best = min(contenders, key=lambda run: (run.dev_error(measure), run.dev_mae))
            print(contest(experiment, versions[best.folder], best, _judge(context, store, best, measure)))


def _test_scores(run: Run, resamples: int) -> dict[str, float]:
    classes = run.results(CLASSES)
    return ClassScores([classes], resamples).headline() if len(classes) else summarise(score_runs([run], resamples))


def _example(run: Run, store: Store) -> np.ndarray:
    """An input of the served model: an unfiltered window, or for a generator a magnitude."""
    if run.facts["role"] == "generator":
        return store.metadata["magnitude"].to_numpy()[store.earthquakes("train")[:1]]
    unfiltered = AnyWindow(samples=run.facts["window"]["samples"], highpass_hz=None)
    return Windows(store, unfiltered).protocol(store.rows("dev")[:1]).windows


def _judge(context: Context, store: Store, best: Run, measure: str) -> Judge:
    def magnitude_error(model: Estimator, rows: np.ndarray) -> float:
        if model.card.unit != store.unit:
            raise QuakemillError(f"it takes {model.card.unit}")
        table = predict_records(model, store, rows)
        return float((table["predicted"] - table["magnitude"]).abs().mean())

    def error_in_classes(model: Estimator, rows: np.ndarray) -> float:
        if model.card.classes != windows.classes or model.card.window != windows.window:
            raise QuakemillError("it has other classes or another window")
        return class_error(predict_classes(model, windows, rows))

    if context.job.task == CLASSIFICATION:
        windows = class_windows(context, store, best.facts.get("fold"))
        return Judge(measure, store, windows.usable("dev"), error_in_classes)
    if context.job.task == MONITORING:
        return Judge(
            measure, store, store.rows("dev"), lambda model, rows: pick_error(predict_picks(model, store, rows))
        )
    return Judge(measure, store, store.earthquakes("dev"), magnitude_error)
