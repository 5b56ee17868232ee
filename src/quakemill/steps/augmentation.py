"""The augmentation study's own steps. Training and scoring are those of the magnitude study."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from quakemill.config.entries import GENERATOR, REAL, WITH_GENERATED, WITH_ORDINARY
from quakemill.config.schema import Data
from quakemill.data.index import read_index
from quakemill.data.store import Store, write_small_store
from quakemill.evaluation.leaderboard import Comparison
from quakemill.evaluation.metrics import Scores
from quakemill.evaluation.realism import magnitude_edges
from quakemill.evaluation.runs import Run
from quakemill.files import write_text
from quakemill.models.storage import read_model
from quakemill.steps.compare import evaluated_runs, publish, read_tables
from quakemill.steps.runner import Context
from quakemill.study.jobs import REPORT, STORE

_PAIRS = [(WITH_GENERATED, REAL), (WITH_ORDINARY, REAL), (WITH_GENERATED, WITH_ORDINARY)]


def generate(context: Context) -> str:
    """A SeisBench data set, and a store of it by the same path as any other data."""
    from quakemill.data.generated import write_generated

    config, settings = context.plan.config, context.plan.config.augmentation
    model: Any = read_model(context.plan.path(context.needed("train")[0]), use_gpu=True)
    dataset = context.out / "generated"
    bounds = settings.magnitudes or model.card.ranges["magnitude"]
    write_generated(model, bounds, settings.count, 0, settings.sampling_steps, dataset)
    data = Data(trim=config.data.trim)
    index = read_index(dataset, data)
    return write_small_store(context.out, dataset, index, index.records["split"] == "train", data).fingerprint


def compare(context: Context) -> None:
    runs, resamples = evaluated_runs(context), context.plan.config.evaluation.bootstrap
    comparison = Comparison(runs, resamples, picking=False)
    store = Store(context.plan.root / STORE)
    edges = magnitude_edges(store.metadata["magnitude"].to_numpy()[store.earthquakes("train")])
    rows = []
    for name, base in (pair for pair in _PAIRS if set(pair) <= runs.keys()):
        for low, high in [(-np.inf, np.inf), *pairwise(edges)]:
            for metric in ("mae", "rmse") if np.isinf([low, high]).all() else ("mae",):
                rows += _paired(runs[name], runs[base], metric, low, high, resamples)
    columns = ["variant", "base", "metric", "magnitudes", "records", "value", "difference"]
    columns += ["difference_low", "difference_high", "verdict", "difference_seed_std", "seeds"]
    tables = {"leaderboard": comparison.leaderboard(runs), "ablation": pd.DataFrame(rows, columns=columns)}
    publish(context, tables, comparison.headline)


def _paired(
    runs: list[Run], base: list[Run], metric: str, low: float, high: float, resamples: int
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
        "metric": metric,
        "magnitudes": spans.get((bool(np.isinf(low)), bool(np.isinf(high))), f"{low:g} to {high:g}"),
        "records": ours.counts["records"],
        "value": ours.by_seed[metric].mean(),
        "difference": paired[f"{metric}_difference"],
        "difference_seed_std": (ours.by_seed[metric] - theirs.by_seed[metric]).std(),
        "seeds": len(runs),
    }
    return [row | paired]


def report(context: Context) -> None:
    from quakemill.report.augmentation import render_augmentation
    from quakemill.steps.report import frame_of

    plan, runs = context.plan, evaluated_runs(context)
    generators = [Run(plan.path(job)) for job in context.needed("train") if job.entry and job.entry.name == GENERATOR]
    realism = next((plan.path(job) for job in context.needed("realism")), None)
    frame = frame_of(context, Store(plan.root / STORE), runs | ({GENERATOR: generators} if generators else {}))
    write_text(context.results / REPORT, render_augmentation(frame, read_tables(context), realism, context.out))
    print(f"Open {context.results / REPORT}")
