"""Events and their picks, from a table or from any bulletin that ObsPy reads."""

import glob
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import obspy
import pandas as pd
from obspy.core.util.base import ENTRY_POINTS
from obspy.core.util.misc import buffered_load_entry_point

from quakemill.errors import QuakemillError
from quakemill.tables.picks import normalise_picks, read_picks, seconds
from quakemill.tables.reader import read_table

_NAMED_MAGNITUDES = ("ml", "mw", "mb", "md", "ms")
_COLUMNS = {
    "time": ("time", "origin_time", "source_origin_time", "datetime", "event_time", "time_utc", "origin"),
    "date": ("date", "origin_date"),
    "event": ("id", "event_id", "evid", "event", "source_id", "public_id"),
    "latitude": ("latitude", "lat", "lat_deg", "latitude_deg", "source_latitude_deg"),
    "longitude": ("longitude", "lon", "long", "lng", "lon_deg", "longitude_deg", "source_longitude_deg"),
    "depth_km": ("depth_km", "depth", "source_depth_km", "depth_m"),
    "magnitude": ("magnitude", "mag", "source_magnitude", *_NAMED_MAGNITUDES),
    "magnitude_type": ("magnitude_type", "mag_type", "source_magnitude_type"),
    "type": ("type", "event_type", "source_type"),
}
EVENT_COLUMNS = [name for name in _COLUMNS if name != "date"]
PICK_COLUMNS = ["event", "station", "phase", "time"]
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "depth_km": (-10, 800)}
# These are tables, which go through the project's own reader. CSZ is a zip file of them.
_TABLE_FORMATS = ("CSV", "CSZ", "EVENTTXT")


def read_events(path: Path) -> tuple[pd.DataFrame, pd.DataFrame | None, list[str]]:
    """The events, with ``time`` in seconds since 1970; the picks, if the file has any; and notes."""
    if not path.is_file():
        raise QuakemillError(f"{path}: not found. Check the path of the events.")
    kind = bulletin_format(path)
    events, picks, notes = read_bulletin(path, kind) if kind else (_from_table(path), None, [])
    if events.empty:
        raise QuakemillError(f"{path}: holds no event with an origin time. Check the file.")
    return events, picks, notes


def read_any_picks(path: Path) -> pd.DataFrame:
    """From a table, or from a bulletin."""
    kind = bulletin_format(path) if path.is_file() else None
    picks = read_bulletin(path, kind)[1] if kind else read_picks(path)
    if picks is None:
        raise QuakemillError(f"{path}: holds no picks. Export the bulletin with its arrivals.")
    return picks


def bulletin_format(path: Path) -> str | None:
    for kind in (kind for kind in ENTRY_POINTS["event"] if kind not in _TABLE_FORMATS):
        try:
            with warnings.catch_warnings(action="ignore"):
                if buffered_load_entry_point("obspy", f"obspy.plugin.event.{kind}", "isFormat")(str(path)):
                    return kind
        except Exception:  # a sniffer may raise anything on another format's bytes
            continue
    if path.suffix.lower() in (".xml", ".qml", ".quakeml"):
        raise QuakemillError(f"{path}: is not whole QuakeML, nor another bulletin that ObsPy reads. Export it again.")
    return None


def _from_table(path: Path) -> pd.DataFrame:
    table = read_table(path, {"the origin time": _COLUMNS["time"]}, [n for names in _COLUMNS.values() for n in names])
    named = {meaning: table.first_of(names) for meaning, names in _COLUMNS.items()}
    times = table.times(named["time"], named["date"])
    if times.isna().any():
        table.refuse(named["time"], times.isna(), "is empty", "Fill it in, or remove the row")
    events = pd.DataFrame({m: table.present(named[m]) for m in ("event", "magnitude_type", "type")})
    events = events.assign(time=seconds(times), **{m: table.numbers(named[m]) for m in (*_RANGES, "magnitude")})
    events["depth_km"] /= 1000 if named["depth_km"] == "depth_m" else 1
    for meaning, (low, high) in _RANGES.items():
        if (outside := (events[meaning] < low) | (events[meaning] > high)).any():
            table.refuse(named[meaning], outside, f"is not between {low} and {high}", "Give degrees and kilometres")
    if named["magnitude"] in _NAMED_MAGNITUDES:
        events["magnitude"] = np.nan
    for kind in _NAMED_MAGNITUDES:  # a column for each type: the first that has a value
        fills = events["magnitude"].isna() & table.numbers(kind).notna()
        events.loc[fills, "magnitude"], events.loc[fills, "magnitude_type"] = table.numbers(kind), kind
    events["event"] = events["event"].mask(events["event"] == "", name_by_time(events["time"]))
    if (repeated := events["event"].duplicated()).any():
        column = named["event" if named["event"] in table else "time"]
        table.refuse(column, repeated, "is an event that came before", "Keep one row an event")
    if (rounded := events["event"].str.fullmatch(r"\d[.,]\d+[Ee]\+\d+")).any():
        table.refuse(named["event"], rounded, "is an id that a spreadsheet has rounded", "Export the column as text")
    return events[EVENT_COLUMNS].reset_index(drop=True)


def name_by_time(times: pd.Series) -> pd.Series:
    return pd.to_datetime(times.round(2), unit="s").dt.round("10ms").dt.strftime("%Y%m%dT%H%M%S.%f").str[:-4]


def read_bulletin(path: Path, kind: str) -> tuple[pd.DataFrame, pd.DataFrame | None, list[str]]:
    try:
        catalog = obspy.read_events(glob.escape(str(path)), kind, check_compression=False)
    except Exception as error:  # ObsPy raises bare Exceptions
        raise QuakemillError(f"{path}: cannot be read as {kind} ({error}). Export it again.") from error
    located = [(event, event.preferred_origin() or event.origins[0]) for event in catalog if event.origins]
    located = [(event, origin) for event, origin in located if origin.time is not None]
    events = pd.DataFrame([_describe(*pair) for pair in located], columns=EVENT_COLUMNS)
    events = events.astype(dict.fromkeys([*_RANGES, "magnitude", "time"], float) | {"event": "str"})
    # ObsPy makes up a random id where a format has none, and an import has to be repeatable.
    made_up = events["event"].str.match(r"smi:local/[0-9a-f]{8}-[0-9a-f]{4}-") & (kind != "QUAKEML")
    short = (
        events["event"]
        .str.extract(r"(?i)ev(?:ent)?id=([^&;]+)")[0]
        .fillna(events["event"].str.extract(r"([^/=:]*)$")[0])
    )
    events["event"] = (events["event"] if short.duplicated().any() else short).mask(
        made_up, name_by_time(events["time"])
    )
    if (repeated := events["event"].duplicated()).any():
        raise QuakemillError(f"{path}: has the event {events['event'][repeated].iloc[0]} twice. Remove one.")
    rows = [row for name, pair in zip(events["event"], located, strict=True) for row in _picks(name, *pair)]
    picks = normalise_picks(pd.DataFrame(rows, columns=PICK_COLUMNS)) if rows else None
    unlocated = len(catalog) - len(events)
    return events, picks, [f"{unlocated} events of {path} have no origin time, and are left out."] if unlocated else []


def _describe(event: Any, origin: Any) -> dict[str, Any]:
    magnitude = event.preferred_magnitude() or next(iter(event.magnitudes), None)
    return {
        "event": str(event.resource_id),
        "time": origin.time.timestamp,
        "latitude": origin.latitude,
        "longitude": origin.longitude,
        "depth_km": np.nan if origin.depth is None else origin.depth / 1000,
        "magnitude": magnitude.mag if magnitude else np.nan,
        "magnitude_type": (magnitude and magnitude.magnitude_type) or "",
        "type": event.event_type or "",
    }


def _picks(name: str, event: Any, origin: Any) -> list[tuple[str, str, str, float]]:
    phases = {str(arrival.pick_id): arrival.phase for arrival in origin.arrivals}
    used = [pick for pick in event.picks if str(pick.resource_id) in phases]  # the rest are superseded
    return [
        (
            name,
            pick.waveform_id.get_seed_string(),
            phases.get(str(pick.resource_id)) or pick.phase_hint or "?",
            pick.time.timestamp,
        )
        for pick in used or event.picks
        if pick.waveform_id and pick.time is not None and pick.evaluation_status != "rejected"
    ]
