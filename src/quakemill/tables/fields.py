"""Times, coordinates, lengths and ids in other tools' tables: their layouts, units and placeholders."""

import logging
import re
import time
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
import pandas as pd

from quakemill.errors import QuakemillError
from quakemill.log import NOTE
from quakemill.tables.reader import Table

logger = logging.getLogger(__name__)
_DATE = ("date", "origin_date", "pick_date", "event_date")
_PARTS = {
    "year": ("year", "yr", "yyyy", "yy"),
    "month": ("month", "mon", "mo"),
    "day": ("day", "dy", "dd", "da"),
    "day_of_year": ("jday", "julday", "doy", "day_of_year", "julian_day"),
    "hour": ("hour", "hr", "hh", "hours"),
    "minute": ("minute", "min", "mn", "mi", "minutes"),
    "second": ("second", "sec", "ss", "seconds", "sc"),
    "millisecond": ("millisecond", "msec"),
}
_MONTH_OR_MINUTE = "mm"
SECOND = _PARTS["second"]
TIME_PARTS = (*_DATE, _MONTH_OR_MINUTE, *(name for names in _PARTS.values() for name in names))
_PLAIN_TIME = r"|utc|gmt|ut|z|s|ms|sec|seconds|iso.*|.*(epoch|unix).*|[ymdhs\W_ft]+(utc)?"
_ZONE = r"(?:utc|gmt)\s*([+-]\d\d?)(?::?(\d\d))?"
_EPOCH = r"\d{9,10}([.,]\d*)?|1\d{12}(\.0*)?|\d[.,]\d{11,}[eE]\+?0?[89]"  # seconds, or milliseconds
KM_IN = {"km": 1.0, "kilometers": 1.0, "kilometres": 1.0, "m": 1e-3, "meters": 1e-3, "metres": 1e-3, "ft": 3.048e-4}
DEPTHS_KM, MAGNITUDES = (-9.0, 800.0), (-5.0, 9.8)


def seconds(times: pd.Series) -> pd.Series:
    """Return the seconds since 1970, also of an open end such as 9999-01-01, which nanoseconds cannot hold."""
    return (times - pd.Timestamp(0, unit="s", tz="UTC").as_unit("s")).dt.total_seconds()


def as_times(seconds: pd.Series, time_scale: float = 1.0) -> pd.Series:
    """Return times in UTC to the millisecond, or to the microsecond for data whose time was stretched."""
    unit, in_second = ("us", 1e6) if time_scale > 1 else ("ms", 1e3)
    return pd.to_datetime((seconds * in_second).round(), unit=unit, utc=True)


def read_seconds(table: Table, names: Sequence[str]) -> pd.Series:
    """Seconds since 1970, from one column, from a date and a time of day, or from a column for each part."""
    column = table.first_of([*names, *SECOND])
    if column in SECOND:
        if _MONTH_OR_MINUTE in table and not any(
            n in table for n in (*_DATE, *_PARTS["day_of_year"], *_PARTS["month"], *_PARTS["minute"])
        ):
            raise QuakemillError(f"{table.path}: the column 'mm' may be the month or the minute. Add both, by name.")
        text = _dates(table, column) + " " + _times_of_day(table, column)
    else:
        text = table.present(column)
        if (clock := text.str.match(r"\d\d?:\d\d:")).any():
            text = text.mask(clock, _dates(table, column) + " " + text)
    if (text == "").any():
        table.refuse(column, text == "", "is empty", "Fill it in, or remove the row")
    epoch = text.where(text.str.fullmatch(_EPOCH)).str.replace(",", ".").astype(float)
    epoch = epoch.mask(epoch > 1e11, epoch / 1000)
    epoch = epoch.where(epoch < time.time() + 86_400)  # 2018051400 is a date and an hour
    result = seconds(table.times(column, text.where(epoch.isna(), ""))) - _zone_s(table, column, text)
    if (milliseconds := table.first_of(_PARTS["millisecond"])) in table:
        result += table.numbers(milliseconds).fillna(0) / 1000
    return result.fillna(epoch)


def _part(table: Table, part: str, column: str) -> pd.Series:
    name = table.first_of([*_PARTS[part], *([_MONTH_OR_MINUTE] if part in ("month", "minute") else [])])
    if name not in table:
        raise QuakemillError(f"{table.path}: the time in '{table.header(column)}' has no {part}. Add that column.")
    return table.present(name).str.replace(r"[.,]0*$", "", regex=True).str.zfill(2)


def _dates(table: Table, column: str) -> pd.Series:
    if (name := table.first_of(_DATE)) in table:
        return table.present(name).str.replace(r"[T ]00:00:00$", "", regex=True)  # as a workbook holds a date
    year = _part(table, "year", column)
    if (short := ~year.str.fullmatch(r"\d{4}")).any():
        table.refuse(table.first_of(_PARTS["year"]), short, "is not a year of four digits", "Write it like 2019")
    if table.first_of(_PARTS["day"]) not in table and table.first_of(_PARTS["day_of_year"]) in table:
        ordinal = year + "-" + _part(table, "day_of_year", column)
        dates = pd.to_datetime(ordinal, format="%Y-%j", errors="coerce").dt.strftime("%Y-%m-%d")
        return dates.where(dates.str[:4] == year, ordinal)
    return year + "-" + _part(table, "month", column) + "-" + _part(table, "day", column)


def _times_of_day(table: Table, column: str) -> pd.Series:
    second = table.numbers(column).map("{:09.6f}".format).astype("str")
    return _part(table, "hour", column) + ":" + _part(table, "minute", column) + ":" + second


def _zone_s(table: Table, column: str, text: pd.Series) -> pd.Series | float:
    """What the header says that the times are ahead of UTC. A cell's own zone comes first."""
    unit = table.unit(column)
    if zone := re.fullmatch(_ZONE, unit):
        ahead = float(np.copysign(abs(int(zone[1])) * 3600 + int(zone[2] or 0) * 60, float(zone[1])))
        return pd.Series(ahead, text.index).mask(text.str.contains(r"(?:[Zz]|UTC|GMT|:[\d.,]+\s*[+-][\d:]+)$"), 0)
    if not re.fullmatch(_PLAIN_TIME, unit):
        _refuse_unit(table, column, "Give times in UTC, or the offset as in 'Time (UTC+8)'")
    return 0.0


def read_degrees(table: Table, column: str, hemispheres: str) -> pd.Series:
    """``hemispheres`` is ns for a latitude, and ew for a longitude."""
    side = re.sub(
        r"decimal|deg(rees?)?|dd|wgs ?84|[\W_º]|(?<=[ns])(orth|outh)|(?<=[ew])(ast|est)", "", table.unit(column)
    )
    if side not in ("", *hemispheres):
        _refuse_unit(table, column, "Give degrees north and east")
    low, high = (-90, 90) if hemispheres == "ns" else (-180, 360)
    text = table.present(column)
    lettered = text.str.extract(rf"(?i)^([\d.,]+)\s*°?\s*([{hemispheres}])$")  # 117.5 W
    values = table.numbers(column, lettered[0].fillna(text.str.removesuffix("°")))
    values = within(table, column, values, (low, high), "Give degrees")
    sides = lettered[1].str.lower().fillna(side)
    if side == hemispheres[1] and (values < 0).any():
        cause = f"is negative, under a header that says {side.upper()}"
        table.refuse(column, values < 0, cause, "Give degrees north and east, and say so in the header")
    values = values.mask(sides == hemispheres[1], -values)
    return values.mask(values > 180, values - 360)


def read_lengths(table: Table, column: str) -> tuple[pd.Series, float | None]:
    """The numbers, and the kilometres in their unit if the header or the cells state one."""
    text = table.present(column)
    in_cells = text.str.extract(r"\d\s*(km|m|ft)$")[0]
    units = {re.sub(r"\s*[ab]\.?s\.?l\.?$", "", table.unit(column))} - {""}
    if units - KM_IN.keys():
        _refuse_unit(table, column, "Give km or m")
    sizes = {KM_IN[unit] for unit in (*units, *in_cells.dropna())}
    if len(sizes) > 1:
        table.refuse(column, in_cells.notna(), "is not in the unit of the whole column", "Use one unit")
    return table.numbers(column, text.str.replace(r"(?<=\d)\s*(km|m|ft)$", "", regex=True)), max(sizes, default=None)


def _refuse_unit(table: Table, column: str, cure: str) -> NoReturn:
    raise QuakemillError(
        f"{table.path}: '{table.unit(column)}' in the header '{table.header(column)}' is not known. {cure}."
    )


def is_placeholder(values: pd.Series, bounds: tuple[float, float]) -> pd.Series:
    """Nines, or SAC's -12345, that cannot be a value."""
    outside = values[(values <= bounds[0]) | (values > bounds[1])].unique()
    return values.isin([value for value in outside if re.fullmatch(r"9+(\.9+)?|12345", f"{abs(value):.10g}")])


def within(table: Table, column: str, values: pd.Series, bounds: tuple[float, float], cure: str) -> pd.Series:
    """Placeholders become NaN, with a note. Any other value outside the bounds is refused."""
    if (stand_in := is_placeholder(values, bounds)).any():
        cell = table.text(column)[stand_in.idxmax()]
        logger.log(NOTE, f"{table.path}: {cell} in '{table.header(column)}' is no value ({stand_in.sum()} rows).")
    values = values.mask(stand_in)
    if (outside := (values < bounds[0]) | (values > bounds[1])).any():
        table.refuse(column, outside, f"is not between {bounds[0]:g} and {bounds[1]:g}", cure)
    return values


NO_EVENT = "-1"  # what associators give a pick that they could not place


def read_ids(table: Table, column: str) -> pd.Series:
    ids = table.present(column).str.replace(r"^(-?\d+)[.,]0$", r"\1", regex=True)  # pandas writes 7 as 7.0
    if (rounded := ids.str.fullmatch(r"\d[.,]\d+[Ee]\+\d+")).any():
        table.refuse(column, rounded, "is an id that a spreadsheet has rounded", "Export the column as text")
    return ids.mask(ids.str.fullmatch(r"-(9{2,}|12345)"), NO_EVENT)
