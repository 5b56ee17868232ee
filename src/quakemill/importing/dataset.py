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
from quakemill.importing.events import PICK_COLUMNS, read_any_picks, read_events
from quakemill.importing.sac_headers import from_sac_headers
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE, VELOCITY
from quakemill.tables.picks import CODES, normalise_picks
from quakemill.tables.reader import write_csv
from quakemill.waveforms.archive import Archive
from quakemill.waveforms.motion import IMPLAUSIBLE, Motion, UnusableError, ground_motion
from quakemill.waveforms.stations import Stations, read_stations

SKIPPED = "skipped.csv"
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
    stations = read_stations(paths["inventory"]) if "inventory" in paths else Stations()
    archive = Archive([paths["waveforms"]])
    if not archive.spans:
        causes = "".join(f" {name}: {cause}." for name, cause in list(archive.faults.items())[:5])
        raise QuakemillError(f"{paths['waveforms']}: holds no miniSEED, SAC or K-NET ground motion.{causes}")
    events, picks, notes = _labels(paths, archive)
    windows, unused = planning.event_windows(events, planning.attach_picks(events, picks), archive, options)
    skipped = [
        (row.event, ".".join(getattr(row, c) for c in CODES), f"pick: {row.fault}") for row in unused.itertuples()
    ]
    unrecorded = events.loc[~events["event"].isin(windows["event"]), "event"]
    skipped += [(event, "", "event: no waveforms at its time") for event in unrecorded]
    if windows.empty:
        raise QuakemillError(_nothing_imported(paths, skipped))
    windows = pd.concat([windows, planning.noise_windows(events, windows, archive, options)], ignore_index=True)
    windows = windows.astype({"event": "str"} | dict.fromkeys(["start", "end", "P", "S"], float))
    windows = planning.split_windows(windows.assign(other_event=planning.mark_other_events(windows, events)))

    cutter, written = _Cutter(archive, stations, options.unit, events.set_index("event")), []
    with WaveformDataWriter(folder / "metadata.csv", folder / "waveforms.hdf5") as writer:
        writer.set_total(len(windows))
        for window in windows.sort_values(["start", "sensor"]).itertuples():
            try:
                metadata, samples = cutter.cut(window)
            except UnusableError as error:
                skipped.append((window.event, window.sensor.name, f"record: {error}"))
            else:
                writer.add_trace(metadata, samples)
                written.append(metadata)
        units = Counter(metadata["trace_unit"] for metadata in written)
        writer.data_format = _FORMAT | {"unit": next(iter(units)) if len(units) == 1 else "see trace_unit"}
    if not any(metadata["trace_category"] != "noise" for metadata in written):
        raise QuakemillError(_nothing_imported(paths, skipped))
    _neutralise_formulas(folder / "metadata.csv")
    write_csv(pd.DataFrame(skipped, columns=["event", "station", "reason"], dtype="str"), folder / SKIPPED)
    faults = [f"{name}: {cause}." for name, cause in archive.faults.items()]
    table = pd.DataFrame(written)
    return Outcome(_summary(table), notes + _remarks(table, skipped), faults)


def _labels(paths: dict[str, Path], archive: Archive) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    events, picks = from_sac_headers(archive.sac_headers)
    notes: list[str] = []
    if "events" in paths:
        events, own_picks, notes = read_events(paths["events"])
        picks = own_picks if own_picks is not None or picks is None else picks.assign(event="")
    elif events.empty:
        raise QuakemillError(
            f"{paths['waveforms']}: has no SAC header with an origin time. Name the events with --events."
        )
    if "picks" in paths:
        picks = read_any_picks(paths["picks"])
        if (picks["event"] != "").all() and not picks["event"].isin(events["event"]).any():
            raise QuakemillError(
                f"{paths['picks']}: no pick has the id of a known event. Check both files' id columns."
            )
    if picks is None:
        picks = normalise_picks(pd.DataFrame(columns=PICK_COLUMNS).astype({"time": float}))
    if unnamed := (picks["event"] == "").sum():
        notes.append(f"{unnamed} picks name no event, and go to the last origin within two minutes before them.")
    return events, picks, notes


@dataclass
class _Cutter:
    archive: Archive
    stations: Stations
    unit: str | None
    events: pd.DataFrame

    def cut(self, window: Any) -> tuple[dict[str, Any], np.ndarray]:
        span = window.start - _MARGIN_S, window.end + _MARGIN_S
        if any(span[0] < time < span[1] for time in self.stations.changes(window.sensor)):
            raise UnusableError("the inventory changes the instrument within the window")
        traces = self.archive.load(window.sensor, *span)
        motion = ground_motion(traces, *span, self.stations, self.unit) if traces else None
        if motion is None:
            raise UnusableError("no samples at that time")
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
            "trace_start_time": str(UTCDateTime(motion.time(first))),
            "trace_sampling_rate_hz": SAMPLING_RATE,
            "trace_original_rate_hz": round(motion.rate, 4),
            "trace_unit": "mps" if motion.unit == VELOCITY else motion.unit,
            "trace_measurement": "velocity",
            "trace_category": "earthquake" if window.event else "noise",
            "trace_flags": " ".join(flags),
            "split": window.split,
            "split_group": window.split_group,
        }
        return metadata, motion.samples[:, first:last].astype(np.float32)

    def _source(self, window: Any, motion: Motion) -> dict[str, Any]:
        names = ("station_network_code", "station_code", "station_location_code", "trace_channel")
        metadata: dict[str, Any] = dict(zip(names, window.sensor[:4], strict=True))
        place = self.stations.place(window.sensor.name, motion.start) or self.archive.places.get(window.sensor)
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
            "path_ep_distance_km": np.round(distance_km(event["latitude"], event["longitude"], *place[:2]), 2)
            if place
            else np.nan,
        }


def _neutralise_formulas(path: Path) -> None:
    """SeisBench's writer takes text as it comes, and ids and codes come from the user's files."""
    table = pd.read_csv(path, dtype="str", keep_default_na=False)
    numeric = table.filter(regex="_(deg|km|m|hz|sample|magnitude)$").replace("", np.nan).astype(float)
    write_csv(table.assign(**numeric), path, digits=12)


def _nothing_imported(paths: dict[str, Path], skipped: list[tuple[str, str, str]]) -> str:
    cure = "Check that the times are UTC, and that the station codes match."
    return f"{paths['waveforms']}: no event could be cut from it. {_reasons(skipped)} {cure}"


def _reasons(skipped: list[tuple[str, str, str]]) -> str:
    return "Skipped: " + "; ".join(f"{why} ({n})" for why, n in Counter(row[2] for row in skipped).most_common()) + "."


def _summary(table: pd.DataFrame) -> str:
    quakes = table[table["trace_category"] != "noise"]
    splits = ", ".join(
        f"{split} {n}" for split, n in quakes.groupby("split", sort=False)["source_id"].nunique().items()
    )
    return (
        f"{len(quakes):,} records of {quakes['source_id'].nunique():,} events ({splits}), with "
        f"{quakes['trace_p_arrival_sample'].count():,} P and {quakes['trace_s_arrival_sample'].count():,} S picks, "
        f"and {len(table) - len(quakes):,} noise records."
    )


def _remarks(table: pd.DataFrame, skipped: list[tuple[str, str, str]]) -> list[str]:
    remarks = [f"{_reasons(skipped)} {SKIPPED} lists them."] if skipped else []
    if flags := table["trace_flags"].str.split().explode().value_counts().to_dict():
        remarks.append("Flagged: " + ", ".join(f"{flag} ({count})" for flag, count in flags.items()) + ".")
    if len(stations := table.loc[table["trace_unit"] != "mps", "station_code"].unique()):
        remarks.append(
            f"{len(stations)} stations (such as {stations[0]}) stay in counts. --inventory brings them to m/s."
        )
    quakes = table[table["trace_category"] != "noise"]
    for column, name in {"source_magnitude": "magnitude", "source_latitude_deg": "epicentre"}.items():
        if lacking := quakes.loc[quakes[column].isna(), "source_id"].nunique():
            remarks.append(f"{lacking} events have no {name}.")
    if quakes["split"].nunique() < 3:
        remarks.append("The events overlap too much, or are too few, to fill train, dev and test.")
    return remarks
