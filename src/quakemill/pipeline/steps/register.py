"""register: bring MLflow up to date with the run folders."""

import logging
from collections.abc import Callable

import numpy as np

from quakemill.data.batches import Windows
from quakemill.data.store import Store
from quakemill.evaluation.leaderboard import score_runs, summarise
from quakemill.evaluation.runs import Run, best_by
from quakemill.files import read_json
from quakemill.layout import PRIVATE, STORE
from quakemill.locks import file_lock
from quakemill.models.settings import AnyWindow
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.compare import evaluated_runs
from quakemill.tracking.champion import Judge, contest
from quakemill.tracking.client import Experiment, explained, tracking_uri
from quakemill.tracking.logging import log_run, log_search
from quakemill.tracking.registry import register_version

logger = logging.getLogger(__name__)


def register(
    context: Context,
    measure: str,
    judge: Callable[[Store, Run], Judge],
    test_scores: Callable[[Run, int], dict[str, float]] = lambda run, resamples: summarise(
        score_runs([run], resamples)
    ),
) -> None:
    """The run with the lowest ``measure`` challenges the champion. ``judge`` scores both on that run's dev data."""
    plan, config = context.plan, context.plan.config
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
            scores = test_scores(run, config.evaluation.bootstrap) if run.evaluation else {}
            run_id = log_run(experiment, run, scores)
            if run.facts["role"] != "baseline":
                versions[run.folder] = register_version(experiment, run, run_id, _example(run, store), scores)
            if run.facts["role"] == "generator":
                experiment.client.set_registered_model_alias(experiment.name, "generator", versions[run.folder].version)
        contenders = [run for run in runs if run.folder in versions and np.isfinite(run.dev_error(measure))]
        if contenders:
            best = best_by(contenders, (measure, "dev_mae"))
            logger.info(contest(experiment, versions[best.folder], best, judge(store, best)))


def _example(run: Run, store: Store) -> np.ndarray:
    """An input of the served model: an unfiltered window, or for a generator a magnitude."""
    if run.facts["role"] == "generator":
        return store.metadata["magnitude"].to_numpy()[store.earthquakes("train")[:1]]
    unfiltered = AnyWindow(samples=run.facts["window"]["samples"], highpass_hz=None)
    return Windows(store, unfiltered).protocol(store.rows("dev")[:1]).windows
