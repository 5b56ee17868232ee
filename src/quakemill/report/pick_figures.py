"""Figures of picks and detections."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from quakemill.data.batches import Batch
from quakemill.evaluation.pick_errors import BINNED
from quakemill.evaluation.picking import PHASES, candidates
from quakemill.report.data_figures import AXIS_LABELS, draw_record, identity
from quakemill.report.model_figures import Styles, Tables
from quakemill.report.style import CURVE_COLOURS, WIDTH, panels, side_legend, unlisted
from quakemill.signal.constants import SAMPLING_RATE

_MOST_STATIONS = 30


def residuals(picks: Tables, styles: Styles) -> Figure:
    figure, axes = panels(2, 2, 2.8)
    edges = np.arange(-0.515, 0.52, 0.03)  # three samples to a bin
    for axis, phase in zip(axes, PHASES, strict=True):
        for name, table in picks.items():
            found = candidates(table, phase)
            found = found[found["probability"] >= table[f"{phase}_threshold"].iloc[0]]
            axis.stairs(np.histogram(found["residual"], edges)[0], edges, label=name, **styles[name])
        axis.set(xlabel=f"{phase} pick − label (s)", ylabel="Picks")
    side_legend(figure, axes[0])
    return figure


def throughput(speeds: Mapping[str, dict[int, float]], styles: Styles) -> Figure:
    figure, (axis,) = panels(1, 1, 2.8)
    for name, by_size in speeds.items():
        axis.plot(list(by_size), list(by_size.values()), marker=".", label=name, **styles[name])
    axis.set(xlabel="Batch size", ylabel="Windows a second", xscale="log", ylim=(0, None))
    axis.set_xticks(list(by_size))
    axis.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.xaxis.set_minor_formatter(NullFormatter())
    side_legend(figure, axis)
    return figure


def precision_and_recall(table: pd.DataFrame, styles: Styles) -> Figure:
    figure, axes = panels(2, 2, 3.4)
    for axis, phase in zip(axes, PHASES, strict=True):
        for name, rows in table[table["phase"] == phase].groupby("model", sort=False):
            look, chosen = styles[str(name)], rows[rows["chosen"]]
            axis.plot(rows["recall"], rows["precision"], label=name, linewidth=1, **look)
            axis.plot(chosen["recall"], chosen["precision"], marker="o", label=unlisted(f"{name}, as chosen"), **look)
        axis.set(xlabel=f"{phase} recall at 0.1 s", ylabel=f"{phase} precision", xlim=(0, 1.02), ylim=(0, 1.02))
    side_legend(figure, axes[0])
    return figure


def breakdown(table: pd.DataFrame, styles: Styles) -> Figure:
    """For each phase, a row of recalls and one of residuals, against each quantity that the records have."""
    columns = [column for column in BINNED if (table["by"] == column).any()]
    scores = {"recall": "recall at 0.1 s", "residual_mean_s": "pick − label (s)", "residual_mae_s": "residual MAE (s)"}
    cells = list(product(PHASES, scores, columns))
    figure, axes = panels(len(cells), len(columns), 1.6)
    for axis, (phase, score, column) in zip(axes, cells, strict=True):
        for name, rows in table[(table["phase"] == phase) & (table["by"] == column)].groupby("model", sort=False):
            axis.plot(rows["median"], rows[score], marker=".", linewidth=1, label=name, **styles[str(name)])
        axis.set(xlabel=AXIS_LABELS[column], ylabel=f"{phase} {scores[score]}")
    side_legend(figure, axes[0])
    return figure


def by_station(table: pd.DataFrame, styles: Styles) -> Figure:
    """Recall and mean residual at the stations with the most labels."""
    stations = table[table["by"] == "station"]
    names = sorted(stations.groupby("group")["labels"].sum().nlargest(_MOST_STATIONS).index)
    stations = stations[stations["group"].isin(names)]
    cells = list(product(PHASES, {"recall": "recall at 0.1 s", "residual_mean_s": "pick − label (s)"}.items()))
    figure, axes = panels(len(cells), len(cells), 1 + 0.18 * len(names))
    for axis, (phase, (score, label)) in zip(axes, cells, strict=True):
        for name, rows in stations[stations["phase"] == phase].groupby("model", sort=False):
            axis.scatter(rows[score], rows["group"].map(names.index), s=9, color=styles[str(name)]["color"], label=name)
        axis.set_yticks(range(len(names)), [station[:20] for station in names])
        axis.tick_params(labelleft=axis is axes[0])
        axis.set(xlabel=f"{phase} {label}", ylim=(len(names) - 0.5, -0.5))
        axis.grid(axis="y", alpha=0.3)
    side_legend(figure, axes[0])
    return figure


def examples(
    batch: Batch, records: pd.DataFrame, curves: Mapping[str, np.ndarray], remarks: Sequence[str] = ()
) -> Figure:
    """Each window with a picker's probabilities. ``remarks`` has a first line for each one's title."""
    figure, axes = panels(len(records), 2, 2.6)
    for number, axis in enumerate(axes):
        draw_record(axis, batch, number)
        axis.set(title="\n".join([*remarks[number : number + 1], identity(records.iloc[number])]), ylim=(-5.6, 1.2))
        overlay = axis.twinx()
        for name, values in curves.items():
            time = np.arange(values.shape[-1]) / SAMPLING_RATE
            overlay.plot(time, values[number], color=CURVE_COLOURS[name], linewidth=1, label=name)
        overlay.set(ylim=(0, 4), yticks=[0, 0.5, 1])
    side_legend(figure, overlay)
    return figure


def side_by_side(batch: Batch, record: pd.Series, curves: Mapping[str, Mapping[str, np.ndarray]]) -> Figure:
    """The first window of ``batch``, and below it each picker's probabilities for that window."""
    figure = Figure(figsize=(WIDTH, 2 + 0.75 * len(curves)))
    top, *axes = figure.subplots(1 + len(curves), sharex=True, height_ratios=[2.5, *[1] * len(curves)])
    draw_record(top, batch, 0)
    top.set(title=identity(record), xlabel="")
    limits, handles = top.get_xlim(), {}
    for axis, (model, own) in zip(axes, curves.items(), strict=True):
        for name, values in own.items():
            time = np.arange(values.shape[-1]) / SAMPLING_RATE
            (handles[name],) = axis.plot(
                time, values[0], color=CURVE_COLOURS[name], linewidth=1, label=f"{model} {name}"
            )
        for label in (batch.p_sample[0], batch.s_sample[0]):
            axis.axvline(label / SAMPLING_RATE, color="black", linewidth=0.5, linestyle=":")
        axis.set(xlim=limits, ylim=(0, 1.05), yticks=[0, 1])
        axis.annotate(model, (1, 0.95), xycoords="axes fraction", ha="right", va="top")
    axes[-1].set_xlabel("Time (s)")
    figure.legend(handles.values(), handles, loc="outside right upper")
    return figure
