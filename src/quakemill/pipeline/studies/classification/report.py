"""The report of the classification study."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from quakemill.data.splits import split_unit
from quakemill.data.store import Store
from quakemill.evaluation.classes import by_event, confusion, probabilities_of
from quakemill.layout import STORE
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.compare import evaluated_runs, read_tables
from quakemill.pipeline.steps.report import frame_of, write_report
from quakemill.pipeline.studies.classification.labels import class_windows
from quakemill.pipeline.studies.classification.scoring import rows_by_seed
from quakemill.pipeline.studies.classification.windows import ClassWindows
from quakemill.report.data_figures import draw_record, identity
from quakemill.report.model_figures import Styles, Tables, learning_curves
from quakemill.report.render import Frame, render
from quakemill.report.style import line_styles, panels, side_legend

_MOST_CLASSES_SHOWN = 6


def report(context: Context) -> None:
    runs = evaluated_runs(context)
    windows = class_windows(context, Store(context.plan.root / STORE), None)
    predictions = {name: rows_by_seed(model_runs)[0] for name, model_runs in runs.items()}
    frame = frame_of(context, windows.store, runs)
    write_report(context, render_classification(frame, windows, predictions, read_tables(context), context.out))


def render_classification(
    frame: Frame, windows: ClassWindows, predictions: Tables, tables: Mapping[str, pd.DataFrame], folder: Path
) -> str:
    board, labels = tables["leaderboard"], windows.labels.assign(event=split_unit(frame.store.metadata))
    kept = labels[labels["drop_reason"] == ""]
    classes = kept.groupby("label").agg(records=("record", "size"), events=("event", "nunique")).reset_index()
    reasons = pd.concat([frame.store.dropped["drop_reason"], labels["drop_reason"]])
    networks = {name: frame.runs[name] for name in board.loc[board["kind"] == "network", "model"]}
    shown = {name: predictions[name] for name in board["model"] if name != "majority"}

    def draw() -> dict[str, Figure]:
        styles, figures = line_styles(board["model"]), {"examples": _examples(windows, kept)}
        if shown:
            rarest = classes.loc[classes["records"].idxmin(), "label"]
            figures |= {"confusion": _confusion(shown), "roc": _roc(shown, rarest, styles)}
        if curves := {name: [run.curves() for run in runs] for name, runs in networks.items()}:
            figures["curves"] = learning_curves(curves, styles, by_loss=True)
        return figures

    facts = {name: runs[0].facts for name, runs in networks.items()}
    return render(
        Path(__file__).with_suffix(".html"),
        frame,
        draw,
        folder,
        rows=board.to_dict("records"),
        paired=tables["ablation"].to_dict("records"),
        each=tables["classes"]
        .pivot(index=["model", "class"], columns="metric")["value"]
        .reset_index()
        .to_dict("records"),
        classes=classes.to_dict("records"),
        drops=reasons[reasons != ""].value_counts().to_dict(),
        origins={
            name: run.get("init_from", {}).get("reference") or run["options"]["pretrained"]
            for name, run in facts.items()
            if "pretrained" in run["options"]
        },
    )


def _examples(windows: ClassWindows, labels: pd.DataFrame) -> Figure:
    classes = list(labels.groupby("label"))[:_MOST_CLASSES_SHOWN]
    rows = np.array([part.index[round(share * (len(part) - 1))] for _, part in classes for share in (0.3, 0.7)])
    batch, (figure, axes) = windows.protocol(rows), panels(len(rows), 2, 2.1)
    for number, (axis, row) in enumerate(zip(axes, rows, strict=True)):
        draw_record(axis, batch, number)
        axis.set_title(f"{labels.at[row, 'label'][:30]}: {identity(windows.store.metadata.iloc[row])}")
    return figure


def _confusion(predictions: Tables) -> Figure:
    matrices = {
        f"{name}, per {level}": confusion(prepare(rows))
        for level, prepare in (("record", pd.DataFrame.copy), ("event", by_event))
        for name, rows in predictions.items()
    }
    columns = min(len(predictions), 4) if len(next(iter(matrices.values()))) <= _MOST_CLASSES_SHOWN else 2
    figure, axes = panels(len(matrices), columns, min(9.5 / columns, 4))
    for axis, (title, counts) in zip(axes, matrices.items(), strict=True):
        shares, names = counts.div(counts.sum(axis=1), axis=0).to_numpy(), [name[:14] for name in counts]
        axis.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), count in np.ndenumerate(counts.to_numpy()):
            colour = "white" if shares[row, column] > 0.6 else "black"
            axis.text(column, row, f"{count:,}", ha="center", va="center", color=colour, size=min(7, 60 / len(names)))
        axis.set_xticks(range(len(names)), names, rotation=90 if len(names) > 2 else 0)
        axis.set_yticks(range(len(names)), names, rotation=90 if len(names) == 2 else 0, va="center")
        axis.set_title(title)
    figure.supxlabel("Predicted class")
    figure.supylabel("True class")
    return figure


def _roc(predictions: Tables, positive: str, styles: Styles) -> Figure:
    figure, axes = panels(2, 2, 3.6)
    for axis, level, prepare in zip(axes, ("record", "event"), (pd.DataFrame.copy, by_event), strict=True):
        for name, records in predictions.items():
            rows = prepare(records)
            false_alarms, hits, _ = roc_curve(rows["label"] == positive, probabilities_of(rows)[positive])
            axis.plot(false_alarms, hits, label=name, linewidth=1, **styles[name])
        axis.plot([0, 1], [0, 1], color="black", linewidth=0.6)
        axis.set(xlabel="False positive rate", ylabel=f"Recall of {positive[:30]}", title=f"Per {level}")
    side_legend(figure, axes[0])
    return figure
