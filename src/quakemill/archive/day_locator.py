"""Locate one more event on a finished day, with that day's map, velocity model and station terms."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from quakemill.archive.day_results import DayResults
from quakemill.archive.summaries import LESSONS
from quakemill.catalog.health import CLOCK, COORDINATES, sites_with
from quakemill.catalog.learnt_terms import LearntTerms
from quakemill.catalog.location import Locator, Origin
from quakemill.catalog.origins import locate_groups
from quakemill.catalog.region import FEWEST_SITES, isolated_sites
from quakemill.catalog.relocation import Relocator
from quakemill.catalog.scene import Scene, locator_for, scene_of
from quakemill.catalog.sensors import PLACE_COLUMNS, sensors_of, with_places
from quakemill.catalog.setup import Setup, for_weights
from quakemill.catalog.solutions import tabulate
from quakemill.catalog.travel_times import Layers
from quakemill.tables.fields import as_times, seconds
from quakemill.waveforms.stations import Stations

NAME = "reviewed"  # of the one event


class DayLocator:
    """It remembers what it can, since a person waits for each answer."""

    def __init__(self, results: DayResults, picked: pd.DataFrame, stations: Stations, setup: Setup) -> None:
        self._results, self._stations, day = results, stations, results.locating
        if day.layers:
            a, b, c = day.ml_coefficients
            setup = replace(setup, layers=Layers(*map(tuple, day.layers)), ml_coefficients=(a, b, c))
        self._setup, picks = setup, picked[picked["phase"].isin(["P", "S"])]
        picks = picks.sort_values("time_weight", ascending=False) if "time_weight" in picks else picks
        self._network = with_places(picks.drop_duplicates("station"), stations)[0]  # it fixes the search's limits
        self._isolated = isolated_sites(sensors_of(self._network))
        self._left_out = sites_with(day.faults, CLOCK, COORDINATES) | set(self._isolated)
        path = results.events_folder and results.events_folder / LESSONS
        self._lessons = pd.read_parquet(path) if path and path.is_file() else pd.DataFrame()
        self._places: dict[tuple[str, int], tuple] = {}
        self._terms: dict[object, LearntTerms] = {}
        self._rays = lru_cache(maxsize=4)(self._scene_of_rays)

    def placed(self, picks: pd.DataFrame) -> pd.DataFrame:
        """Return what `with_places` does."""
        columns, times = ["site", *PLACE_COLUMNS], seconds(picks["time"])
        keys = [
            (name, bisect_right(self._stations.epoch_starts(name), time))
            for name, time in zip(picks["station"], times, strict=True)
        ]
        if not set(keys) <= self._places.keys():
            rows = with_places(picks, self._stations)[0][columns].itertuples(index=False)
            self._places |= dict(zip(keys, rows, strict=True))
        places = pd.DataFrame([self._places[key] for key in keys], picks.index, columns)
        return picks.join(places.astype(dict.fromkeys(columns, float) | {"site": "str"}))

    def locate(self, picks: pd.DataFrame, replaced: Collection[str]) -> tuple[pd.DataFrame, pd.DataFrame, Setup] | None:
        """Return the tables of the event with these `placed` picks, and the setup, unless they are too few."""
        scene = self._scene(picks)
        if scene is None or NAME not in (found := locate_groups(scene, self._left_out)):
            return None
        is_usable = np.isin(np.arange(len(scene.picks)), scene.leaders(self._left_out))
        relocator, rows = Relocator(scene, self._terms_for(scene, replaced), is_usable), _own_rows(scene)
        solution = relocator.solution(NAME, relocator.locate(NAME, found[NAME], rows), rows)
        return *tabulate(picks, scene, {NAME: solution}, self._results.locating.faults), scene.setup

    def due(self, origin: dict, sensors: Sequence[str], replaced: Collection[str]) -> pd.DataFrame:
        """Return when P and S from ``origin`` are due at each of ``sensors`` that has a place."""
        minute, scale = origin["time"] // 60 * 60, self._setup.time_scale
        if (scene := self._rays(tuple(sorted(sensors)), minute)) is None:
            return pd.DataFrame(columns=["station", "phase", "time"])
        rows = _own_rows(scene)
        place = scene.locator.region.to_map(origin["latitude"], origin["longitude"], origin["depth_km"])[0]
        arrivals = self._terms_for(scene, replaced).corrected(scene.arrivals.take(rows), place)
        late = scene.locator.residuals(arrivals, Origin(place, origin["time"] * scale))[0] / scale
        return scene.picks.iloc[rows][["station", "phase"]].assign(time=minute - late)

    def _scene_of_rays(self, sensors: tuple[str, ...], time: float) -> Scene | None:
        pairs = [(name, phase) for name in sensors if name.count(".") > 2 for phase in "PS"]
        rays = pd.DataFrame(pairs, columns=["station", "phase"], dtype="str")
        return self._scene(
            self.placed(rays.assign(time=as_times(pd.Series(time, rays.index)), probability=1.0, event=NAME))
        )

    @cached_property
    def _locator(self) -> Locator | None:
        return self._locator_of(self._network)

    def _locator_of(self, picks: pd.DataFrame) -> Locator | None:
        is_network = sensors_of(picks)["site"].nunique() >= FEWEST_SITES
        return locator_for(picks, self._setup, self._isolated) if is_network else None

    @cached_property
    def _teaching_sites(self) -> pd.DataFrame:
        return self._lessons.drop_duplicates("site")[["station", "site", "phase", *PLACE_COLUMNS]].assign(event="")

    def _scene(self, picks: pd.DataFrame) -> Scene | None:
        """Return a scene of ``picks``, in which every site that has taught a term has a number too."""
        locator, setup = self._locator or self._locator_of(picks), self._setup
        if locator is None or picks["latitude"].isna().all():
            return None
        if len(self._lessons):
            picks = pd.concat([picks, self._teaching_sites.assign(time=picks["time"].min())], ignore_index=True)
        if setup.calibration:
            terms = setup.calibration.for_sites(sensors_of(picks))
            setup = replace(setup, calibration=for_weights(terms, self._results.picking.weights)[0])
        return scene_of(picks, locator, setup)

    def _terms_for(self, scene: Scene, replaced: Collection[str]) -> LearntTerms:
        """No event teaches itself."""
        if self._lessons.empty:
            return LearntTerms.from_table(scene, self._lessons)
        first = np.unique(scene.arrivals.site, return_index=True)[1]
        key = tuple(scene.sites), scene.arrivals.place[first].tobytes(), frozenset(replaced)
        if key not in self._terms:
            others = self._lessons[~self._lessons["event"].isin(replaced)]
            self._terms = dict(list(self._terms.items())[-3:]) | {key: LearntTerms.from_table(scene, others)}
        return self._terms[key]


def _own_rows(scene: Scene) -> np.ndarray:
    return np.flatnonzero(scene.picks["event"] == NAME)
