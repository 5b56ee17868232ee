"""The classification study's own steps."""

import numpy as np
import pandas as pd

from quakemill.data.class_batches import ClassWindows
from quakemill.data.classes import assign_places, read_labels, splits_of
from quakemill.data.splits import drop_summary
from quakemill.data.store import Store
from quakemill.evaluation.classes import METRICS, ClassScores, class_error, predict_classes
from quakemill.evaluation.leaderboard import describe
from quakemill.evaluation.runs import CLASSES, DEV_CLASSES, Run
from quakemill.files import digest, write_text
from quakemill.models.storage import read_model
from quakemill.steps.compare import evaluated_runs, publish, read_tables
from quakemill.steps.runner import Context
from quakemill.steps.train import fit_entry, save_run
from quakemill.study.jobs import DATA, REPORT, STORE

_LABELS = "labels.parquet"
_HEADLINE = [*METRICS[:-1], "event_f1", "event_balanced_accuracy", "event_auc", "dev_f1"]


def labels(context: Context) -> str:
    plan, settings = context.plan, context.plan.config.classification
    store = Store(plan.root / STORE)
    table = read_labels(plan.source, plan.config.data, store, settings.label, settings.classes, settings.samples)
    dropped = table[table["drop_reason"] != ""]
    if len(dropped):
        print(f"{drop_summary(dropped)}They are listed in {context.job.folder / _LABELS}.")
    assign_places(table, settings, plan.source)
    table.to_parquet(context.out / _LABELS, index=False)
    print(", ".join(f"{n:,} {name}" for name, n in table.dropna(subset="place")["label"].value_counts().items()))
    return digest([context.job.settings, _table_digest(table)])


def _table_digest(table: pd.DataFrame) -> int:
    return int(pd.util.hash_pandas_object(table).sum())


def class_windows(context: Context, store: Store, fold: int | None) -> ClassWindows:
    config, table = context.plan.config, pd.read_parquet(context.results / DATA / _LABELS)
    table["split"] = splits_of(table, config.classification, fold or 0)
    classes = sorted(table.dropna(subset="place")["label"].unique())
    return ClassWindows(store, config.window.of_length(config.classification.samples), table, classes)


def train(context: Context) -> None:
    store, fold = Store(context.plan.root / STORE), context.job.fold
    windows = class_windows(context, store, fold)
    fitted = fit_entry(context, windows, classes=len(windows.classes))
    known = {"label": context.plan.config.classification.label, "classes": windows.classes}
    fitted.model.card = fitted.model.card.model_copy(update=known)
    dev = predict_classes(fitted.model, windows, windows.usable("dev"))
    dev.to_parquet(context.out / DEV_CLASSES, index=False)
    fingerprint = digest([store.fingerprint, windows.window.samples, _table_digest(dev[["record", "label"]])])
    facts = {"dev_mae": None, "dev_class_error": class_error(dev), "dev_fingerprint": fingerprint}
    save_run(context, store, fitted, facts | ({} if fold is None else {"fold": fold}))


def evaluate(context: Context) -> None:
    store = Store(context.plan.root / STORE)
    for job in context.needed("train"):
        model, windows = read_model(context.plan.path(job), use_gpu=True), class_windows(context, store, job.fold)
        (context.out / job.folder.name).mkdir()
        rows = predict_classes(model, windows, windows.usable("test"))
        rows.to_parquet(context.out / job.folder.name / CLASSES, index=False)


def _by_seed(runs: list[Run]) -> list[pd.DataFrame]:
    """Each seed's test rows. With folds they are pooled, so that every record is there once."""
    seeds = dict.fromkeys(run.facts["seed"] for run in runs)
    return [
        pd.concat([run.results(CLASSES) for run in runs if run.facts["seed"] == seed], ignore_index=True)
        for seed in seeds
    ]


def compare(context: Context) -> None:
    runs = evaluated_runs(context)
    scores = {name: ClassScores(_by_seed(runs[name]), context.plan.config.evaluation.bootstrap) for name in runs}
    rows, each = [], []
    for name, scored in scores.items():
        on_dev = {"dev_f1": 1 - np.mean([run.dev_error("dev_class_error") for run in runs[name]])}
        paired = scored.against(scores["majority"], "f1") if name != "majority" and "majority" in scores else {}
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
        {"variant": name, "base": "features", "metric": metric, "value": scores[name].by_seed[metric].mean()}
        | {
            key.removeprefix(f"{metric}_"): value
            for key, value in scores[name].against(scores["features"], metric).items()
        }
        for name in board.loc[board["kind"] == "network", "model"]
        for metric in ("f1", "event_f1") * ("features" in scores)
    ]
    columns = ["variant", "base", "metric", "value", "difference", "difference_low", "difference_high", "verdict"]
    tables = {
        "leaderboard": board,
        "ablation": pd.DataFrame(paired_rows, columns=columns),
        "classes": pd.DataFrame(each),
    }
    publish(context, tables, _HEADLINE)


def report(context: Context) -> None:
    from quakemill.report.classification import render_classification
    from quakemill.steps.report import frame_of

    plan, runs = context.plan, evaluated_runs(context)
    windows = class_windows(context, Store(plan.root / STORE), None)
    predictions = {name: _by_seed(model_runs)[0] for name, model_runs in runs.items()}
    page = render_classification(
        frame_of(context, windows.store, runs), windows, predictions, read_tables(context), context.out
    )
    write_text(context.results / REPORT, page)
    print(f"Open {context.results / REPORT}")
