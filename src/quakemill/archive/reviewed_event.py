"""Locate and size one event from the picks that a person left it with, on the terms of its own day."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from quakemill.archive.day_results import DayResults
from quakemill.archive.excerpts import Excerpts
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.summaries import LESSONS, PICKS
from quakemill.catalog.health import CLOCK, COORDINATES, sites_with
from quakemill.catalog.learnt_terms import LearntTerms
from quakemill.catalog.local_magnitude import WoodAnderson, plan_windows
from quakemill.catalog.location import Origin
from quakemill.catalog.origins import locate_groups
from quakemill.catalog.region import FEWEST_SITES, isolated_sites
from quakemill.catalog.relocation import Relocator
from quakemill.catalog.scene import Scene, locator_for, scene_of
from quakemill.catalog.sensors import sensors_of, with_places
from quakemill.catalog.setup import Setup, for_weights, read_setup
from quakemill.catalog.sizing import (
    Tables,
    no_events,
    with_event_sizes,
    with_fault_flags,
    with_station_sizes,
    with_terms,
)
from quakemill.catalog.solutions import tabulate
from quakemill.catalog.travel_times import Layers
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
_SAME_PICK_S, _SAME_ORIGIN_S = 0.5, 2
_BEFORE_S, _AFTER_S = 15, 30  # the picks, that magnitudes need
_WEIGHING = ("time", "probability", "time_weight", "branch")
_NAME = "reviewed"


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
        self._stations, self._scale = instruments.inputs.stations, instruments.setup.time_scale

    @cached_property
    def automatic(self) -> Tables:
        return self.results.tables()

    @cached_property
    def _picked(self) -> pd.DataFrame:
        """The day's picks as the model left them, before any term."""
        return pd.read_parquet(self.results.picks_folder / PICKS)

    @cached_property
    def _network(self) -> pd.DataFrame:
        """A pick of each sensor, which together fix the map and the limits of the search."""
        picks = self._picked[self._picked["phase"].isin(["P", "S"])]
        picks = picks.sort_values("time_weight", ascending=False) if "time_weight" in picks else picks
        return with_places(picks.drop_duplicates("station"), self._stations)[0]

    @cached_property
    def _lessons(self) -> pd.DataFrame:
        folder = self.results.events_folder
        return pd.read_parquet(folder / LESSONS) if folder and (folder / LESSONS).is_file() else pd.DataFrame()

    @cached_property
    def _setup(self) -> Setup:
        setup, day = self.instruments.setup, self.results.locating
        if day.layers:
            setup = replace(setup, layers=Layers(*map(tuple, day.layers)), ml_coefficients=tuple(day.ml_coefficients))  # type: ignore[arg-type]
        return setup

    @cached_property
    def _arrivals(self) -> dict[tuple[str, str], list[tuple[float, str]]]:
        """The time and the event of each associated pick, by its station's code and its phase."""
        picks, found = self.automatic.picks.query("event != ''"), defaultdict(list)
        picks = picks.drop_duplicates(["event", "site", "phase"])
        for site, phase, time, event in zip(
            *picks[["site", "phase"]].T.values, seconds(picks["time"]), picks["event"], strict=True
        ):
            found[site.partition(".")[2].partition("~")[0].upper(), phase].append((time, event))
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
            if abs(other - time) <= _SAME_PICK_S / self._scale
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
        start, end = table["time"].min(), table["time"].max()
        period = start - _BEFORE_S / self._scale, end + max(_AFTER_S / self._scale, end - start)
        waveforms = self.instruments.excerpts.read(*period, codes) if picks else Waveforms()
        table = self._measured(table, waveforms).assign(event=_NAME, channel=channels_of(table, waveforms))
        table = with_places(table.assign(time=as_times(table["time"], self._scale)), self._stations)[0]
        if (scene := self._scene(table)) is None or _NAME not in (found := locate_groups(scene, self._left_out)):
            return no_events(table)
        is_usable = np.isin(np.arange(len(scene.picks)), scene.leaders(self._left_out))
        relocator, rows = (
            Relocator(scene, self._terms(scene, replaced), is_usable),
            np.flatnonzero(scene.picks["event"] == _NAME),
        )
        solution = relocator.solution(_NAME, relocator.locate(_NAME, found[_NAME], rows), rows)
        events, table = tabulate(table, scene, {_NAME: solution}, self.results.locating.faults)
        return self._sized(events, table, replaced, waveforms, scene.setup)

    def due(self, origin: dict, sensors: Sequence[str], replaced: Collection[str]) -> pd.DataFrame:
        """Return when P and S from ``origin`` are due at each of ``sensors`` that has a place, with the day's terms."""
        rays = pd.DataFrame(
            [(name, phase) for name in sensors if name.count(".") > 2 for phase in "PS"], columns=["station", "phase"]
        )
        rays = rays.assign(time=as_times(pd.Series(origin["time"], rays.index)), probability=1.0, event=_NAME)
        if rays.empty or (scene := self._scene(with_places(rays, self._stations)[0])) is None:
            return rays[:0].assign(time=np.nan)
        rows = np.flatnonzero(scene.picks["event"] == _NAME)
        place = scene.locator.region.to_map(origin["latitude"], origin["longitude"], origin["depth_km"])[0]
        arrivals = self._terms(scene, replaced).corrected(scene.arrivals.take(rows), place)
        late = scene.locator.residuals(arrivals, Origin(place, origin["time"] * self._scale))[0] / self._scale
        return scene.picks.iloc[rows][["station", "phase"]].assign(time=origin["time"] - late)

    @cached_property
    def _left_out(self) -> set[str]:
        return sites_with(self.results.locating.faults, CLOCK, COORDINATES) | set(self._isolated)

    @cached_property
    def _isolated(self) -> list[str]:
        return isolated_sites(sensors_of(self._network))

    def _scene(self, picks: pd.DataFrame) -> Scene | None:
        """Return a scene of ``picks``, in which every site that has taught a term has a number too."""
        is_network = sensors_of(self._network)["site"].nunique() >= FEWEST_SITES
        network, setup = self._network if is_network else picks, self._setup
        if sensors_of(network)["site"].nunique() < FEWEST_SITES or picks["latitude"].isna().all():
            return None
        if len(self._lessons):
            taught = self._lessons.drop_duplicates("site")[
                ["station", "site", "phase", "latitude", "longitude", "elevation_m"]
            ]
            picks = pd.concat([picks, taught.assign(time=picks["time"].min(), event="")], ignore_index=True)
        if setup.calibration:
            terms = setup.calibration.for_sites(sensors_of(picks))
            setup = replace(setup, calibration=for_weights(terms, self.results.picking.weights)[0])
        return scene_of(picks, locator_for(network, setup, self._isolated), setup)

    def _terms(self, scene: Scene, replaced: Collection[str]) -> LearntTerms:
        """No event teaches itself."""
        lessons = self._lessons[~self._lessons["event"].isin(replaced)] if len(self._lessons) else self._lessons
        return LearntTerms.from_table(scene, lessons)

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
        within = _SAME_PICK_S / self._scale
        return pd.merge_asof(picks, others, on="time", by=keys, tolerance=within, direction="nearest")[_MEASURED]

    def _sized(
        self, events: pd.DataFrame, picks: pd.DataFrame, replaced: Collection[str], waveforms: Waveforms, setup: Setup
    ) -> Tables:
        day, others = self.results.locating, self.automatic.picks
        others = others[(others["p_time"] - events.at[0, "time"]).abs().lt(300) & ~others["event"].isin(replaced)]
        windows = plan_windows(pd.concat([picks, others], ignore_index=True), self._scale)
        amplitudes = self.instruments.meter.amplitudes(windows[windows["event"] == _NAME], waveforms)
        tables = with_station_sizes(Tables(events, picks, amplitudes), self.results.picking.card, setup)
        tables = with_terms(tables, day.magnitude_terms)
        return with_event_sizes(Tables(events, *(with_fault_flags(rows, day.faults) for rows in tables[1:])), setup)
