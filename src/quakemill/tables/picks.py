"""Tables of picks, as bulletins and pickers write them."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.errors import QuakemillError
from quakemill.log import NOTE
from quakemill.signal.polarity import DOWN, SIGNS, UNDECIDABLE, UP
from quakemill.tables.codes import ANY, split_id
from quakemill.tables.fields import NO_EVENT, SECOND, TIME_PARTS, read_ids, read_seconds
from quakemill.tables.reader import Table, frame_as_table, read_table

logger = logging.getLogger(__name__)
# Beside `pick_time`, a plain `time` is the event's.
_TIMES = ("pick_time", "arrival_time", "phase_time", "peak_time", "time_pick", "time", "timestamp", "datetime")
_COLUMNS = {
    "station": ("station", "sta", "station_code", "station_id", "trace_id", "seed_id", "station_name", "stn", "id"),
    "phase": ("phase", "phase_hint", "phase_type", "phase_name", "iphase", "pha", "type"),
    "network": ("network", "net", "network_code"),
    "location": ("location", "loc", "location_code"),
    "channel": ("channel", "cha", "chan", "channel_code", "seedchan"),
    "event": ("event_id", "event", "evid", "source_id", "event_index", "event_idx"),
    "probability": ("probability", "phase_score", "peak_value", "prob"),
    "polarity": ("polarity", "first_motion", "phase_polarity"),
    "mode": ("mode", "evaluation_mode"),
    "branch": ("branch",),
}
_WEIGHTS = ("time_weight", "weight", "quality")
WEIGHT_OF_CLASS = {0: 1.0, 1: 0.75, 2: 0.5, 3: 0.25, 4: 0.0, 9: 0.0}  # as in HYPO71 and SEISAN
# What an analyst says of a pick, besides its time and polarity. A `branch` is g for Pg and Sg, and n for Pn and Sn.
ANALYSTS_TYPES = {"time_weight": float, "mode": "str", "branch": "str"}
_KNOWN = [*_WEIGHTS, "used", *TIME_PARTS, *(name for names in _COLUMNS.values() for name in names)]
_POLARITIES = {word: UP if sign > 0 else DOWN for word, sign in SIGNS.items()} | {UNDECIDABLE: UNDECIDABLE}
CODES = ["network", "code", "location", "band"]
PICK_COLUMNS = ["event", "station", "phase", "time"]


def read_picks(source: Path | pd.DataFrame) -> pd.DataFrame:
    """The columns of ``normalise_picks``, with ``time`` in seconds since 1970."""
    required = {"the station": _COLUMNS["station"], "the time": ("time", *_TIMES[:5], *_TIMES[6:], *SECOND)}
    if isinstance(source, Path):
        table = read_table(source, required, _KNOWN, units=True)
    else:
        table = frame_as_table(source, "picks", required, _KNOWN)
    named = {meaning: table.first_of(names) for meaning, names in _COLUMNS.items()}
    if table.index.empty:
        raise QuakemillError(f"{table.path}: has no rows below its header. Add picks.")
    times = read_seconds(table, _TIMES)
    if (missing := table.text(named["station"]) == "").any():
        table.refuse(named["station"], missing, "is empty", "Fill it in, or remove the row")
    _check_phases(table, named["phase"])
    picks = pd.DataFrame({meaning: table.text(name) for meaning, name in named.items() if name in table})
    ids, probability = read_ids(table, named["event"]), table.numbers(named["probability"])
    picks = picks.assign(time=times, event=ids.replace(NO_EVENT, ""), probability=probability.mask(probability < 0))
    picks["time_weight"] = _weights(table).mask(table.present("used").str.fullmatch(r"0([.,]0*)?"), 0.0)
    table.note_unread()
    # Where an associator has named the events of some of a picker's picks, it has found none for the others.
    left_over = (ids == "") & probability.notna() & (ids != "").any()
    return normalise_picks(picks).assign(unassociated=(ids == NO_EVENT) | left_over)


def _weights(table: Table) -> pd.Series:
    """Return weights from 0 to 1. A plain `weight` may also be a class, in which 0 is the best and 4 is unusable."""
    column = table.first_of(_WEIGHTS)
    if not table.present(column).str.normalize("NFKC").str.contains(r"\d").any():
        return pd.Series(np.nan, table.index)  # words or letters, on a scale of the bulletin's own
    values = table.numbers(column)
    stated = set(values.dropna())
    if column == "time_weight" or not stated <= WEIGHT_OF_CLASS.keys():
        return values
    if column == "weight" and stated == {0, 1}:
        logger.log(
            NOTE,
            f"{table.path}: in 'weight', 0 may be the best class or no weight, so it is not used. "
            "Name the column quality or time_weight.",
        )
        return values * np.nan
    return values if column == "weight" and stated == {1} else values.map(WEIGHT_OF_CLASS)


def _check_phases(table: Table, column: str) -> None:
    if column not in table:
        logger.log(NOTE, f"{table.path} has no column named phase, so every pick is taken for P.")
    elif (unnamed := ~table.text(column).str.match(r"[A-Za-z]")).any():
        table.refuse(column, unnamed, "is not a phase", "Write P or S")


def normalise_picks(picks: pd.DataFrame) -> pd.DataFrame:
    """Give each pick its ``network``, ``code``, ``location`` and ``band``, with * for what is not stated.

    ``station`` may be STA, NET.STA, NET.STA.LOC or NET.STA.LOC.CHA. Pg, Pn, iP and so on become P, and likewise S.
    ``fault`` says why a pick is not to be used, and ``unassociated`` that it is known to belong to no event.
    """

    def column(name: str, default: str) -> pd.Series:
        return picks[name].astype("str").fillna("") if name in picks else pd.Series(default, picks.index, dtype="str")

    parts = pd.DataFrame(map(split_id, column("station", "")), picks.index).reindex(columns=range(4)).astype("str")
    dotted = parts[1].notna()
    channel = parts[3].fillna(column("channel", "")).str.upper()
    channel = channel.mask(channel.str.match(r"[?*_]{2}"), "")
    phase, polarity = column("phase", "P"), column("polarity", "").str.lower()
    kind = phase.str.extract(r"^[IiEe]?([PpSs])([GgNnBb1*]?)$")
    return pd.DataFrame(
        {
            "network": parts[0].where(dotted, column("network", "")).replace(["", "--", "??"], ANY),
            "code": parts[1].where(dotted, parts[0]),
            "location": parts[2].fillna(column("location", "").replace("", ANY)).replace({"--": "", "??": ANY}),
            "band": channel.str[:2].str.rstrip(" _").where(channel.str.len() > 1, ANY),
            "phase": kind[0].str.upper().fillna(phase),
            "branch": kind[1]
            .mask(kind[1] == "", column("branch", ""))
            .str.lower()
            .map({"g": "g", "b": "g", "*": "g", "n": "n"})
            .fillna("")
            .astype("str"),
            "polarity": polarity.map(_POLARITIES).fillna("").astype("str"),
            "mode": column("mode", "").str.lower(),
            "time_weight": pd.Series(picks.get("time_weight", np.nan), picks.index, float).abs(),
            "time": picks["time"].astype(float),
            "probability": picks.get("probability", np.nan),
            "event": column("event", ""),
            "fault": column("fault", ""),
            "unassociated": False,
        }
    )
