"""Times as people and programs spell them."""

import pandas as pd

_TIME = (
    r"^(?P<year>\d{4})[-/.]?(?P<month>\d\d|(?<=[-/.])\d(?=[-/.]))[-/.]?(?P<day>\d\d|(?<=[-/.])\d(?=\D))"
    r"(?:[Tt_]|,?\s+|(?<=^\d{8}))(?P<hour>\d\d|\d(?=:)):?(?P<minute>\d\d):?(?P<second>\d\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?:[Zz]|UTC|GMT)?\s*(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?$"
)
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTHS = {name: str(number) for number, name in enumerate(_MONTH_NAMES, 1)}


def parse_times(text: pd.Series) -> pd.Series:
    """UTC times to the microsecond, and NaT for any that is not certain. A time without a zone is UTC."""
    if text.empty:
        return pd.Series(index=text.index, dtype="datetime64[us, UTC]")
    parts = text.str.extract(_TIME)
    parts["second"] = parts["second"].str.replace(",", ".")
    number = parts.drop(columns=["half", "sign"]).astype(float)
    half = parts["half"].str.lower()
    hour = number["hour"].where(half.isna(), number["hour"] % 12 + half.map({"am": 0, "pm": 12}))
    zone = number["zone_hour"].fillna(0) * 60 + number["zone_minute"].fillna(0)
    minutes = hour * 60 + number["minute"] - zone.where(parts["sign"] != "-", -zone)
    # Second 60 rolls over: it is a leap second, or 59.996 rounded.
    in_range = (number["hour"] < 24) & (number["minute"] < 60) & (number["second"] < 61) & (zone <= 14 * 60)
    in_range &= half.isna() | number["hour"].between(1, 12)
    days = parts["year"] + "-" + parts["month"].str.zfill(2) + "-" + parts["day"].str.zfill(2)
    date = pd.to_datetime(days.where(in_range), format="%Y-%m-%d", errors="coerce", utc=True).dt.as_unit("us")
    return date + pd.to_timedelta(((minutes * 60 + number["second"]) * 1e6).round(), unit="us").dt.as_unit("us")


def year_first(text: pd.Series) -> pd.Series:
    """Turn dates round where that is certain: the month has a name, or some day in the column is above 12."""
    if text.str.match(r"\d{4}|$").all():
        return text
    parts = text.str.extract(r"^(\d\d?|[A-Za-z]{3,9})[-/. ]+(\d\d?|[A-Za-z]{3,9})[-/., ]+(\d{4})(\D.*)$")
    months = [parts[n].str[:3].str.lower().map(_MONTHS) for n in (0, 1)]
    numbers = [pd.to_numeric(parts[n], errors="coerce") for n in (0, 1)]
    is_day = [bool((numbers[n] > 12).any() or months[1 - n].notna().any()) for n in (0, 1)]
    if is_day[0] == is_day[1]:
        return text
    day, month = (0, 1) if is_day[0] else (1, 0)
    return (parts[2] + "-" + months[month].fillna(parts[month]).astype("str") + "-" + parts[day] + parts[3]).fillna(
        text
    )


def time_fault(text: str) -> str:
    """Why ``parse_times`` refuses this text."""
    sample = pd.Series([text])
    if sample.str.match(r"\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}\b").item():
        return "does not start with the year, so day and month are ambiguous"
    if sample.str.fullmatch(r"\d{4}\D\d\d?\D\d\d?(\D+\d\d?:\d\d\D*)?|\d\d?:\d\d([.,]\d+)?").item():
        return "has lost its seconds or its date, as happens in a spreadsheet"
    return "is not a time"
