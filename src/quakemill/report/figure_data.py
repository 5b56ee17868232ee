"""The numbers that a figure shows, as a table. They are read from the figure, so they cannot differ from it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch
from matplotlib.ticker import FixedLocator

_COLUMNS = ["panel", "title", "series", "kind", "x_label", "x", "x_end", "y_label", "y", "y_end", "value", "name"]


def figure_data(figure: Figure) -> pd.DataFrame:
    """Return a row for each point, bin, interval, cell or corner. ``name`` is what the y axis calls that place."""
    parts = []
    for panel, axis in enumerate(figure.axes, 1):
        labels = {
            "x_label": axis.get_xlabel() or figure.get_supxlabel(),
            "y_label": axis.get_ylabel() or figure.get_supylabel(),
        }
        for number, (artist, kind, columns) in enumerate(_drawn(axis), 1):
            series = artist.get_label().removeprefix("_hidden ")  # as `unlisted` marks it
            part = pd.DataFrame(columns, dtype=float).assign(panel=panel, title=" ".join(axis.get_title().split()))
            part = part.assign(series=f"series {number}" if series[:1] in ("", "_") else series, kind=kind, **labels)
            parts.append(part.assign(name=part["y"].map(_tick_names(axis.yaxis))))
    return (
        pd.concat(parts).reindex(columns=_COLUMNS).dropna(axis=1, how="all")
        if parts
        else pd.DataFrame(columns=_COLUMNS)
    )


def _drawn(axis: Axes) -> Iterator[tuple[Any, str, dict[str, Any]]]:
    artist: Any
    for artist in axis.lines:
        if artist.get_transform() is axis.transData:  # the others are guides, such as the line at 0
            yield artist, "line", dict(zip("xy", artist.get_xydata().T, strict=True))
    for artist in axis.patches:
        if isinstance(artist, StepPatch):
            values, edges, _ = artist.get_data()
            yield artist, "bin", {"x": edges[:-1], "x_end": edges[1:], "y": values}
    for artist in axis.collections:
        if isinstance(artist, LineCollection):
            ends = np.reshape([segment for segment in artist.get_segments() if len(segment) == 2], (-1, 4))
            yield artist, "interval", dict(zip(("x", "y", "x_end", "y_end"), ends.T, strict=True))
        elif artist.get_transform() is axis.transData:
            yield artist, "outline", dict(zip("xy", artist.get_paths()[0].vertices.T, strict=True))
        elif len(offsets := np.ma.filled(artist.get_offsets(), np.nan)):
            counts = {} if artist.get_array() is None else {"value": artist.get_array()}
            yield artist, "point", dict(zip("xy", offsets.T, strict=True)) | counts
    for artist in axis.images:
        y, x = np.indices(artist.get_array().shape)
        yield artist, "cell", {"x": x.ravel(), "y": y.ravel(), "value": artist.get_array().ravel()}


def _tick_names(axis: Axis) -> dict[float, str]:
    if not isinstance(axis.get_major_locator(), FixedLocator):
        return {}
    places = list(axis.get_ticklocs())
    return dict(zip(places, axis.get_major_formatter().format_ticks(places), strict=True))
