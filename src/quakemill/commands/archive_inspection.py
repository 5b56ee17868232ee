"""`quakemill inspect` on an archive: what its headers, its metadata and its picks say. No sample is read."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import UTCDateTime

from quakemill.data.units import check_unit
from quakemill.errors import QuakemillError
from quakemill.importing.events import read_labels
from quakemill.signal.conditioning import LOWEST_RATE
from quakemill.tables.picks import CODES
from quakemill.waveforms.archive import Archive
from quakemill.waveforms.calibration import remarks_on, scale_of
from quakemill.waveforms.formats import FORMAT_NAMES
from quakemill.waveforms.matching import Sites, named_among
from quakemill.waveforms.orientation import NotOrientableError, orientation
from quakemill.waveforms.renaming import Renaming
from quakemill.waveforms.sensor import Sensor
from quakemill.waveforms.stations import Stations, read_stations

_UNITS = {-1: "m", 0: "m/s", 1: "m/s2"}


def inspect_archive(
    path: Path,
    inventories: list[Path],
    events: Path | None,
    picks: Path | None,
    unit: str | None,
    rename: dict[str, str],
) -> Iterator[str]:
    """The lines to print."""
    check_unit(unit)
    archive = Archive([path], renaming=Renaming(rename))
    stations = read_stations(inventories, archive.renaming)
    sensors = list(archive.worth_reading())
    faults = [f"{name}: {cause}" for name, cause in archive.faults.items()]
    if not sensors:
        causes = "".join(f" {cause}." for cause in [*faults[:5], *archive.notes()])
        raise QuakemillError(f"{path}: is no data set, and holds no {FORMAT_NAMES}.{causes}")
    rows, remarks = [], []
    for sensor in sensors:
        for start, end in _periods(archive, stations, sensor):
            metadata, found = _metadata(archive, stations, sensor, (start + end) / 2, unit)
            rows.append(_data(archive, sensor, start, end) | metadata)
            remarks += found
    yield pd.DataFrame(rows).to_string(index=False)
    yield ""
    if not stations.epochs and not unit:
        remarks.append("Without --inventory or --unit, samples in counts get picks and no magnitudes")
    yield from (f"Fault: {fault}." for fault in faults + stations.faults)
    yield from (f"Note: {note}." for note in dict.fromkeys(remarks + archive.notes()))
    yield from _labels(archive, sensors, events, picks)


def _stretches(segments: list[tuple[float, float]], rate: float) -> np.ndarray:
    """(stretches, 2): the starts and ends of unbroken data."""
    ordered = np.array(sorted(segments))
    reach = np.maximum.accumulate(ordered[:, 1])
    breaks = np.flatnonzero(ordered[1:, 0] - reach[:-1] > 1.5 / rate)
    return np.column_stack([ordered[[0, *breaks + 1], 0], reach[[*breaks, -1]]])


def _of_any_channel(archive: Archive, sensor: Sensor) -> np.ndarray:
    return _stretches([segment for part in archive.segments[sensor].values() for segment in part], sensor.rate)


def _periods(archive: Archive, stations: Stations, sensor: Sensor) -> Iterator[tuple[float, float]]:
    """The data's span, cut where its metadata changes."""
    data = _of_any_channel(archive, sensor)
    for low, high in pairwise([-np.inf, *stations.changes(sensor), np.inf]):
        if len(inside := data[(data[:, 0] < high) & (data[:, 1] >= low)]):
            yield max(inside[0, 0], low), min(inside[-1, 1], high)


def _data(archive: Archive, sensor: Sensor, start: float, end: float) -> dict[str, str]:
    gaps = []
    for segments in archive.segments[sensor].values():
        edges = np.clip(np.concatenate([[start], _stretches(segments, sensor.rate).ravel(), [end]]), start, end)
        lengths = np.diff(edges)[::2]
        inner = np.arange(len(lengths)) % (len(lengths) - 1) > 0  # channels seldom start on the same sample
        gaps.append(lengths[lengths > np.where(inner, 1.5 / sensor.rate, 10)])
    worst = max(gaps, key=np.sum)
    return {
        "sensor": sensor.name,
        "components": "".join(sorted(archive.segments[sensor])),
        "from": _clock(start),
        "to": _clock(end),
        "gaps": f"{len(worst)} ({worst.sum():,.1f} s)" if len(worst) else "none",
        "Hz": f"{sensor.rate:g}",
    }


def _clock(time: float) -> str:
    return str(UTCDateTime(time))[:19]


def _metadata(
    archive: Archive, stations: Stations, sensor: Sensor, time: float, unit: str | None
) -> tuple[dict[str, str], list[str]]:
    components = sorted(archive.segments[sensor])
    scales = {
        c: scale_of(archive.first_headers[sensor, c], stations, time, unit, keep_counts=False) for c in components
    }
    try:
        turn = orientation(components, [stations.channel(sensor, component, time) for component in components])
        on_directions = turn.remark or ("" if turn.certain else "its horizontals' directions are not known")
    except NotOrientableError as error:
        on_directions = str(error)
    remarks = remarks_on(sensor, scales, on_directions)
    if sensor.rate < LOWEST_RATE:
        remarks.append(f"{sensor.name}: it is sampled below {LOWEST_RATE:g} Hz, and cannot be used")
    place, doubt = stations.locate(sensor.name, time)
    place = place or (None if doubt else archive.places.get(sensor))
    if doubt or (stations.epochs and not place):
        remarks.append(f"{sensor.name}: {doubt or 'it has no coordinates'}")
    gains = [scale.gain for scale in scales.values()]
    known = all(gain is not None for gain in gains)
    row = {
        "unit": "/".join(dict.fromkeys(_UNITS[scale.derivative] for scale in scales.values())) if known else "counts",
        "gain": " ".join(dict.fromkeys(f"{gain:.3g}" for gain in gains)) if known else "unknown",
        "place": f"{place[0]:.4f}, {place[1]:.4f}" if place else "unknown",
    }
    return row, remarks


def _labels(archive: Archive, sensors: list[Sensor], events: Path | None, picks: Path | None) -> Iterator[str]:
    labels = read_labels(archive, events, picks)
    data = {sensor: _of_any_channel(archive, sensor) for sensor in sensors}
    if len(labels.events) + len(labels.left_out):
        everything = _stretches([tuple(stretch) for stretches in data.values() for stretch in stretches], np.inf)
        recorded = _covered(labels.events["time"], everything) | _covered(labels.events["time"] + 60, everything)
        yield f"Events: {len(labels.events):,}, of which {(~recorded).sum():,} have no data at their time."
        for fault, count in labels.left_out["fault"].value_counts().items():
            yield f"  {count:,} more are left out. For each, {fault}."
    usable = labels.picks[labels.picks["fault"] == ""]
    if labels.picks.empty:
        return
    sites, lost = Sites(archive, sensors), []
    for codes, group in usable.groupby(CODES):
        site = sites.at(codes)
        missed = group[~np.any([np.zeros(len(group)), *(_covered(group["time"], data[s]) for s in site)], axis=0)]
        name = named_among(codes, site)[0].name if site else f"{'.'.join(codes[:2])}, which is not in the archive"
        if len(missed):
            shown = ", ".join(f"{pick.phase} {UTCDateTime(pick.time)}" for pick in missed.head(3).itertuples())
            lost.append((len(missed), f"  {len(missed):,} at {name}: {shown}{', ...' if len(missed) > 3 else ''}"))
    yield f"Picks: {len(usable):,}, of which {sum(count for count, _ in lost):,} fall on no data."
    yield from (line for _, line in lost)
    for fault, count in labels.picks.loc[labels.picks["fault"] != "", "fault"].value_counts().items():
        yield f"  {count:,} more are left out. For each, {fault}."


def _covered(times: pd.Series, stretches: np.ndarray) -> np.ndarray:
    return np.searchsorted(stretches[:, 0], times, "right") > np.searchsorted(stretches[:, 1], times)
