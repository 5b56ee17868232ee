"""The results of a day, and what of them belongs in the catalogue."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from quakemill.archive.day_health import HEALTH_COLUMNS
from quakemill.archive.days import Period, file_state
from quakemill.archive.earlier_days import read_tables
from quakemill.archive.summaries import AMPLITUDES, EVENTS, HEALTH, PICKS, SENSORS, LocatingSummary, PickingSummary
from quakemill.catalog.sensors import station_of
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

    @cached_property
    def state(self) -> list[object]:
        """What changes when the day's tables do."""
        files = [self.events_folder / name for name in (EVENTS, PICKS, AMPLITUDES)] if self.events_folder else []
        return [self.picking.period, self.picking.thresholds, *map(file_state, [self.picks_folder / PICKS, *files])]

    def tables(self) -> Tables:
        """Return the events, picks and amplitudes of the day and of the minutes on each side of it."""
        if self.events_folder:
            tables = read_tables(self.events_folder)
        else:
            tables = no_events(pd.read_parquet(self.picks_folder / PICKS))
        return (
            tables
            if "site" in tables.picks
            else tables._replace(picks=tables.picks.assign(site=station_of(tables.picks["station"])))
        )

    def sensors(self) -> pd.DataFrame | None:
        return pd.read_parquet(self.events_folder / SENSORS) if self.events_folder else None

    def health(self) -> pd.DataFrame:
        """Return the stations' health, which is empty if the day was not located, or by a release that knew none."""
        if self.events_folder and (self.events_folder / HEALTH).is_file():
            return pd.read_parquet(self.events_folder / HEALTH)
        return pd.DataFrame(columns=list(HEALTH_COLUMNS)).astype(HEALTH_COLUMNS)

    def is_weak(self, picks: pd.DataFrame) -> pd.Series:
        """Return which picks lie below the day's thresholds, and so count only as part of an event."""
        return picks["probability"] < picks["phase"].map(self.picking.thresholds).astype(float)

    def reach(self, whole: Period) -> Period:
        """Return the origin times that the day answers for, in a catalogue of the ``whole`` period."""
        start, end = self.picking.period
        return max(start - _OVERLAP_S, whole[0]), min(end + _OVERLAP_S, whole[1])

    def own_tables(self, before: "DayResults | None", whole: Period) -> Tables:
        """Return the day's events that the day ``before`` lacks, with their picks and the others that are not weak."""
        events, picks, amplitudes = self.tables()
        events = events[events["time"].between(*self.reach(whole), "left")]
        if before and (events["time"] < before.reach(whole)[1] + _OVERLAP_S).any():
            theirs = before.tables()
            theirs = theirs.of_events(theirs.events.loc[theirs.events["time"] < before.reach(whole)[1], "event"])
            events = events[~events["event"].isin(_sharing_picks(picks, theirs.picks[theirs.picks["used"] == 1]))]
        is_in_day = seconds(picks["time"]).between(*self.picking.period, "left")
        others = picks["used"].isna() & is_in_day & ~self.is_weak(picks)
        of_events = picks["event"].isin(events["event"])
        return Tables(events, picks[of_events | others], amplitudes[amplitudes["event"].isin(events["event"])])


def _sharing_picks(picks: pd.DataFrame, written: pd.DataFrame) -> pd.Series:
    """Return the events most of whose picks are ``written`` already, as part of the day before."""
    keys, used = ["station", "phase"], picks[picks["used"] == 1]
    if used.empty or written.empty:
        return used["event"][:0]
    earlier = written[[*keys, "time"]].assign(is_written=1, time=written["time"].astype(used["time"].dtype))
    both = pd.merge_asof(used, earlier, on="time", by=keys, tolerance=_SAME_PICK, direction="nearest")
    share = both["is_written"].notna().groupby(both["event"]).mean()
    return share.index[share >= 0.5].to_series()
