"""Locate and size one event from the picks that a person left it with, on the terms of its own day."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from quakemill.archive.day_locator import NAME, DayLocator
from quakemill.archive.day_results import DayResults
from quakemill.archive.event_ids import SAME_PICK_S
from quakemill.archive.excerpts import Excerpts
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.summaries import PICKS
from quakemill.catalog.local_magnitude import AMPLITUDE_COLUMNS, WoodAnderson, plan_windows
from quakemill.catalog.sensors import without_move
from quakemill.catalog.setup import read_setup
from quakemill.catalog.sizing import (
    Tables,
    no_events,
    with_event_sizes,
    with_fault_flags,
    with_station_sizes,
    with_terms,
)
from quakemill.decisions.format import REJECTED, Pick, Review
from quakemill.decisions.picks import as_table
from quakemill.errors import QuakemillError
from quakemill.files import digest
from quakemill.inference.given_picks import GivenPicks
from quakemill.tables.codes import split_id
from quakemill.tables.fields import as_times, seconds
from quakemill.tables.picks import normalise_picks
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.matching import channels_of

_MEASURED = ["magnitude", "magnitude_low90", "magnitude_high90", "distance_km", "flags"]
_SAME_ORIGIN_S = 2
_BEFORE_S, _AFTER_S = 15, 30  # the picks, that magnitudes need
_WEIGHING = ("time", "probability", "time_weight", "branch")
_NEAR_S = 300  # within which another event can end a window of ML


def sizing_period(first: float, last: float, time_scale: float) -> tuple[float, float]:
    """Return the period whose waveforms size an event that has its picks from ``first`` to ``last``."""
    return first - _BEFORE_S / time_scale, last + max(_AFTER_S / time_scale, last - first)


@dataclass
class Instruments:
    """What the days of one catalogue share, since it is slow to make."""

    inputs: ArchiveInputs

    def __post_init__(self) -> None:
        options = self.inputs.options
        self.excerpts = Excerpts(self.inputs)
        self.meter = WoodAnderson(self.inputs.stations, options.unit, options.time_scale)
        calibration = self.inputs.path(options.calibration)
        self.setup = read_setup(None, calibration, None, options.max_depth_km, options.reach_km, options.time_scale)

    def magnitudes(self, picks: pd.DataFrame, waveforms: Waveforms, weights: str) -> pd.DataFrame:
        """Return the monitor's rows for P ``picks``. There are none unless the model still has these ``weights``."""
        from quakemill.archive.picking import model_with
        from quakemill.inference.monitor import Monitor

        stations, model = self.inputs.stations, model_with(self.inputs, weights)
        try:
            if model:
                given = GivenPicks(normalise_picks(picks[["station", "phase", "time"]]), waveforms, stations)
                period = picks["time"].min() - 1, picks["time"].max() + 1
                monitor = Monitor(model, waveforms, None, given, stations, self.inputs.options.unit, periods=[period])
                list(monitor.results())
                return monitor.table()
        except QuakemillError:  # it gives no magnitudes
            pass
        return pd.DataFrame()


class ReviewedDay:
    def __init__(self, instruments: Instruments, results: DayResults) -> None:
        self.instruments, self.results = instruments, results
        self._scale = instruments.setup.time_scale

    @cached_property
    def automatic(self) -> Tables:
        return self.results.tables()

    @cached_property
    def _picked(self) -> pd.DataFrame:
        """The day's picks as the model left them, before any term."""
        return pd.read_parquet(self.results.picks_folder / PICKS)

    @cached_property
    def locator(self) -> DayLocator:
        return DayLocator(self.results, self._picked, self.instruments.inputs.stations, self.instruments.setup)

    @cached_property
    def _arrivals(self) -> dict[tuple[str, str], list[tuple[float, str]]]:
        """The time and the event of each associated pick, by its station's code and its phase."""
        picks, found = self.automatic.picks.query("event != ''"), defaultdict(list)
        picks = picks.drop_duplicates(["event", "site", "phase"])
        for site, phase, time, event in zip(
            *picks[["site", "phase"]].T.values, seconds(picks["time"]), picks["event"], strict=True
        ):
            found[without_move(site).partition(".")[2].upper(), phase].append((time, event))
        return found

    @cached_property
    def _sizes(self) -> Counter[str]:
        return Counter(event for own in self._arrivals.values() for _, event in own)

    def _sharing(self, picks: Sequence[Pick]) -> tuple[Counter[str], int]:
        """Return how many of these arrivals each automatic event has too, and how many they are."""
        arrivals = {(split_id(pick.station)[1].upper(), pick.phase): pick.time for pick in picks}
        shared = Counter(
            event
            for key, time in arrivals.items()
            for other, event in self._arrivals.get(key, ())
            if abs(other - time) <= SAME_PICK_S / self._scale
        )
        return shared, len(arrivals)

    def replaced_by(self, review: Review, own: str | None) -> set[str]:
        """Return the day's events that are the reviewed one. ``own`` is the one that has its id, if any has."""
        events, same = self.automatic.events.set_index("event"), {own} if own else set()
        if own and events["log_odds"].isna().all():  # a bulletin's ids say which event is which
            return same
        if not own:
            shared = self._sharing(review.automatic.picks)[0]
            same |= {event for event, count in shared.items() if count > self._sizes[event] / 2}
        # A rejected duplicate shares its picks with the true event, which must stay.
        if review.now.status != REJECTED:
            shared, size = self._sharing(review.now.picks)
            near = events.index[(events["time"] - review.now.time).abs() <= _SAME_ORIGIN_S / self._scale]
            same |= {event for event in near if shared[event] > min(self._sizes[event], size) / 2}
        return same

    def key(self, picks: Sequence[Pick], replaced: Collection[str]) -> str:
        """Return a digest of all that `solve` depends on."""
        timing = [pick.model_dump(include={"station", "phase", *_WEIGHING}) for pick in picks]
        return digest([self.results.state, timing, sorted(replaced)])

    def unchanged(self, picks: Sequence[Pick], replaced: Collection[str]) -> Tables | None:
        """Return the automatic event that has just these picks, if there is one."""
        wanted = sorted((pick.station, pick.phase, round(pick.time, 4)) for pick in picks)
        for name in replaced:
            own = self.automatic.of_events([name])
            rows = zip(own.picks["station"], own.picks["phase"], seconds(own.picks["time"]), strict=True)
            if len(own.events) and sorted((*names, round(time, 4)) for *names, time in rows) == wanted:
                return own
        return None

    def solve(self, picks: Sequence[Pick], replaced: Collection[str]) -> Tables:
        """Return the tables of one event. It has no row among the events if these picks cannot locate it."""
        table = as_table(picks, self._scale)
        table["time"] = seconds(table["time"])
        codes = {split_id(pick.station)[1].upper() for pick in picks}
        period = sizing_period(table["time"].min(), table["time"].max(), self._scale)
        waveforms = self.instruments.excerpts.read(*period, codes) if picks else Waveforms()
        table = self._measured(table, waveforms).assign(event=NAME, channel=channels_of(table, waveforms))
        table = self.locator.placed(table.assign(time=as_times(table["time"], self._scale)))
        if (located := self.locator.locate(table, replaced)) is None:
            return no_events(table)
        (events, table, setup), day = located, self.results.locating
        tables = Tables(events, table, self._amplitudes(table, replaced, waveforms))
        tables = with_terms(with_station_sizes(tables, self.results.picking.card, setup), day.magnitude_terms)
        return with_event_sizes(Tables(events, *(with_fault_flags(rows, day.faults) for rows in tables[1:])), setup)

    def _measured(self, picks: pd.DataFrame, waveforms: Waveforms) -> pd.DataFrame:
        """Add the model's magnitudes and flags. They hardly depend on where P is, so a pick near the day's has its."""
        found = self._nearest(picks, self._picked)
        if len(new := picks[found["flags"].isna() & (picks["phase"] == "P")]) and self._scale == 1:
            measured = self.instruments.magnitudes(new, waveforms, self.results.picking.weights)
            found = found.fillna(self._nearest(picks, measured)) if len(measured) else found
        return picks.join(found.fillna({"flags": ""}))

    def _nearest(self, picks: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
        keys = ["station", "phase"]
        others = others.reindex(columns=[*keys, *_MEASURED]).assign(time=seconds(others["time"])).sort_values("time")
        within = SAME_PICK_S / self._scale
        return pd.merge_asof(picks, others, on="time", by=keys, tolerance=within, direction="nearest")[_MEASURED]

    def _amplitudes(self, picks: pd.DataFrame, replaced: Collection[str], waveforms: Waveforms) -> pd.DataFrame:
        """Read them anew only on the sensors where the waves are now due at other times than the automatic event's."""
        all_picks, read = self.automatic.picks, self.automatic.amplitudes
        near = all_picks[(all_picks["p_time"] - picks["p_time"].min()).abs() < _NEAR_S]
        before, due = (
            near[near["event"].isin(replaced)].drop_duplicates("station").set_index("station"),
            ["p_time", "s_time"],
        )
        now = picks.drop_duplicates("station").set_index("station")
        is_same = ((now[due] - before[due].reindex(now.index)).abs() < SAME_PICK_S / self._scale).all(axis=1)
        # Release 0.1.0 measured them in another way.
        same = now.index[is_same & (len(replaced) == 1) & ("peak_nm" in read)]
        kept = read[read["event"].isin(replaced) & read["station"].isin(same)].reindex(columns=list(AMPLITUDE_COLUMNS))
        kept = kept.assign(event=NAME, hypocentral_km=now["hypocentral_km"].reindex(kept["station"]).to_numpy())
        if len(same) == len(now):
            return kept.reset_index(drop=True)
        windows = plan_windows(pd.concat([picks, near[~near["event"].isin(replaced)]], ignore_index=True), self._scale)
        windows = windows[(windows["event"] == NAME) & ~windows["station"].isin(same)]
        return pd.concat(
            [kept.astype(AMPLITUDE_COLUMNS), self.instruments.meter.amplitudes(windows, waveforms)], ignore_index=True
        )
