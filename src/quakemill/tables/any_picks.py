"""The one way in for picks, for the commands and for Python: files, DataFrames, and ObsPy's or SeisBench's objects."""

import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from obspy.core.event import Arrival, Event, Pick, ResourceIdentifier

from quakemill.errors import QuakemillError
from quakemill.tables.bulletins import NO_PHASE, bulletin_format, from_events, pick_rows, read_bulletin
from quakemill.tables.nonlinloc import phase_lines
from quakemill.tables.picks import normalise_picks, read_picks
from quakemill.tables.rows import short_text

_S_WITHIN_S = 60


def read_any_picks(source: Any) -> pd.DataFrame:
    """The columns of ``normalise_picks``."""
    if isinstance(source, pd.DataFrame):
        return read_picks(source)
    if isinstance(source, str | os.PathLike):
        name = Path(source)
        kind = bulletin_format(name) if name.is_file() else None
        picks = read_bulletin(name, kind)[1] if kind else _from_text(name)
    else:
        name = Path("picks")
        picks = _from_objects([source] if isinstance(source, Event | Pick) else list(getattr(source, "picks", source)))
    if picks is None:
        raise QuakemillError(f"{name}: holds no picks. Give the bulletin with its arrivals.")
    return picks


def _from_text(path: Path) -> pd.DataFrame:
    lines = phase_lines(path, short_text(path))
    return read_picks(path) if lines is None else normalise_picks(lines)


def _from_objects(items: list[Any]) -> pd.DataFrame | None:
    if all(isinstance(item, Event) for item in items):
        return from_events(items, "picks")[1]
    if all(isinstance(item, Pick) for item in items):
        return _from_loose_picks(items)
    if not all(hasattr(item, "peak_time") for item in items):
        raise QuakemillError("picks: give a path, a DataFrame, or ObsPy's or SeisBench's events or picks, of one kind.")
    rows = [(p.trace_id, p.phase or "P", p.peak_time or p.start_time, p.peak_value) for p in items]
    return read_picks(pd.DataFrame(rows, columns=["station", "phase", "time", "probability"]))


def _from_loose_picks(picks: list[Pick]) -> pd.DataFrame:
    # A pick has no link to its arrival, but ObsPy lists all of its objects that are alive.
    alive = list(getattr(ResourceIdentifier, "_id_object_map", {}).values())
    arrivals: dict[str, list[Arrival]] = {}
    for arrival in (item for item in alive if isinstance(item, Arrival) and item.phase):
        arrivals.setdefault(str(arrival.pick_id), []).append(arrival)
    rows: list[dict[str, Any]] = []
    for pick in picks:
        own = arrivals.get(str(pick.resource_id), [])
        rows += pick_rows([pick], own if len({arrival.phase[0] for arrival in own}) == 1 else ())
    table = pd.DataFrame(rows)
    if (unnamed := table["phase"] == NO_PHASE).any():
        found = normalise_picks(table).sort_values("time")
        follows = found.groupby("code")["time"].diff() < _S_WITHIN_S
        if (follows & unnamed).any():
            raise QuakemillError(
                f"picks: one at {found.loc[follows & unnamed, 'code'].iloc[0]} has no phase, and may be the S of "
                "the one before. Set its phase_hint, or give the whole event."
            )
        warnings.warn(f"{unnamed.sum()} picks have no phase, and are taken for P.", stacklevel=6)
    return normalise_picks(table.replace({"phase": {NO_PHASE: "P"}}))
