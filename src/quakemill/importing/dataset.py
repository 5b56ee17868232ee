"""Cut the windows, and write them as a SeisBench data set."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from obspy import UTCDateTime
from seisbench.data import WaveformDataWriter

from quakemill.config.schema import ImportOptions
from quakemill.data.geography import distance_km
from quakemill.data.units import check_unit
from quakemill.errors import QuakemillError
from quakemill.importing import windows as planning
from quakemill.importing.events import Labels, read_labels
from quakemill.importing.skipped import SKIPPED, Skipped
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE, VELOCITY
from quakemill.tables.reader import write_csv
from quakemill.waveforms.archive import Archive
from quakemill.waveforms.matching import with_known_networks
from quakemill.waveforms.metadata.epochs import Place
from quakemill.waveforms.motion import IMPLAUSIBLE, Motion, UnusableError, ground_motion
from quakemill.waveforms.renaming import Renaming
from quakemill.waveforms.stations import Stations, read_stations

# Along the surface, no P wave is faster than these: in its first two minutes, and later, through the core.
_REGIONAL_KM_S, _REGIONAL_S, _FASTEST_KM_S = 9, 120, 17
_LOCATION_ERROR_KM = 30
_SHORTEST_S = 3
_MARGIN_S = 2  # read beyond each end, to keep the resampler's edges out of the window
_FORMAT = {
    "dimension_order": "CW",
    "component_order": COMPONENTS,
    "sampling_rate": SAMPLING_RATE,
    "measurement": "velocity",
}


@dataclass
class Outcome:
    summary: str
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # files that could not be read


def import_archive(options: ImportOptions, root: Path, folder: Path) -> Outcome:
    """Paths in ``options`` are relative to ``root``."""
    paths = {name: root / Path(path).expanduser() for name, path in options.paths().items()}
    check_unit(options.unit)
    archive = Archive([paths["waveforms"]], renaming=Renaming(options.rename))
    stations = read_stations([path for role, path in paths.items() if role.startswith("inventory")], archive.renaming)
    if not archive.spans:
        causes = [f"{name}: {cause}" for name, cause in archive.faults.items()][:5] + archive.notes()
        raise QuakemillError(f"{paths['waveforms']}: holds no ground motion.{''.join(f' {c}.' for c in causes)}")
    labels = read_labels(archive, paths.get("events"), paths.get("picks"))
    if labels.events.empty:
        raise QuakemillError(
            f"{paths['waveforms']}: has no SAC header with an origin time. Name the events with --events."
        )
    return write_data_set(archive, stations, labels, options, folder)


def write_data_set(
    archive: Archive,
    stations: Stations,
    labels: Labels,
    options: ImportOptions,
    folder: Path,
    false_picks: pd.DataFrame | None = None,
) -> Outcome:
    """A review has ``false_picks``, whose records become noise. It grows in any order, so the study splits it."""
    events, skipped, is_review = labels.events, Skipped(), false_picks is not None
    picks, on_networks = with_known_networks(labels.picks, archive, stations)
    labels = labels._replace(picks=picks)
    windows, unused = planning.event_windows(events, planning.attach_picks(labels), archive, options)
    if is_review:  # a record without a pick would only teach the catalogue's own magnitude
        windows = windows.dropna(subset=["P", "S"], how="all")
    skipped.add_picks(unused)
    skipped.add_events(labels.left_out)
    skipped.add_events(events[~events["event"].isin(windows["event"])].assign(fault="no waveforms at its time"))
    for name, cause in sorted(archive.passed_over.items()):
        skipped.add(f"channel: {cause}", station=name)
    if windows.empty:
        raise QuakemillError(_nothing_imported(options, skipped))
    noise = [planning.noise_windows(labels, windows, archive, options)]
    noise += [] if false_picks is None else [planning.windows_around(false_picks, archive, options)]
    windows = pd.concat([windows, *noise], ignore_index=True)
    windows = windows.astype({"event": "str"} | dict.fromkeys(["start", "end", "P", "S"], float))
    windows = windows.drop(columns=[name for name in planning.REMARKS if (windows[name] == "").all()])
    known = pd.concat([events, labels.left_out]) if is_review else events
    windows = planning.split_windows(windows.assign(other_event=planning.mark_other_events(windows, known)))
    windows = windows.drop(columns="split") if is_review else windows

    cutter, written = _Cutter(archive, stations, options.unit, events.set_index("event")), []
    with WaveformDataWriter(folder / "metadata.csv", folder / "waveforms.hdf5") as writer:
        writer.set_total(len(windows))
        for window in windows.sort_values(["start", "sensor"]).itertuples():
            try:
                metadata, samples = cutter.cut(window)
            except UnusableError as error:
                skipped.add_record(window, str(error))
            else:
                writer.add_trace(metadata, samples)
                written.append(metadata)
        units = Counter(metadata["trace_unit"] for metadata in written)
        writer.data_format = _FORMAT | {"unit": next(iter(units)) if len(units) == 1 else "see trace_unit"}
    if not any(metadata["trace_category"] != "noise" for metadata in written):
        raise QuakemillError(_nothing_imported(options, skipped))
    _neutralise_formulas(folder / "metadata.csv")
    skipped.write(folder)
    faults = [f"{name}: {cause}." for name, cause in archive.faults.items()] + [f"{f}." for f in stations.faults]
    notes = [f"{note}." for note in (*on_networks, *sorted(cutter.remarks), *archive.notes())]
    if unnamed := len(labels.picks.query("event == '' and fault == '' and not unassociated")):
        notes.append(f"{unnamed} picks name no event, and go to the last origin within two minutes before them.")
    table = pd.DataFrame(written)
    return Outcome(_summary(table), notes + _remarks(table, skipped), faults)


@dataclass
class _Cutter:
    archive: Archive
    stations: Stations
    unit: str | None
    events: pd.DataFrame
    remarks: set[str] = field(default_factory=set)  # on the metadata

    def cut(self, window: Any) -> tuple[dict[str, Any], np.ndarray]:
        span = window.start - _MARGIN_S, window.end + _MARGIN_S
        if any(span[0] < time < span[1] for time in self.stations.changes(window.sensor)):
            raise UnusableError("the inventory changes the instrument within the window")
        traces = self.archive.load(window.sensor, *span)
        motion = ground_motion(traces, *span, self.stations, self.unit) if traces else None
        if motion is None:
            raise UnusableError("no samples at that time")
        self.remarks.update(motion.remarks)
        first, last = max(motion.index(window.start), 0), max(motion.index(window.end), 0)
        if motion.has_data[first:last].sum() < _SHORTEST_S * SAMPLING_RATE:
            raise UnusableError(f"less than {_SHORTEST_S} s of samples")
        if np.isfinite(window.P) and not (
            0 <= motion.index(window.P) < len(motion.has_data) and motion.has_data[motion.index(window.P)]
        ):
            raise UnusableError("no samples at the P pick")
        flags = motion.flags(first, last)
        if window.other_event:
            flags.append("other_event")
        if "implausible_amplitude" in flags:
            raise UnusableError(IMPLAUSIBLE)
        if window.S <= window.P:
            raise UnusableError("the S pick is not after the P pick")
        picks = {
            f"trace_{p.lower()}_arrival_sample": np.round((getattr(window, p) - motion.time(first)) * SAMPLING_RATE)
            for p in "PS"
        }
        metadata = {
            **self._source(window, motion),
            **picks,
            **{f"trace_{name}": getattr(window, name) for name in planning.REMARKS if hasattr(window, name)},
            "trace_start_time": str(UTCDateTime(motion.time(first))),
            "trace_sampling_rate_hz": SAMPLING_RATE,
            "trace_original_rate_hz": round(motion.rate, 4),
            "trace_unit": "mps" if motion.unit == VELOCITY else motion.unit,
            "trace_measurement": "velocity",
            "trace_category": "earthquake" if window.event else "noise",
            "trace_flags": " ".join(flags),
            **{name: getattr(window, name) for name in ("split", "split_group") if hasattr(window, name)},
        }
        return metadata, motion.samples[:, first:last].astype(np.float32)

    def _source(self, window: Any, motion: Motion) -> dict[str, Any]:
        names = ("station_network_code", "station_code", "station_location_code", "trace_channel")
        metadata: dict[str, Any] = dict(zip(names, window.sensor[:4], strict=True))
        place, doubt = self.stations.locate(window.sensor.name, motion.start)
        if doubt:
            self.remarks.add(f"{window.sensor.name}: {doubt}. Correct the inventory")
        else:
            place = place or self.archive.places.get(window.sensor)
        coordinates = ("station_latitude_deg", "station_longitude_deg", "station_elevation_m")
        metadata |= dict(zip(coordinates, place or (np.nan,) * 3, strict=True))
        if not window.event:
            return metadata
        event = self.events.loc[window.event]
        return metadata | {
            "source_id": window.event,
            "source_origin_time": str(UTCDateTime(event["time"])),
            "source_latitude_deg": event["latitude"],
            "source_longitude_deg": event["longitude"],
            "source_depth_km": event["depth_km"],
            "source_magnitude": event["magnitude"],
            "source_magnitude_type": event["magnitude_type"],
            "source_type": event["type"],
            "path_ep_distance_km": self._distance_km(window, event, place) if place else np.nan,
        }

    def _distance_km(self, window: Any, event: pd.Series, place: Place) -> float:
        distance = np.round(distance_km(event["latitude"], event["longitude"], *place[:2]), 2)
        travel_s = window.P - event["time"] if event.get("has_origin", True) else np.nan
        if distance > (_REGIONAL_KM_S if travel_s < _REGIONAL_S else _FASTEST_KM_S) * travel_s + _LOCATION_ERROR_KM:
            self.remarks.add(
                f"{window.sensor.name}: P arrives sooner than its distance allows, so such records get none. "
                "Check the station's and the event's coordinates, and their signs"
            )
            return np.nan
        return float(distance)


def _neutralise_formulas(path: Path) -> None:
    """SeisBench's writer takes text as it comes, and ids and codes come from the user's files."""
    table = pd.read_csv(path, dtype="str", keep_default_na=False)
    numeric = table.filter(regex="_(deg|km|m|hz|sample|magnitude)$").replace("", np.nan).astype(float)
    write_csv(table.assign(**numeric), path, digits=12)


def _nothing_imported(options: ImportOptions, skipped: Skipped) -> str:
    cure = "Check that the times are UTC, and that the station codes match."
    return f"{options.waveforms}: no event could be cut from it. {skipped.reasons()} {cure}"


def _summary(table: pd.DataFrame) -> str:
    quakes = table[table["trace_category"] != "noise"]
    sides = quakes.groupby("split", sort=False)["source_id"].nunique() if "split" in quakes else {}
    splits = f" ({', '.join(f'{split} {n}' for split, n in sides.items())})" * bool(len(sides))
    return (
        f"{len(quakes):,} records of {quakes['source_id'].nunique():,} events{splits}, with "
        f"{quakes['trace_p_arrival_sample'].count():,} P and {quakes['trace_s_arrival_sample'].count():,} S picks, "
        f"and {len(table) - len(quakes):,} noise records."
    )


def _remarks(table: pd.DataFrame, skipped: Skipped) -> list[str]:
    remarks = [f"{skipped.reasons()} {SKIPPED} lists them."] if skipped else []
    if flags := table["trace_flags"].str.split().explode().value_counts().to_dict():
        remarks.append("Flagged: " + ", ".join(f"{flag} ({count})" for flag, count in flags.items()) + ".")
    if len(stations := table.loc[table["trace_unit"] != "mps", "station_code"].unique()):
        remarks.append(
            f"{len(stations)} stations (such as {stations[0]}) stay in counts. --inventory brings them to m/s."
        )
    if len(stations := table.loc[table["station_latitude_deg"].isna(), "station_code"].unique()):
        remarks.append(
            f"{len(stations)} stations (such as {stations[0]}) have no coordinates, and so no distances. "
            "--inventory also takes a table of stations."
        )
    quakes = table[table["trace_category"] != "noise"]
    for column, name in {"source_magnitude": "magnitude", "source_latitude_deg": "epicentre"}.items():
        if lacking := quakes.loc[quakes[column].isna(), "source_id"].nunique():
            remarks.append(f"{lacking} events have no {name}.")
    if "split" in quakes and quakes["split"].nunique() < 3:
        remarks.append("The events overlap too much, or are too few, to fill train, dev and test.")
    return remarks
