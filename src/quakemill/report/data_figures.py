"""Figures of the data, and of single records."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quakemill.config.schema import SPLITS
from quakemill.data.batches import Batch
from quakemill.report.style import ACCENT, INK, MUTED, panels, side_legend, unlisted
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE

AXIS_LABELS = {"magnitude": "Catalogue magnitude", "distance_km": "Distance (km)", "snr_db": "SNR at P (dB)"}
_MOST_EPICENTRES, _MOST_NAMED_STATIONS = 5000, 30


def known_columns(records: pd.DataFrame) -> list[str]:
    return [column for column in AXIS_LABELS if records[column].notna().any()]


def distributions(records: pd.DataFrame) -> Figure:
    columns = known_columns(records) or ["snr_db"]
    figure, axes = panels(len(columns), len(columns), 2.4)
    for axis, column in zip(axes, columns, strict=True):
        edges = _bin_edges(records[column].dropna())
        for split, colour in zip(SPLITS, (MUTED, ACCENT, INK), strict=True):
            values = records.loc[records["split"] == split, column].dropna()
            axis.stairs(np.histogram(values, edges)[0], edges, color=colour, label=split)
        axis.set(xlabel=AXIS_LABELS[column], ylabel="Records")
    axes[0].legend()
    return figure


def _bin_edges(values: pd.Series) -> np.ndarray:
    """Bins that hold equally many steps of a rounded value, so that rounding makes no false peaks."""
    if values.empty:
        return np.arange(2)
    width = max(round((values.max() - values.min()) / 25, 1), 0.1)
    return np.arange(np.floor(values.min() * 10) / 10 - 0.0501, values.max() + width, width)


def draw_channels(axis: Axes, window: np.ndarray, colour: str = "#222222") -> None:
    time = np.arange(window.shape[-1]) / SAMPLING_RATE
    for place, channel in enumerate(window / max(np.abs(window).max(), 1e-30)):
        axis.plot(time, channel - 1.4 * place, color=colour, linewidth=0.3, label=unlisted(COMPONENTS[place]))
    axis.set(xlim=(0, time[-1]), xlabel="Time (s)")
    axis.set_yticks(-1.4 * np.arange(3), COMPONENTS)


def draw_record(axis: Axes, batch: Batch, number: int) -> None:
    draw_channels(axis, batch.windows[number])
    p_s = batch.p_sample[number] / SAMPLING_RATE
    s_s = batch.s_sample[number] / SAMPLING_RATE
    for phase, seconds, colour in (("P", p_s, INK), ("S", s_s, ACCENT)):
        if 0 <= seconds <= axis.get_xlim()[1]:
            axis.axvline(seconds, color=colour, linewidth=0.8, alpha=0.8)
            axis.annotate(
                f"{phase} ",
                (seconds, 1),
                xycoords=("data", "axes fraction"),
                color=colour,
                va="top",
                ha="right",
            )


def identity(record: pd.Series) -> str:
    distance = f", {record['distance_km']:.0f} km" if np.isfinite(record["distance_km"]) else ""
    return f"{record['event'][:30] or 'Noise'} at {record['station'][:20]}{distance}"


def examples(batch: Batch, records: pd.DataFrame, predictions: pd.DataFrame, unit: str) -> Figure:
    figure, axes = panels(len(records), 2, 2.3)
    for number, axis in enumerate(axes):
        record, row = records.iloc[number], predictions.iloc[number]
        draw_record(axis, batch, number)
        axis.set_title(
            f"{identity(record)}, peak {np.abs(batch.windows[number]).max():.1e} {unit}\n"
            f"catalogue {row.magnitude:.2f}, predicted {row.predicted:.2f} [{row.low90:.2f}, {row.high90:.2f}]"
        )
    return figure


def temporal(batch: Batch, records: pd.DataFrame, curves: Mapping[str, list[np.ndarray]], styles: Mapping) -> Figure:
    figure, axes = panels(len(records), 2, 2.3)
    for number, axis in enumerate(axes):
        record = records.iloc[number]
        draw_record(axis, batch, number)
        axis.set_title(identity(record))
        overlay = axis.twinx()
        samples = np.arange(batch.windows.shape[-1])
        label = record["magnitude"] * ~(samples < batch.p_sample[number])
        overlay.plot(samples / SAMPLING_RATE, label, color=MUTED, linestyle="--", label="label")
        for name, values in curves.items():
            overlay.plot(samples / SAMPLING_RATE, values[number], label=name, **styles[name])
        overlay.set_ylabel("Magnitude")
    side_legend(figure, overlay)
    return figure


def station_map(records: pd.DataFrame) -> Figure | None:
    """None if the metadata places no station."""
    if "station_latitude" not in records:
        return None
    stations = records.dropna(subset=["station_latitude", "station_longitude"]).drop_duplicates("station")
    if stations.empty:
        return None
    events = records[~records["is_noise"]].dropna(subset=["latitude", "longitude"]).drop_duplicates("event")
    events = events.sample(min(len(events), _MOST_EPICENTRES), random_state=0)
    # A network across 180° stays in one piece.
    longitudes = pd.concat([stations["station_longitude"], events["longitude"]])
    west = 0 if np.ptp(longitudes % 360) < np.ptp((longitudes + 180) % 360) - 1e-6 else -180
    figure, (axis,) = panels(1, 1, 4.5)
    for split, colour in zip(SPLITS, (MUTED, ACCENT, INK), strict=True):
        own = events[events["split"] == split]
        x = (own["longitude"] - west) % 360 + west
        axis.scatter(x, own["latitude"], s=4, color=colour, alpha=0.6, linewidths=0, label=f"{split} events")
    x, y = (stations["station_longitude"] - west) % 360 + west, stations["station_latitude"]
    axis.scatter(x, y, marker="^", s=22 if len(x) < 100 else 8, color="black", linewidths=0, label="stations")
    if len(x) <= _MOST_NAMED_STATIONS:
        codes = stations["station"].str.rsplit(".", n=2).str[0].str[:20]
        label_size = max(np.ptp(x), np.ptp(y)) * np.array([0.25, 0.06])
        named: list[tuple[float, float]] = []
        for code, place in dict(zip(codes, zip(x, y, strict=True), strict=True)).items():
            if not any((np.abs(np.subtract(place, other)) < label_size).all() for other in named):
                axis.annotate(code, place, (4, 3), textcoords="offset points", fontsize=6)
                named.append(place)
    axis.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    axis.set_aspect(1 / max(np.cos(np.radians(y.median())), 0.2), "datalim")
    axis.ticklabel_format(useOffset=False)
    side_legend(figure, axis)
    return figure
