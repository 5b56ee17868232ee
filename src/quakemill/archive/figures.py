"""The figures of a catalogue's page. Times are in seconds since 1970."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from quakemill.catalog.health import FIGURES
from quakemill.catalog.network_magnitudes import has_flag
from quakemill.catalog.region import map_around
from quakemill.catalog.solutions import LOCATION_FLAGS
from quakemill.report.style import ACCENT, CURVE_COLOURS, INK, MUTED, WIDTH, panels
from quakemill.tables.fields import as_times

_MOST_LABELS = 60
_SCALES = {"magnitude": ("learnt", INK), "ml": ("ML", ACCENT)}
_STATUS_COLOURS = {"found": INK, "missed": ACCENT, "new": "#009E73"}
_HEALTH_COLOURS = dict(
    zip(["", *FIGURES], ["#d5dde3", "#D55E00", "#E69F00", "#CC79A7", "#0072B2", "#009E73", "#333333"], strict=True)
)


def size_of(events: pd.DataFrame) -> pd.Series:
    return events["magnitude"].fillna(events["ml"])


def _dots(axis: Axes, x: Any, y: Any, events: pd.DataFrame) -> None:
    """Larger for larger events, and hollow where flagged."""
    size = size_of(events).fillna(size_of(events).min()).fillna(0)
    area = (6 if len(events) < 2000 else 1.5) * 1.9 ** (size - size.quantile(0.1)).clip(-1, 6)
    for is_flagged, label in ((True, "flagged"), (False, "not flagged")):
        rows = has_flag(events["flags"], LOCATION_FLAGS).to_numpy() == is_flagged
        look: dict[str, Any] = (
            {"facecolors": "none", "edgecolors": MUTED} if is_flagged else {"color": INK, "alpha": 0.6}
        )
        axis.scatter(np.asarray(x)[rows], np.asarray(y)[rows], s=area[rows], linewidths=0.6, label=label, **look)


def map_and_section(events: pd.DataFrame, sites: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(WIDTH, 5.2))
    plan, section = figure.subplots(1, 2, width_ratios=(1.15, 1))
    middle = sites["longitude"].iloc[0]

    def unwrapped(longitude: pd.Series) -> pd.Series:
        return (longitude - middle + 180) % 360 + middle - 180

    _dots(plan, unwrapped(events["longitude"]), events["latitude"], events)
    plan.scatter(
        unwrapped(sites["longitude"]), sites["latitude"], s=45, color=ACCENT, marker="^", label="station", zorder=3
    )
    if len(sites) <= _MOST_LABELS:
        for name, x, y in zip(sites.index, unwrapped(sites["longitude"]), sites["latitude"], strict=True):
            plan.annotate(name.partition(".")[2], (x, y), (4, 4), textcoords="offset points", fontsize=7)
    plan.set_aspect(1 / max(np.cos(np.radians(sites["latitude"].mean())), 0.05), "datalim")
    plan.xaxis.set_major_formatter(FuncFormatter(lambda degrees, _: f"{(degrees + 180) % 360 - 180:g}"))
    plan.locator_params(nbins=6)
    plan.set(xlabel="Longitude", ylabel="Latitude")
    figure.legend(*plan.get_legend_handles_labels(), loc="outside upper left", ncols=3)
    if len(events):
        places = np.column_stack(
            map_around(events["latitude"], events["longitude"])(events["longitude"], events["latitude"])
        )
        places -= np.median(places, 0)
        core = places[np.hypot(*places.T) <= np.quantile(np.hypot(*places.T), 0.9)]
        azimuth = np.degrees(np.arctan2(*np.linalg.eigh(core.T @ core)[1][:, -1])) % 180
        _dots(section, places @ [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))], events["depth_km"], events)
        section.set_xlabel(f"km along the events' long axis, towards N{azimuth:.0f}°E")
    section.invert_yaxis()
    section.set_ylabel("Depth below sea level, km")
    return figure


def magnitudes(events: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(WIDTH, 3.4))
    in_time, counts = figure.subplots(1, 2, width_ratios=(2, 1))
    for column, (label, colour) in _SCALES.items():
        sized = events.dropna(subset=column)
        if len(sized):
            in_time.scatter(
                as_times(sized["time"]), sized[column], s=8, color=colour, alpha=0.6, linewidths=0, label=label
            )
            counts.step(np.sort(sized[column]), np.arange(len(sized), 0, -1), color=colour, where="pre")
    in_time.xaxis.set_major_formatter(ConciseDateFormatter(in_time.xaxis.get_major_locator()))
    in_time.set(xlabel="Time, UTC", ylabel="Magnitude")
    counts.set(xlabel="Magnitude", ylabel="Events of this size or more", yscale="log")
    counts.yaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:g}"))
    counts.yaxis.set_minor_formatter(FuncFormatter(lambda *_: ""))
    figure.legend(*in_time.get_legend_handles_labels(), loc="outside upper left", ncols=2)
    return figure


def station_residuals(histograms: dict[tuple[str, str], np.ndarray], edges: np.ndarray) -> Figure:
    sites = sorted({site for site, _ in histograms})
    figure = Figure(figsize=(WIDTH, 1.2 + 0.22 * min(len(sites), 200)))
    axes = figure.subplots(1, 2, sharey=True, sharex=True)
    for axis, phase in zip(axes, "PS", strict=True):
        for row, site in enumerate(sites):
            if (counts := histograms.get((site, phase))) is not None:
                places = np.searchsorted(counts.cumsum() / counts.sum(), [0.25, 0.5, 0.75])
                low, middle, high = ((edges[:-1] + edges[1:]) / 2)[places]
                axis.errorbar(middle, row, xerr=[[middle - low], [high - middle]], fmt="o", color=CURVE_COLOURS[phase])
        axis.axvline(0, color=MUTED, linewidth=0.6)
        axis.set_xlabel(f"{phase}: picked less predicted, s")
        axis.locator_params("x", nbins=5)
    axes[0].set_yticks(range(len(sites)), sites)
    axes[0].set_ylim(len(sites) - 0.5, -0.5)
    return figure


def stations_against_days(health: pd.DataFrame) -> Figure:
    """Draw a cell for each station and day. Of a large network, the stations with a flag come first."""
    state = health["flags"].str.partition(" ")[0].map({flag: number for number, flag in enumerate(_HEALTH_COLOURS)})
    cells = health.assign(state=state).pivot(index="station", columns="day", values="state").astype(float)
    if len(cells) > _MOST_LABELS:
        cells = cells.loc[(cells > 0).sum(axis=1).sort_values(ascending=False, kind="stable").index[:_MOST_LABELS]]
    figure = Figure(figsize=(WIDTH, 1.3 + 0.2 * len(cells)))
    axis, colours = figure.subplots(), ListedColormap(list(_HEALTH_COLOURS.values()))
    lines = 0.8 * (cells.shape[1] <= _MOST_LABELS)
    axis.pcolormesh(cells, cmap=colours, vmin=-0.5, vmax=colours.N - 0.5, edgecolors="white", linewidth=lines)
    shown = np.unique(np.linspace(0, cells.shape[1] - 1, 7).round().astype(int))
    axis.set_xticks(shown + 0.5, cells.columns[shown])
    axis.set_yticks(np.arange(len(cells)) + 0.5, cells.index)
    axis.set_ylim(len(cells), 0)
    axis.grid(False)
    patches = [Patch(color=colour, label=flag.replace("_", " ") or "sound") for flag, colour in _HEALTH_COLOURS.items()]
    figure.legend(handles=patches, loc="outside upper left", ncols=len(patches))
    return figure


def against_bulletin(comparison: pd.DataFrame) -> Figure:
    figure, (counts, place, depth, size) = panels(4, 2, 3.2)
    magnitude = comparison["bulletin_magnitude"].fillna(size_of(comparison))
    if magnitude.notna().any():
        bins = np.arange(np.floor(2 * magnitude.min()) / 2, magnitude.max() + 0.51, 0.5).tolist()
        groups = [magnitude[comparison["status"] == status].dropna() for status in _STATUS_COLOURS]
        counts.hist(groups, bins, stacked=True, color=list(_STATUS_COLOURS.values()), label=list(_STATUS_COLOURS))
        counts.legend()
    counts.set(xlabel="Magnitude: the bulletin's, or ours for a new event", ylabel="Events")
    found = comparison[comparison["status"] == "found"]
    east = ((found["longitude"] - found["bulletin_longitude"] + 180) % 360 - 180) * np.cos(
        np.radians(found["latitude"])
    )
    place.scatter(111.2 * east, 111.2 * (found["latitude"] - found["bulletin_latitude"]), s=10, color=INK, alpha=0.6)
    place.axhline(0, color=MUTED, linewidth=0.6)
    place.axvline(0, color=MUTED, linewidth=0.6)
    place.set_aspect(1, "datalim")
    place.set(xlabel="km east of the bulletin's epicentre", ylabel="km north of it")
    depth.scatter(found["bulletin_depth_km"], found["depth_km"], s=10, color=INK, alpha=0.6)
    depth.set(xlabel="The bulletin's depth, km", ylabel="Our depth, km")
    for column, (label, colour) in _SCALES.items():
        size.scatter(found["bulletin_magnitude"], found[column], s=10, color=colour, alpha=0.6, label=label)
    size.set(xlabel="The bulletin's magnitude", ylabel="Our magnitude")
    size.legend()
    for axis in (depth, size):
        axis.axline((2, 2), slope=1, color=MUTED, linewidth=0.6)
    return figure
