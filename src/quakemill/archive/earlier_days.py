"""A day's three tables on disk, and what the days before it can teach."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.archive.days import MARGIN_S
from quakemill.archive.summaries import AMPLITUDES, EVENTS, PICKS, AssociatingSummary
from quakemill.catalog.relocation import ENOUGH_FOR_HEALTH, MOST_TEACHERS, best_events
from quakemill.catalog.sizing import Tables
from quakemill.catalog.solutions import is_candidate
from quakemill.tables.fields import seconds

_FEWEST_EVENTS = 30  # of earlier days, beside which a change of gain or polarity shows
_SAME_EVENT_S = 2


def read_tables(folder: Path) -> Tables:
    return Tables(*(pd.read_parquet(folder / name) for name in (EVENTS, PICKS, AMPLITUDES)))


def write_tables(tables: Tables, folder: Path) -> None:
    for name, table in zip((EVENTS, PICKS, AMPLITUDES), tables, strict=True):
        table.to_parquet(folder / name, index=False)


def earlier_tables(folders: Sequence[Path], today: pd.DataFrame) -> Tables | None:
    """Return the best events of the last first passes in ``folders``, as many as ``today``'s events need, in order.

    Their names are set apart from today's. A day with few events also gets the loose picks around them.
    """
    if today.empty or not folders:
        return None
    wanted = max(MOST_TEACHERS - len(best_events(today)), _FEWEST_EVENTS)
    events = _by_day({day: pd.read_parquet(folder / EVENTS) for day, folder in enumerate(folders)}).sort_values("time")
    # Both days find the events of the minutes around midnight.
    is_again = events["time"].diff(-1).gt(-_SAME_EVENT_S) & events["day"].diff(-1).ne(0)
    events = best_events(events[~is_again & (events["time"] < today["time"].min() - _SAME_EVENT_S)], len(events))
    events = events.sort_values("day", ascending=False, kind="stable")[:wanted].sort_values("time")
    if events.empty:
        return None
    needs_loose_picks, days = (~is_candidate(today)).sum() < ENOUGH_FOR_HEALTH, sorted(set(events["day"]))
    picks = _by_day({day: _picks_around(folders[day], own["time"]) for day, own in events.groupby("day")})
    picks = picks[picks["event"].isin(events["event"]) | ((picks["event"] == "") & needs_loose_picks)]
    amplitudes = _by_day({day: pd.read_parquet(folders[day] / AMPLITUDES) for day in days})
    faulty = [(day, fault.site) for day in days for fault in AssociatingSummary.read(folders[day]).faults]
    is_faulty = pd.MultiIndex.from_frame(amplitudes[["day", "site"]]).isin(faulty)
    amplitudes = amplitudes[amplitudes["event"].isin(events["event"]) & ~is_faulty]
    return Tables(*(table.drop(columns="day") for table in (events, picks, amplitudes)))


def _picks_around(folder: Path, origins: pd.Series) -> pd.DataFrame:
    picks = pd.read_parquet(folder / PICKS)
    times = seconds(picks["time"]).to_numpy()
    return picks[origins.searchsorted(times + MARGIN_S) > origins.searchsorted(times - MARGIN_S)]


def _by_day(tables: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    """Return the tables as one, with each row's ``day``, which is also put before the name of its event."""
    table = pd.concat(tables.values(), ignore_index=True)
    days = pd.Series(np.repeat(list(tables), list(map(len, tables.values()))))
    return table.assign(
        day=days, event=table["event"].mask(table["event"] != "", "\t" + days.astype("str") + " " + table["event"])
    )
