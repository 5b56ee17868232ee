"""Scores on the test split, and the leaderboard."""

import numpy as np
import pandas as pd

from quakemill.data.store import Store
from quakemill.evaluation.classes import METRICS, ClassScores
from quakemill.evaluation.leaderboard import describe
from quakemill.evaluation.runs import CLASSES, Run
from quakemill.evaluation.verdicts import EVENT_F1, F1, PAIRED_COLUMNS
from quakemill.layout import STORE
from quakemill.models.storage import read_model
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.compare import evaluated_runs, publish
from quakemill.pipeline.studies.classification.labels import class_windows
from quakemill.pipeline.studies.classification.windows import predict_classes

_HEADLINE = [*METRICS[:-1], "event_f1", "event_balanced_accuracy", "event_auc", "dev_f1"]


def evaluate(context: Context) -> None:
    store = Store(context.plan.root / STORE)
    for job in context.needed("train"):
        model = read_model(context.plan.path(job), use_gpu=True)
        windows = class_windows(context, store, job.fold, model.card.window)
        (context.out / job.folder.name).mkdir()
        rows = predict_classes(model, windows, windows.usable("test"))
        rows.to_parquet(context.out / job.folder.name / CLASSES, index=False)


def rows_by_seed(runs: list[Run]) -> list[pd.DataFrame]:
    """Each seed's test rows. With folds they are pooled, so that every record is there once."""
    seeds = dict.fromkeys(run.facts["seed"] for run in runs)
    return [
        pd.concat([run.results(CLASSES) for run in runs if run.facts["seed"] == seed], ignore_index=True)
        for seed in seeds
    ]


def compare(context: Context) -> None:
    runs, resamples = evaluated_runs(context), context.plan.config.evaluation.bootstrap
    scores = {name: ClassScores(rows_by_seed(runs[name]), resamples, runs[name][0].is_seeded) for name in runs}
    rows, each = [], []
    for name, scored in scores.items():
        on_dev = {"dev_f1": 1 - np.mean([run.dev_error("dev_class_error") for run in runs[name]])}
        paired = (
            scored.against(scores["majority"], F1, scores.values())
            if name != "majority" and "majority" in scores
            else {}
        )
        rows.append(
            {"model": name, "seeds": len(scored.by_seed)} | scored.headline() | on_dev | describe(runs[name]) | paired
        )
        for key, value in scored.by_seed.filter(like=":").mean().items():
            metric, _, label = str(key).partition(":")
            each.append({"model": name, "class": label, "metric": metric, "value": value})
    board = pd.DataFrame(rows).sort_values("dev_f1", ascending=False, kind="stable")
    board = board.reindex(columns=list(dict.fromkeys(["model", *_HEADLINE, "run", "verdict", *board.columns])))
    # Here the paired table holds each model against the feature baseline, which is the one to beat.
    paired_rows = [
        {"variant": name, "base": "features", "metric": metric.name, "value": scores[name].by_seed[metric.name].mean()}
        | {
            key.removeprefix(f"{metric.name}_"): value
            for key, value in scores[name].against(scores["features"], metric, scores.values()).items()
        }
        for name in board.loc[board["kind"] == "network", "model"]
        for metric in (F1, EVENT_F1)
        if "features" in scores
    ]
    columns = ["variant", "base", "metric", "value", "difference", *PAIRED_COLUMNS]
    tables = {
        "leaderboard": board,
        "ablation": pd.DataFrame(paired_rows, columns=columns),
        "classes": pd.DataFrame(each),
    }
    publish(context, tables, _HEADLINE)
