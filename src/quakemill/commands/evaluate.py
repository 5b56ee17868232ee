"""`quakemill evaluate`: what it prints and writes."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from quakemill.commands.score import Scored, score_models
from quakemill.config.schema import Evaluation
from quakemill.evaluation.bootstrap import Bootstrap
from quakemill.evaluation.drift import ALL, drift_table
from quakemill.evaluation.leaderboard import scores_on_test
from quakemill.evaluation.runs import RUN, Run
from quakemill.evaluation.verdicts import F1, MAE, P_F1, S_F1, Metric, corrected_together
from quakemill.files import atomic, read_json, write_json
from quakemill.pipeline.engine.receipts import RECEIPT

_HEADLINE = (
    *("mae", "rmse", "event_mae", "coverage90", "p_f1", "s_f1", "detection_f1", "false_picks_per_hour"),
    *("f1", "balanced_accuracy", "auc"),
)
_ENDS = ("difference_low", "difference_high")
_MOST_STATIONS = 20  # that are printed


def evaluate(references: list[str], data: Path, split: str | None, out: Path | None, predictions: Path | None) -> None:
    """Score the models, print the tables, and write the metrics to ``out`` and the rows to ``predictions``."""
    models = score_models(references, data, split)
    if len(models) == 1:
        _print_scores(models[0].metrics)
    else:
        _print_comparison(models)
    for model in models:
        _print_drift(model)
    if out:
        write_json(out, models[0].metrics if len(models) == 1 else {"models": [model.metrics for model in models]})
    if predictions:
        rows = [model.rows.assign(run=model.metrics["run"]) if len(models) > 1 else model.rows for model in models]
        with atomic(predictions) as temporary:
            pd.concat(rows).to_parquet(temporary, index=False)


def _with_interval(metrics: dict[str, Any], name: str) -> str:
    return f"{metrics[name]:.3f} [{metrics[f'{name}_low']:.3f}, {metrics[f'{name}_high']:.3f}]"


def _print_scores(metrics: dict[str, Any]) -> None:
    print("{model} on {data} data ({split}), with 95% intervals:".format(**metrics))
    for name in _HEADLINE:
        if math.isfinite(metrics.get(name, math.nan)):
            print(f"  {name:22}{_with_interval(metrics, name)}")


def _rows_for(metric: Metric, models: list[Scored]) -> Iterator[dict[str, Any]]:
    """Yield a row for each model that has the metric, paired by event with the first. Add that to its metrics too."""
    base: tuple[str, Bootstrap] | None = None
    for model in models:
        if not math.isfinite(model.metrics.get(metric.name, math.nan)):
            continue
        name, scores = model.metrics["run"], next(scores for scores in model.scores if metric.name in scores.table)
        row: dict[str, Any] = {
            "metric": metric.name,
            "model": name,
            "value": _with_interval(model.metrics, metric.name),
        }
        if base is None:
            base = name, scores
        else:
            paired = scores.against(base[1], metric) | {"with": base[0]}
            model.metrics.setdefault("paired", {})[metric.name] = paired
            ends = (paired.get(key, math.nan) for key in (f"{metric.name}_difference", *_ENDS))
            row["minus the first"] = "{:+.3f} [{:+.3f}, {:+.3f}]".format(*ends)
        yield row


def _print_comparison(models: list[Scored]) -> None:
    rows = [row for metric in (MAE, P_F1, S_F1, F1) for row in _rows_for(metric, models)]
    paired = {(m.metrics["run"], name): one for m in models for name, one in m.metrics.get("paired", {}).items()}
    if paired:
        (corrected,) = corrected_together([pd.DataFrame(paired.values())])
        for one, final in zip(paired.values(), corrected.to_dict("records"), strict=True):
            one |= {key: final[key] for key in ("verdict", "p_holm", "detectable_difference")}
    for row in (row for row in rows if "minus the first" in row):
        row["verdict"] = paired[row["model"], row["metric"]]["verdict"]
    first = models[0].metrics
    events = pd.concat([model.rows["event"] for model in models]).replace("", None).nunique()
    print(
        f"On {first['data']} data ({first['split']}): {events:,} events that none was trained on, with 95% intervals."
    )
    if first["events_left_out"]:
        print(f"{first['events_left_out']:,} others were in the training of a model, and are left out.")
    print(pd.DataFrame(rows).fillna("").to_string(index=False))


def _own_test_scores(reference: str, run: Run) -> dict[str, float]:
    """Return a model's scores on the test split of its own study. They are empty if it has none."""
    if reference.startswith("models:/"):
        from quakemill.tracking.registry import logged_test_scores, registry_near

        return logged_test_scores(reference, registry_near(Path(), reference))
    if not (run.folder / RUN).is_file():
        return {}
    folder = run.folder.resolve()
    evaluations = folder.parent.parent.parent / "evaluations" / folder.parent.name
    if not all((place / RECEIPT).is_file() for place in (folder, evaluations)):
        return {}
    # After a retraining, the evaluation beside it may still be that of the weights before.
    if read_json(folder / RECEIPT).get("digest") not in read_json(evaluations / RECEIPT).get("needs", {}).values():
        return {}
    return scores_on_test(Run(folder, evaluations / folder.name), Evaluation().bootstrap)


def _print_drift(model: Scored) -> None:
    """Print how the model does by month and by station, and add that to its metrics."""
    own_test = _own_test_scores(model.metrics["run"], model.run)
    table = drift_table(model.new_to_it, model.months, own_test) if model.new_to_it else pd.DataFrame()
    known = model.run.stations()
    new = None if known is None else sorted(set(model.rows["station"]) - set(known))
    model.metrics.update(drift=table.to_dict("records"), new_stations=new)
    if table.empty:
        return
    verdict = table.loc[table["group"] == ALL, "drift"].iloc[0] or "unknown, since it has no test scores of its own"
    print(f"\nDrift of {model.metrics['run']}, on events that it was not trained on: {verdict}.")
    stations = table[table["by"] == "station"]
    stations = stations.assign(fine=~stations["drift"].str.startswith("worse")).sort_values("fine", kind="stable")
    shown = table.drop(stations.index[_MOST_STATIONS:]).drop(columns="by").astype({"events": "Int64"})
    print(shown.astype({"events": "str"}).to_string(index=False, na_rep="", float_format="{:.3f}".format))
    if len(stations) > _MOST_STATIONS:
        print(f"{len(stations) - _MOST_STATIONS:,} more stations are in the file that `--out` writes.")
    if new is None:
        print("It has no record of the stations that it was trained on.")
    else:
        more = f", and {len(new) - _MOST_STATIONS:,} more" if len(new) > _MOST_STATIONS else ""
        print(f"Stations that are new to it: {', '.join(new[:_MOST_STATIONS]) or 'none'}{more}.")
