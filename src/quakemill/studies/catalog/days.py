"""The results of a day, and what of them belongs in the catalogue."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.catalog.origins import PATH_COLUMNS
from quakemill.catalog.sizing import Tables, no_events
from quakemill.files import read_json
from quakemill.studies.catalog.settings import AMPLITUDES, EVENTS, SENSORS
from quakemill.studies.daily.settings import PICKS, SUMMARY
from quakemill.tables.fields import seconds

# Two days may put one origin on either side of midnight, so each takes those that are this close to it.
_OVERLAP_S = 10
_SAME_PICK = pd.Timedelta(0.2, "s")


@dataclass
class Day:
    picks_folder: Path
    events_folder: Path | None  # None if that stage failed
    fault: str = ""

    @cached_property
    def picked(self) -> dict[str, Any]:
        return read_json(self.picks_folder / SUMMARY)

    @cached_property
    def located(self) -> dict[str, Any]:
        return read_json(self.events_folder / SUMMARY) if self.events_folder else {"notes": [], "tried": False}

    def tables(self) -> Tables:
        """With the minutes on each side."""
        if self.events_folder is None:
            return no_events(pd.read_parquet(self.picks_folder / PICKS).assign(**dict.fromkeys(PATH_COLUMNS, np.nan)))
        return Tables(*(pd.read_parquet(self.events_folder / name) for name in (EVENTS, PICKS, AMPLITUDES)))

    def sensors(self) -> pd.DataFrame | None:
        return pd.read_parquet(self.events_folder / SENSORS) if self.events_folder else None


def own_tables(days: Sequence[Day]) -> Iterator[Tables]:
    """For each day: its events, each whole and once; their picks; and its other picks, but for the weak ones."""
    first, last = days[0].picked["period"][0], days[-1].picked["period"][1]
    written = None
    for day in days:
        (events, picks, amplitudes), (start, end) = day.tables(), day.picked["period"]
        events = events[events["time"].between(max(start - _OVERLAP_S, first), min(end + _OVERLAP_S, last), "left")]
        if written is not None:
            events = events[~events["event"].isin(_sharing_picks(picks, written))]
        of_events = picks["event"].isin(events["event"])
        is_weak = picks["probability"] < picks["phase"].map(day.picked["thresholds"]).astype(float)
        others = picks["used"].isna() & seconds(picks["time"]).between(start, end, "left") & ~is_weak
        written = picks[of_events & (picks["used"] == 1)]
        yield Tables(events, picks[of_events | others], amplitudes[amplitudes["event"].isin(events["event"])])


def _sharing_picks(picks: pd.DataFrame, written: pd.DataFrame) -> pd.Series:
    """The events most of whose picks are written already."""
    keys, used = ["station", "phase"], picks[picks["used"] == 1]
    if used.empty or written.empty:
        return used["event"][:0]
    earlier = written[[*keys, "time"]].assign(is_written=1)
    both = pd.merge_asof(used, earlier, on="time", by=keys, tolerance=_SAME_PICK, direction="nearest")
    share = both["is_written"].notna().groupby(both["event"]).mean()
    return share.index[share >= 0.5].to_series()
