"""tune: a job a trial, and one that picks the best. Only dev is looked at."""

import logging
from typing import Any

from quakemill.data.store import Store
from quakemill.errors import QuakemillError, SettingsError
from quakemill.evaluation.calibration import FOLD_COLUMNS
from quakemill.files import digest, read_json, write_json
from quakemill.layout import PRIVATE, STORE
from quakemill.pipeline.engine.runner import Context
from quakemill.training.search import Pruner, Result, SharedSearch

logger = logging.getLogger(__name__)
FORMAT = 1
_TRIAL = "trial.json"


def trial(context: Context) -> str:
    from quakemill.pipeline.steps.train import fit, windows_for

    entry, number = context.job.entry, context.job.number
    assert entry and entry.search
    study_name = context.plan.work_key(context.plan.select(context.job.group)[0])
    journal = context.plan.root / PRIVATE / "journals" / f"{entry.name}-{study_name}.log"
    search = SharedSearch(entry, entry.search, journal, entry.name)
    asked = search.ask(number, _finished_trials(context))
    result: dict[str, Any] = {"format": FORMAT, "number": number, "key": context.key, "values": asked.params}
    try:
        budget = {"epochs": entry.search.epochs} if entry.search.epochs else {}
        options, recipe = entry.resolve(budget | asked.params)
        windows = windows_for(context, Store(context.plan.root / STORE))
        _, curves = fit(context, windows, options, recipe, entry.search.seed, Pruner(asked))
        pruned = len(curves) < recipe.epochs and Pruner(asked)(curves)
        result |= {"state": "pruned" if pruned else "complete", "dev_mae": [e["dev_mae"] for e in curves]}
        closest = min(curves, key=lambda epoch: epoch["dev_mae"])
        result["dev_folds"] = {name: closest[name] for name in FOLD_COLUMNS if name in closest}
    except SettingsError as error:
        logger.info(f"{context.job.name}: failed, and the search goes on. {error}")
        result |= {"state": "fail", "dev_mae": [], "error": str(error)}
    search.share([result])
    write_json(context.out / _TRIAL, result)
    return digest(result)


def best(context: Context) -> str:
    entry, trials = context.job.entry, _finished_trials(context)
    assert entry and entry.search
    complete = [result for result in trials if result["state"] == "complete"]
    if not complete:
        raise QuakemillError(
            f"params.yaml: models.{entry.name}.tune: no trial finished. {trials[0].get('error', '')} "
            "Narrow the search space."
        )
    winner = min(complete, key=lambda result: min(result["dev_mae"]))
    SharedSearch(entry, entry.search, context.out / "journal.log", entry.name).share(trials)
    (context.out / "journal.lock").unlink(missing_ok=True)
    summary = {"format": FORMAT, "name": entry.name, "number": winner["number"], "values": winner["values"]}
    write_json(context.out / "best.json", summary | {"key": context.key, "trials": trials})
    logger.info(f"{context.job.name}: trial {winner['number']} is best, with {winner['values']}")
    return digest(winner["values"])  # more trials with the same winner retrain nothing


def _finished_trials(context: Context) -> list[Result]:
    return [read_json(context.plan.path(job) / _TRIAL) for job in context.needed("trial")]
