"""`quakemill predict --plot`: up to an hour of one sensor, with its picks."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quakemill.report.style import CURVE_COLOURS, STYLE
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE

_ROW_S = 600
_COLUMNS_OF_PIXELS = 2500


def plot_traces(
    path: Path,
    title: str,
    start: float,
    motion: np.ndarray,
    curves: Mapping[str, np.ndarray],
    picks: Sequence[dict[str, Any]],
) -> None:
    """Rows of ten minutes, each scaled to its own peak. ``start`` is in seconds since 1970."""
    row_samples = min(_ROW_S * SAMPLING_RATE, motion.shape[-1])
    firsts = range(0, max(motion.shape[-1] - SAMPLING_RATE, 1), row_samples)
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(14, 0.8 + 2.1 * len(firsts)))
        axes = figure.subplots(len(firsts), squeeze=False)[:, 0]
        for axis, first in zip(axes, firsts, strict=True):
            row, begins = slice(first, first + row_samples), start + first / SAMPLING_RATE
            peak = max(np.abs(motion[:, row]).max(), 1e-30)
            for place, channel in enumerate(motion[:, row] / peak):
                _draw(axis, channel - 1.3 * place, color="#222222", linewidth=0.4)
            for name, values in curves.items():
                _draw(axis, values[row] - 4.7, color=CURVE_COLOURS[name], linewidth=0.7, label=name)
            for pick in picks:
                _mark(axis, pick, pick["time"] - begins, row_samples / SAMPLING_RATE)
            clock = datetime.fromtimestamp(round(begins), UTC)
            axis.set(xlim=(0, row_samples / SAMPLING_RATE), ylim=(-4.8 if curves else -3.7, 2))
            axis.set_title(f"from {clock:%Y-%m-%d %H:%M:%S} UTC, peak {peak:.1e}", loc="left")
            axis.set_yticks(-1.3 * np.arange(3), COMPONENTS)
        axes[-1].set_xlabel("Seconds. Numbers are magnitudes; ? marks a flagged one.")
        if curves:
            figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
        figure.suptitle(title)
        figure.savefig(path, dpi=110, format="png")


def _draw(axis: Axes, values: np.ndarray, **look: Any) -> None:
    """Only the extremes of each column of pixels, which looks the same and is quick."""
    step = max(len(values) // _COLUMNS_OF_PIXELS, 1)
    firsts = np.arange(0, len(values), step)
    extremes = np.column_stack([np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)])
    axis.plot(firsts.repeat(2) / SAMPLING_RATE, extremes.ravel(), **look)


def _mark(axis: Axes, pick: dict[str, Any], second: float, length: float) -> None:
    if 0 <= second < length:
        colour = CURVE_COLOURS.get(pick["phase"], "grey")
        axis.vlines(second, -3.6, 1.1, color=colour, linewidth=0.7)
        if "magnitude" in pick:
            label = f"{pick['magnitude']:.1f}" + ("?" if pick["flags"] else "")
            axis.text(second, 1.15, label, color=colour, fontsize=7, ha="center", va="bottom", rotation=90)
