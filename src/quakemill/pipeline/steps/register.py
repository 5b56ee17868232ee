"""register: bring MLflow up to date with the run folders."""

import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np

from quakemill.data.batches import Windows
from quakemill.data.store import Store
from quakemill.evaluation.contest import Judge, Measure
from quakemill.evaluation.leaderboard import scores_on_test
from quakemill.evaluation.runs import Run, best_by
from quakemill.files import read_json
from quakemill.layout import LEADERBOARD, MADE_BY, MLFLOW_LOCK, REPORT, SOURCE, STORE
from quakemill.locks import file_lock
from quakemill.models.settings import AnyWindow
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.compare import evaluated_runs
from quakemill.references import model_folder
from quakemill.tracking.aliases import CHAMPION, GENERATOR, Alias
from quakemill.tracking.champion import CONTESTED, Incumbent, contest
from quakemill.tracking.client import Experiment, explained, tracking_uri
from quakemill.tracking.logging import log_report, log_run, log_search
from quakemill.tracking.registry import register_version

logger = logging.getLogger(__name__)


def register(context: Context, measure: Measure, judge: Callable[[Context, Store, Run], Judge]) -> None:
    """Log each run and register each network. The new one with the lowest ``measure`` challenges the champion.

    ``judge`` gives the means to score any model on that run's dev data.
    """
    plan, config = context.plan, context.plan.config
    evaluated = {run.folder: run for runs in evaluated_runs(context).values() for run in runs}
    runs = [evaluated.get(plan.path(job), Run(plan.path(job))) for job in context.needed("train")]
    store = Store(plan.root / STORE)
    cure = "The results are safe in their run folders: run `quakemill register` once it works again."
    one_writer = file_lock(plan.root / MLFLOW_LOCK)
    with one_writer, explained(tracking_uri(config.tracking, plan.root), cure):
        experiment = Experiment(config.tracking, context.job.task, plan.root)
        for job in context.needed("best"):
            log_search(experiment, read_json(plan.path(job) / "best.json"))
        versions, report = {}, _report_files(context)
        for run in runs:
            scores = scores_on_test(run, config.evaluation.bootstrap) if run.evaluation else {}
            run_id = log_run(experiment, run, scores)
            if run.facts["role"] != "baseline":
                versions[run.folder] = register_version(experiment, run, run_id, _example(run, store), scores)
                if report:
                    log_report(experiment, run_id, report)
            if run.facts["role"] == "generator":
                Alias(experiment, GENERATOR).offer(str(versions[run.folder].version), "the study's generator")
        contenders = [run for run in runs if run.folder in versions and np.isfinite(run.dev_error(measure.name))]
        incumbent = incumbent_of(plan, context.job.task)
        # Each version gets one try, or luck would get many.
        if contenders and (incumbent or Alias(experiment, CHAMPION).holder):
            contenders = [run for run in contenders if CONTESTED not in versions[run.folder].tags]
        if contenders:
            best = best_by(contenders, (measure.name, "dev_mae"))
            version = str(versions[best.folder].version)
            logger.info(
                contest(experiment, version, best.label, judge(context, store, best), len(contenders), incumbent)
            )
        for run in contenders:
            experiment.client.set_model_version_tag(experiment.name, versions[run.folder].version, CONTESTED, "yes")


def incumbent_of(plan: Plan, task: str) -> Incumbent | None:
    """Return the model that did this study's task for a reviewed catalogue, if that is the source."""
    role = {"monitoring": "picker", "magnitude": "model"}.get(task)
    if not (role and (plan.root / SOURCE / MADE_BY).is_file()):
        return None
    models = read_json(plan.root / SOURCE / MADE_BY)
    return Incumbent(models[role], lambda: model_folder(models[role], Path(models["root"])))


def _report_files(context: Context) -> dict[Path, str]:
    """Return the files of the study's report, if it is up to date, each with its folder among a run's artifacts."""
    files: dict[Path, str] = {}
    for job in context.needed("report"):
        files |= dict.fromkeys((context.results / REPORT, context.results / LEADERBOARD), "report")
        files |= {path: "report/figures" for path in sorted(context.plan.path(job).iterdir()) if path.suffix == ".png"}
    return files


def _example(run: Run, store: Store) -> np.ndarray:
    """An input of the served model: an unfiltered window, or for a generator a magnitude."""
    if run.facts["role"] == "generator":
        return store.metadata["magnitude"].to_numpy()[store.earthquakes("train")[:1]]
    unfiltered = AnyWindow(samples=run.facts["window"]["samples"], highpass_hz=None)
    return Windows(store, unfiltered).protocol(store.rows("dev")[:1]).windows
