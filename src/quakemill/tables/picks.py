"""Tables of picks, as bulletins and pickers write them."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.errors import QuakemillError
from quakemill.log import NOTE
from quakemill.tables.reader import Table, frame_as_table, read_table

logger = logging.getLogger(__name__)
_COLUMNS = {
    "station": ("station", "sta", "station_code", "station_id", "trace_id", "seed_id"),
    "time": ("time", "pick_time", "arrival_time", "phase_time", "peak_time", "timestamp", "datetime"),
    "phase": ("phase", "phase_hint", "phase_type", "phase_name", "iphase", "pha", "type"),
    "network": ("network", "net", "network_code"),
    "location": ("location", "loc", "location_code"),
    "channel": ("channel", "cha", "chan", "channel_code", "seedchan"),
    "event": ("event_id", "event", "evid", "source_id"),
    "probability": ("probability", "phase_score", "peak_value"),
}
ANY = "*"
CODES = ["network", "code", "location", "band"]


def read_picks(source: Path | pd.DataFrame) -> pd.DataFrame:
    """The columns of ``normalise_picks``, with ``time`` in seconds since 1970."""
    required = {f"the {meaning}": _COLUMNS[meaning] for meaning in ("station", "time")}
    if isinstance(source, Path):
        table = read_table(source, required, [*(name for names in _COLUMNS.values() for name in names), "date"])
    else:
        table = frame_as_table(source, "picks", required)
    named = {meaning: table.first_of(names) for meaning, names in _COLUMNS.items()}
    if table.index.empty:
        raise QuakemillError(f"{table.path}: has no rows below its header. Add picks.")
    times = table.times(named["time"], "date")
    for meaning, missing in (("time", times.isna()), ("station", table.text(named["station"]) == "")):
        if missing.any():
            table.refuse(named[meaning], missing, "is empty", "Fill it in, or remove the row")
    _check_phases(table, named["phase"])
    text = {meaning: table.text(name) for meaning, name in named.items() if name in table}
    numbers = {"time": seconds(times), "probability": table.numbers(named["probability"])}
    return normalise_picks(pd.DataFrame(text | numbers))


def seconds(times: pd.Series) -> pd.Series:
    return (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds()


def _check_phases(table: Table, column: str) -> None:
    if column not in table:
        logger.log(NOTE, f"{table.path} has no column named phase, so every pick is taken for P.")
    elif (unnamed := ~table.text(column).str.match(r"[A-Za-z]")).any():
        table.refuse(column, unnamed, "is not a phase", "Write P or S")


def normalise_picks(picks: pd.DataFrame) -> pd.DataFrame:
    """Give each pick its ``network``, ``code``, ``location`` and ``band``, with * for what is not stated.

    ``station`` may be STA, NET.STA, NET.STA.LOC or NET.STA.LOC.CHA. Pg, Pn, iP and so on become P, and likewise S.
    """

    def column(name: str, default: str) -> pd.Series:
        return picks[name].astype("str").fillna("") if name in picks else pd.Series(default, picks.index, dtype="str")

    parts = column("station", "").str.split(".", expand=True).reindex(columns=range(4)).astype("str")
    dotted = parts[1].notna()
    channel = parts[3].fillna(column("channel", "")).str.upper()
    phase = column("phase", "P")
    return pd.DataFrame(
        {
            "network": parts[0].where(dotted, column("network", "")).replace("", ANY),
            "code": parts[1].where(dotted, parts[0]),
            "location": parts[2].fillna(column("location", "").replace("", ANY)).replace("--", ""),
            "band": channel.str[:2].where(channel.str.len() > 1, ANY),
            "phase": phase.str.extract(r"^[IiEe]?([PpSs])[GgNnBb1*]?$")[0].str.upper().fillna(phase),
            "time": picks["time"],
            "probability": picks.get("probability", np.nan),
            "event": column("event", ""),
        }
    )
