"""Plain tables of stations."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.errors import QuakemillError
from quakemill.log import NOTE
from quakemill.tables.codes import ANY, split_id
from quakemill.tables.fields import read_degrees, read_lengths, seconds, within
from quakemill.tables.nonlinloc import station_lines
from quakemill.tables.reader import Table, frame_as_table, read_table
from quakemill.tables.rows import short_text

logger = logging.getLogger(__name__)
_COLUMNS = {
    "station": ("station", "sta", "station_code", "code", "station_id", "stn", "station_name", "name", "id"),
    "latitude": ("latitude", "lat", "station_latitude", "stla"),
    "longitude": ("longitude", "lon", "long", "lng", "station_longitude", "stlo"),
    "elevation": ("elevation", "elev", "ele", "altitude", "alt", "height", "station_elevation", "stel"),
    "depth": ("depth", "local_depth", "sensor_depth", "burial"),
    "network": ("network", "net", "network_code", "station_network_code"),
    "location": ("location_code", "loc", "station_location_code", "location"),
    "channel": ("channel", "cha", "chan", "channel_code"),
    "start": ("start_time", "start_date", "start"),
    "end": ("end_time", "end_date", "end"),
    "sensitivity": ("sensitivity", "scale"),
    "unit": ("scale_units", "input_units", "unit", "units"),
    "azimuth": ("azimuth",),
    "dip": ("dip",),
    "rate": ("sample_rate", "sampling_rate"),
}
ELEVATIONS_M = (-11_000.0, 8_900.0)


def read_station_table(path: Path) -> pd.DataFrame:
    """A column for each meaning above. Codes that are not stated are *, and lengths are in metres."""
    required = {f"the {meaning}": _COLUMNS[meaning] for meaning in ("station", "latitude", "longitude")}
    known = [name for names in _COLUMNS.values() for name in names]
    lines = station_lines(path, short_text(path))
    table = (
        read_table(path, required, known, units=True)
        if lines is None
        else frame_as_table(lines, str(path), required, known)
    )
    named = {meaning: table.first_of(names) for meaning, names in _COLUMNS.items()}
    if table.index.empty:
        raise QuakemillError(f"{path}: has no rows below its header. Add stations.")
    if (missing := table.text(named["station"]) == "").any():
        table.refuse(named["station"], missing, "is empty", "Fill it in, or remove the row")
    stations = _codes(table, named).assign(
        latitude=read_degrees(table, named["latitude"], "ns"),
        longitude=read_degrees(table, named["longitude"], "ew"),
        elevation=_elevations(table, named["elevation"]),
        depth=_burial(table, named["depth"]),
        start=_dates(table, named["start"]).fillna(-np.inf),
        end=_dates(table, named["end"]).fillna(np.inf),
        unit=table.present(named["unit"]),
        **{meaning: table.numbers(named[meaning]) for meaning in ("sensitivity", "azimuth", "dip", "rate")},
    )
    table.note_unread()
    return stations


def _codes(table: Table, named: dict[str, str]) -> pd.DataFrame:
    names = ["network", "station", "location", "channel"]
    codes = pd.DataFrame({name: table.text(named[name]) for name in names}).replace("", ANY)
    if (codes["location"].str.len() > 2).any():  # a place's name, not a code
        codes["location"] = ANY
    elif named["location"] in table and named["channel"] in table:
        codes["location"] = table.text(named["location"])
    if named["network"] not in table:
        for line, name in codes.loc[codes["station"].str.contains(".", regex=False), "station"].items():
            parts = split_id(name)
            codes.loc[line, names[: len(parts)]] = parts
    return codes


def _dates(table: Table, column: str) -> pd.Series:
    text = table.present(column).str.replace(r"^([^:T]+)$", r"\1T00:00:00", regex=True)
    return seconds(table.times(column, text))


def _burial(table: Table, column: str) -> pd.Series:
    """Return the metres from the ground down to each sensor."""
    values, km = read_lengths(table, column)
    return (values * 1000 * (km or 1e-3)).where(values > 0, 0)


def _elevations(table: Table, column: str) -> pd.Series:
    values, km = read_lengths(table, column)
    values = values.mask(values.isin([-999, -999.9, -9999]))
    if km is None and values.abs().max() < 9 and (values.dropna() % 1).any():
        # Nobody states an elevation to the millimetre, but tenths or hundredths could be of either unit.
        if np.allclose(values.dropna(), values.dropna().round(2), rtol=0, atol=1e-9):
            cure = f"Name the column '{table.header(column)} (m)' or '{table.header(column)} (km)'"
            table.refuse(column, values % 1 > 0, "may be in metres or in kilometres", cure)
        logger.log(NOTE, f"{table.path}: the elevations are all below 9, with three decimals, so they are in km.")
        km = 1.0
    return within(table, column, values * round(1000 * (km or 1e-3), 6), ELEVATIONS_M, "Give metres").round(6)
