"""tune: a job a trial, and one that picks the best. Only dev is looked at."""

import logging
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from quakemill.errors import QuakemillError, SettingsError
from quakemill.evaluation.calibration import FOLD_COLUMNS
from quakemill.evaluation.trials import Trial, dev_errors
from quakemill.files import digest, read_json, write_json
from quakemill.layout import PRIVATE, STORE
from quakemill.pipeline.engine.runner import Context
from quakemill.training.search import Pruner, SharedSearch

if TYPE_CHECKING:
    from quakemill.data.batches import Windows
    from quakemill.models.network import Network

logger = logging.getLogger(__name__)
FORMAT = 1
_TRIAL = "trial.json"


def trial(context: Context) -> str:
    """Try one setting. The monitoring study judges a picker by its picks, and otherwise magnitudes count."""
    from quakemill.data.store import Store
    from quakemill.evaluation.picking import dev_pick_error
    from quakemill.pipeline.steps.train import picks, windows_for

    windows = windows_for(context, Store(context.plan.root / STORE))
    if context.job.wildcards["task"] and picks(context):
        measure = partial(dev_pick_error, store=windows.store, samples=context.plan.config.window.samples)
        return run_trial(context, windows, {"dev_pick_error": measure})
    return run_trial(context, windows, {})


def run_trial(
    context: Context, windows: "Windows", measure: dict[str, Callable[["Network"], float]], **given_options: Any
) -> str:
    """Train with the next values. ``measure`` has the one dev error to lower, unless that is the trainer's MAE."""
    from quakemill.pipeline.steps.train import fit

    entry, number, name = context.job.entry, context.job.number, next(iter(measure), "dev_mae")
    assert entry and entry.search
    study_name = context.plan.work_key(context.plan.select(context.job.group)[0])
    journal = context.plan.root / PRIVATE / "journals" / f"{context.job.wildcards['model']}-{study_name}.log"
    search = SharedSearch(entry, entry.search, journal, entry.name)
    asked = search.ask(number, _finished_trials(context))
    result: Trial = {"format": FORMAT, "number": number, "key": context.key, "values": asked.params, "measure": name}
    try:
        budget = {"epochs": entry.search.epochs} if entry.search.epochs else {}
        options, recipe = entry.resolve(budget | asked.params | given_options)
        _, curves = fit(context, windows, options, recipe, entry.search.seed, Pruner(asked, name), measure)
        pruned = len(curves) < recipe.epochs and Pruner(asked, name)(curves)
        result |= {"state": "pruned" if pruned else "complete", name: [epoch[name] for epoch in curves]}
        closest = min(curves, key=lambda epoch: epoch[name])
        # They say how much choosing by magnitudes flatters dev's, which choosing by anything else does not.
        result["dev_folds"] = {fold: closest[fold] for fold in FOLD_COLUMNS if fold in closest and not measure}
    except SettingsError as error:
        logger.info(f"{context.job.name}: failed, and the search goes on. {error}")
        result |= {"state": "fail", name: [], "error": str(error)}
    search.share([result])
    write_json(context.out / _TRIAL, result)
    return digest(result)


def best(context: Context) -> str:
    job, trials = context.job, _finished_trials(context)
    assert job.entry and job.entry.search
    complete = [result for result in trials if result["state"] == "complete"]
    if not complete:
        raise QuakemillError(
            f"params.yaml: {job.wildcards['task'].replace('/', '.')}models.{job.entry.name}.tune: no trial finished. "
            f"{trials[0].get('error', '')} Narrow the search space."
        )
    winner = min(complete, key=lambda result: min(dev_errors(result)))
    SharedSearch(job.entry, job.entry.search, context.out / "journal.log", job.entry.name).share(trials)
    (context.out / "journal.lock").unlink(missing_ok=True)
    summary = {"format": FORMAT, "name": job.wildcards["model"], "number": winner["number"], "values": winner["values"]}
    write_json(context.out / "best.json", summary | {"key": context.key, "trials": trials})
    logger.info(f"{job.name}: trial {winner['number']} is best, with {winner['values']}")
    return digest(winner["values"])  # more trials with the same winner retrain nothing


def _finished_trials(context: Context) -> list[Trial]:
    return [read_json(context.plan.path(job) / _TRIAL) for job in context.needed("trial")]
