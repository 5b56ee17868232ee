"""register: bring MLflow up to date with the run folders."""

import numpy as np
from filelock import FileLock

from quakemill.config.schema import MONITORING
from quakemill.data.batches import Windows
from quakemill.data.store import Store
from quakemill.evaluation.leaderboard import score_runs, summarise
from quakemill.evaluation.runs import Run, best_on_dev
from quakemill.files import read_json
from quakemill.steps.compare import evaluated_runs
from quakemill.steps.runner import Context
from quakemill.study.jobs import PRIVATE, STORE
from quakemill.tracking.champion import contest
from quakemill.tracking.client import Experiment, explained, tracking_uri
from quakemill.tracking.logging import log_run, log_search
from quakemill.tracking.registry import register_version


def register(context: Context) -> None:
    plan, config, picking = context.plan, context.plan.config, context.job.task == MONITORING
    evaluated = {run.folder: run for runs in evaluated_runs(context).values() for run in runs}
    runs = [evaluated.get(plan.path(job), Run(plan.path(job))) for job in context.needed("train")]
    store = Store(plan.root / STORE)
    unfiltered = Windows(store, config.window.model_copy(update={"highpass_hz": None}))
    example: np.ndarray = unfiltered.protocol(store.rows("dev")[:1]).windows
    cure = "The results are safe in their run folders: run `quakemill register` once it works again."
    one_writer = FileLock(plan.root / PRIVATE / "locks/mlflow.lock")
    with one_writer, explained(tracking_uri(config.tracking, plan.root), cure):
        experiment = Experiment(config.tracking, context.job.task, plan.root)
        for job in context.needed("best"):
            log_search(experiment, read_json(plan.path(job) / "best.json"))
        versions = {}
        for run in runs:
            scores = summarise(score_runs([run], config.evaluation.bootstrap)) if run.evaluation else {}
            run_id = log_run(experiment, run, scores)
            if run.facts["role"] != "baseline":
                versions[run.folder] = register_version(experiment, run, run_id, example, scores)
        contenders = [run for run in runs if run.folder in versions and np.isfinite(run.dev_error(picking))]
        if contenders:
            best = best_on_dev(contenders, picking)
            print(contest(experiment, versions[best.folder], best, store, picking))
