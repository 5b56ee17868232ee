"""register: bring MLflow up to date with the run folders."""

import numpy as np

from quakemill.data.batches import Windows
from quakemill.data.store import Store
from quakemill.errors import QuakemillError
from quakemill.evaluation.metrics import Scores
from quakemill.evaluation.runs import Run
from quakemill.files import read_json
from quakemill.steps.compare import evaluated_runs
from quakemill.steps.runner import Context
from quakemill.study.jobs import STORE
from quakemill.tracking.champion import contest
from quakemill.tracking.client import Experiment, explained, tracking_uri
from quakemill.tracking.logging import log_run, log_search
from quakemill.tracking.registry import register_version


def register(context: Context) -> None:
    plan, config = context.plan, context.plan.config
    evaluated = {run.folder: run for runs in evaluated_runs(context).values() for run in runs}
    runs = [evaluated.get(plan.path(job), Run(plan.path(job))) for job in context.needed("train")]
    if not runs:
        raise QuakemillError("results/runs: no run is up to date with params.yaml. Run `dvc pull` or the workflow.")
    store = Store(plan.root / STORE)
    unfiltered = Windows(store, config.window.model_copy(update={"highpass_hz": None}))
    example: np.ndarray = unfiltered.protocol(store.earthquakes("dev")[:1]).windows
    cure = "The results are safe in their run folders: run `quakemill register` once it works again."
    with explained(tracking_uri(config.tracking, plan.root), cure):
        experiment = Experiment(config.tracking, plan.root)
        for job in context.needed("best"):
            log_search(experiment, read_json(plan.path(job) / "best.json"))
        versions = []
        for run in runs:
            scores = Scores([run.results()], config.evaluation.bootstrap).summary() if run.evaluation else {}
            run_id = log_run(experiment, run, scores)
            if run.facts["role"] != "baseline":
                versions.append((register_version(experiment, run, run_id, example, scores), run))
        if versions:
            print(contest(experiment, *min(versions, key=lambda pair: pair[1].dev_mae), store))
