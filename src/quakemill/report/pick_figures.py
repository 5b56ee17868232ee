"""Figures of picks and detections."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from quakemill.data.batches import Batch
from quakemill.evaluation.picking import PHASES, candidates
from quakemill.report.data_figures import draw_record, identity
from quakemill.report.model_figures import Styles, Tables
from quakemill.report.style import CURVE_COLOURS, WIDTH, panels, side_legend
from quakemill.signal.constants import SAMPLING_RATE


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


def examples(batch: Batch, records: pd.DataFrame, curves: Mapping[str, np.ndarray]) -> Figure:
    figure, axes = panels(len(records), 2, 2.6)
    for number, axis in enumerate(axes):
        draw_record(axis, batch, number)
        axis.set(title=identity(records.iloc[number]), ylim=(-5.6, 1.2))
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
            (handles[name],) = axis.plot(time, values[0], color=CURVE_COLOURS[name], linewidth=1)
        for label in (batch.p_sample[0], batch.s_sample[0]):
            axis.axvline(label / SAMPLING_RATE, color="black", linewidth=0.5, linestyle=":")
        axis.set(xlim=limits, ylim=(0, 1.05), yticks=[0, 1])
        axis.annotate(model, (1, 0.95), xycoords="axes fraction", ha="right", va="top")
    axes[-1].set_xlabel("Time (s)")
    figure.legend(handles.values(), handles, loc="outside right upper")
    return figure
