"""Tables of events."""

import re
from collections.abc import Container
from itertools import chain, count
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.errors import QuakemillError
from quakemill.tables.fields import (
    DEPTHS_KM,
    MAGNITUDES,
    NO_EVENT,
    SECOND,
    TIME_PARTS,
    is_placeholder,
    read_degrees,
    read_ids,
    read_lengths,
    read_seconds,
    within,
)
from quakemill.tables.reader import Table, read_table

_KINDS = ("ml", "mw", "mb", "md", "ms", "mc", "mj", "mlv", "mww")
_BY_KIND = {kind: (kind, f"magnitude_{kind}", f"mag_{kind}") for kind in _KINDS}
_TIMES = ("origin_time", "source_origin_time", "time", "datetime", "event_time", "origin", "timestamp", "otime")
_COLUMNS = {
    "event": ("id", "event_id", "evid", "event", "source_id", "public_id", "event_index", "event_idx", "idx"),
    "latitude": ("latitude", "lat", "source_latitude", "event_latitude", "evla"),
    "longitude": ("longitude", "lon", "long", "lng", "source_longitude", "event_longitude", "evlo"),
    "depth_km": ("depth_km", "depth", "source_depth", "event_depth", "depth_m", "dep", "evdp"),
    "magnitude": ("magnitude", "mag", "source_magnitude", "event_magnitude", "m"),
    "magnitude_type": ("magnitude_type", "mag_type", "source_magnitude_type"),
    "type": ("type", "event_type", "source_type"),
}
EVENT_COLUMNS = ["time", *_COLUMNS]
_NO_TYPE = ("unknown", "null")
_DELETED = ("not existing", "not_existing", "deleted", "duplicate", "fake", "false")


def read_event_table(path: Path) -> pd.DataFrame:
    """``EVENT_COLUMNS``, with ``time`` in seconds since 1970."""
    known = [*TIME_PARTS, *(name for names in (*_COLUMNS.values(), *_BY_KIND.values()) for name in names)]
    table = read_table(path, {"the origin time": ("time", *_TIMES[:2], *_TIMES[3:], *SECOND)}, known, units=True)
    if table.index.empty:
        raise QuakemillError(f"{path}: has no rows below its header. Add events.")
    named = {meaning: table.first_of(names) for meaning, names in _COLUMNS.items()}
    events = pd.DataFrame(
        {
            "time": read_seconds(table, _TIMES),
            "event": read_ids(table, named["event"]).replace(NO_EVENT, ""),
            "latitude": read_degrees(table, named["latitude"], "ns"),
            "longitude": read_degrees(table, named["longitude"], "ew"),
            "depth_km": _depths(table, named["depth_km"]),
            **_magnitudes(table, named["magnitude"], named["magnitude_type"]),
            "type": table.present(named["type"]),
        }
    )
    events["event"] = events["event"].mask(events["event"] == "", name_by_time(events["time"]))
    if (repeated := events["event"].duplicated()).any():
        column = table.first_of([named["event"], *_TIMES, *SECOND])
        table.refuse(column, repeated, "is an event that came before", "Keep one row an event")
    table.note_unread()
    return without_placeholders(events[EVENT_COLUMNS].reset_index(drop=True))


def _depths(table: Table, column: str) -> pd.Series:
    values, km = read_lengths(table, column)
    km = km or 1.0
    cure = "Give kilometres, or name the column 'Depth (m)'"
    return within(table, column, values, (DEPTHS_KM[0] / km, DEPTHS_KM[1] / km), cure) / (1 / km)


def _magnitudes(table: Table, column: str, type_column: str) -> dict[str, pd.Series]:
    """With a column for each type, the first that has a value."""

    def read(name: str) -> pd.Series:
        return within(table, name, table.numbers(name), MAGNITUDES, "Correct it, or leave the cell empty")

    values, kinds = read(column), table.present(type_column)
    if re.fullmatch(r"m\w{1,3}", table.unit(column)):
        kinds = kinds.replace("", table.unit(column))
    for kind, names in _BY_KIND.items():
        of_kind = read(table.first_of(names))
        fills = values.isna() & of_kind.notna()
        values, kinds = values.mask(fills, of_kind), kinds.mask(fills, kind)
    return {"magnitude": values, "magnitude_type": kinds}


def without_placeholders(events: pd.DataFrame) -> pd.DataFrame:
    """Formats that cannot leave a value out have 999 or 0° N, 0° E in its place."""
    events = events.copy()
    for name, bounds in {"magnitude": MAGNITUDES, "depth_km": DEPTHS_KM}.items():
        events[name] = events[name].mask(is_placeholder(events[name], bounds))
    nowhere = ((events["latitude"] == 0) & (events["longitude"] == 0)) | (events["latitude"].abs() > 90)
    events.loc[nowhere, ["latitude", "longitude"]] = np.nan
    return events.assign(type=events["type"].mask(events["type"].str.lower().isin(_NO_TYPE), ""))


def event_faults(events: pd.DataFrame) -> pd.Series:
    """Why each event is not to be used, or ''."""
    faults = pd.Series("", events.index, dtype="str").mask(events["time"].isna(), "it has no origin time")
    return faults.mask(events["type"].str.lower().isin(_DELETED), "the bulletin marks it as " + events["type"])


def name_by_time(times: pd.Series) -> pd.Series:
    return pd.to_datetime(times.round(2), unit="s").dt.round("10ms").dt.strftime("%Y%m%dT%H%M%S.%f").str[:-4]


def unused_name(time: float, taken: Container[str]) -> str:
    """Return the name that `name_by_time` gives, with a count after it if that is ``taken``."""
    name = f"{pd.Timestamp(round(time * 100) * 10, unit='ms'):%Y%m%dT%H%M%S.%f}"[:-4]
    return next(trial for trial in chain([name], (f"{name}-{number}" for number in count(2))) if trial not in taken)
