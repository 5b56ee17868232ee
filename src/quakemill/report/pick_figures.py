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
from quakemill.report.style import CURVE_COLOURS, panels, side_legend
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
