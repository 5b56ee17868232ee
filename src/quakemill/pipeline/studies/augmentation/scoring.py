"""The leaderboard, and the arms against each other."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from quakemill.data.store import Store
from quakemill.evaluation.leaderboard import Comparison
from quakemill.evaluation.metrics import Scores
from quakemill.evaluation.runs import Run
from quakemill.evaluation.verdicts import MAE, PAIRED_COLUMNS, RMSE, Metric
from quakemill.layout import STORE
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.compare import evaluated_runs, publish
from quakemill.pipeline.studies.augmentation.measures import magnitude_edges
from quakemill.pipeline.studies.augmentation.settings import REAL, WITH_GENERATED, WITH_ORDINARY

_PAIRS = [(WITH_GENERATED, REAL), (WITH_ORDINARY, REAL), (WITH_GENERATED, WITH_ORDINARY)]


def compare(context: Context) -> None:
    runs, resamples = evaluated_runs(context), context.plan.config.evaluation.bootstrap
    comparison = Comparison(runs, resamples, picking=False)
    store = Store(context.plan.root / STORE)
    edges = magnitude_edges(store.metadata["magnitude"].to_numpy()[store.earthquakes("train")])
    rows = []
    for name, base in (pair for pair in _PAIRS if set(pair) <= runs.keys()):
        for low, high in [(-np.inf, np.inf), *pairwise(edges)]:
            for metric in (MAE, RMSE) if np.isinf([low, high]).all() else (MAE,):
                rows += _paired(runs[name], runs[base], metric, low, high, resamples)
    columns = ["variant", "base", "metric", "magnitudes", "records", "value", "difference"]
    columns += [*PAIRED_COLUMNS, "difference_seed_std", "seeds"]
    tables = {"leaderboard": comparison.leaderboard(runs), "ablation": pd.DataFrame(rows, columns=columns)}
    publish(context, tables, comparison.headline)


def _paired(
    runs: list[Run], base: list[Run], metric: Metric, low: float, high: float, resamples: int
) -> list[dict[str, Any]]:
    """A row for the test records from ``low`` up to ``high``, if there are any."""
    tables = [[(t := run.results())[t["magnitude"].between(low, high, "left")] for run in arm] for arm in (runs, base)]
    if tables[0][0].empty:
        return []
    ours, theirs = (Scores(seeds, resamples) for seeds in tables)
    paired = ours.against(theirs, metric)
    spans = {(True, True): "all", (True, False): f"below {high:g}", (False, True): f"{low:g} and above"}
    row = {
        "variant": runs[0].facts["name"],
        "base": base[0].facts["name"],
        "metric": metric.name,
        "magnitudes": spans.get((bool(np.isinf(low)), bool(np.isinf(high))), f"{low:g} to {high:g}"),
        "records": ours.counts["records"],
        "value": ours.by_seed[metric.name].mean(),
        "difference": paired[f"{metric.name}_difference"],
        "difference_seed_std": (ours.by_seed[metric.name] - theirs.by_seed[metric.name]).std(),
        "seeds": len(runs),
    }
    return [row | paired]
