"""The results of a day, and what of them belongs in the catalogue."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.archive.summaries import AMPLITUDES, EVENTS, PICKS, SENSORS, LocatingSummary, PickingSummary
from quakemill.catalog.origins import PATH_COLUMNS
from quakemill.catalog.sizing import Tables, no_events
from quakemill.tables.fields import seconds

# Two days may put one origin on either side of midnight, so each takes those that are this close to it.
_OVERLAP_S = 10
_SAME_PICK = pd.Timedelta(0.2, "s")


@dataclass
class DayResults:
    picks_folder: Path
    events_folder: Path | None  # None if that stage failed
    fault: str = ""

    @cached_property
    def picking(self) -> PickingSummary:
        return PickingSummary.read(self.picks_folder)

    @cached_property
    def locating(self) -> LocatingSummary:
        return LocatingSummary.read(self.events_folder) if self.events_folder else LocatingSummary()

    def tables(self) -> Tables:
        """Return the events, picks and amplitudes of the day and of the minutes on each side of it."""
        if self.events_folder is None:
            return no_events(pd.read_parquet(self.picks_folder / PICKS).assign(**dict.fromkeys(PATH_COLUMNS, np.nan)))
        return Tables(*(pd.read_parquet(self.events_folder / name) for name in (EVENTS, PICKS, AMPLITUDES)))

    def sensors(self) -> pd.DataFrame | None:
        return pd.read_parquet(self.events_folder / SENSORS) if self.events_folder else None


def tables_by_day(days: Sequence[DayResults]) -> Iterator[Tables]:
    """Yield each day's events, whole and once, with their picks and the day's other picks that are not weak."""
    first, last = days[0].picking.period[0], days[-1].picking.period[1]
    written = None
    for day in days:
        (events, picks, amplitudes), (start, end) = day.tables(), day.picking.period
        events = events[events["time"].between(max(start - _OVERLAP_S, first), min(end + _OVERLAP_S, last), "left")]
        if written is not None:
            events = events[~events["event"].isin(_sharing_picks(picks, written))]
        of_events = picks["event"].isin(events["event"])
        is_weak = picks["probability"] < picks["phase"].map(day.picking.thresholds).astype(float)
        others = picks["used"].isna() & seconds(picks["time"]).between(start, end, "left") & ~is_weak
        written = picks[of_events & (picks["used"] == 1)]
        yield Tables(events, picks[of_events | others], amplitudes[amplitudes["event"].isin(events["event"])])


def _sharing_picks(picks: pd.DataFrame, written: pd.DataFrame) -> pd.Series:
    """Return the events most of whose picks are ``written`` already, as part of the day before."""
    keys, used = ["station", "phase"], picks[picks["used"] == 1]
    if used.empty or written.empty:
        return used["event"][:0]
    earlier = written[[*keys, "time"]].assign(is_written=1)
    both = pd.merge_asof(used, earlier, on="time", by=keys, tolerance=_SAME_PICK, direction="nearest")
    share = both["is_written"].notna().groupby(both["event"]).mean()
    return share.index[share >= 0.5].to_series()
