"""Station terms from the events that a catalogue shares with a bulletin, scored on events that each fit leaves out."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from quakemill.catalog.calibration import Calibration, Scale, StationTerms
from quakemill.catalog.health import CLOCK, on_picks
from quakemill.catalog.learnt_terms import LearntTerms
from quakemill.catalog.location import Origin
from quakemill.catalog.network_magnitudes import FEWEST_VALUES, counted, has_flag, network_values, station_effects
from quakemill.catalog.scene import Scene, locator_for, scene_of
from quakemill.catalog.setup import Setup
from quakemill.catalog.sizing import SCALE_DOUBTS, Tables

FEWEST_EVENTS = 5
_FEWEST_FOR_INTERVALS = 9  # with fewer errors, even the largest is no 90% bound
_FOLDS = 10
_AREA_CELLS = 30  # across the network's scale. One event of each is enough to say where the terms hold


@dataclass
class Fit:
    """``tables`` have no station's term yet, and ``pairs`` are the rows of ``compare`` that were found."""

    tables: Tables
    pairs: pd.DataFrame
    setup: Setup
    blank: Calibration

    def __post_init__(self) -> None:
        self.pairs = self.pairs.set_index("event")
        self.tables = self.tables.of_events(self.pairs.index)
        picks = self.tables.picks
        # A clock that is wrong for most events is a delay like any other. One that is wrong for a few would blur it.
        is_late = has_flag(picks["flags"], [on_picks(CLOCK)]) & (picks["used"] == 0)
        self._late_sites = set(picks.loc[is_late.groupby(picks["site"]).transform("mean") > 0.5, "site"])
        self._used = picks[is_late.where(picks["site"].isin(self._late_sites), picks["used"] == 1)]
        self._scene = self._scene_with(None)
        self._residuals = self._at_bulletins_places()

    def calibration(self) -> Calibration:
        names = self.pairs.index
        folds = [names[fold::_FOLDS] for fold in range(min(_FOLDS, len(names)))]
        scored = [self._score(fold, self._terms(names.difference(fold))) for fold in folds]
        events, stations = (pd.concat(parts) for parts in zip(*scored, strict=True))
        whole, scales = self._terms(names), {}
        for name in SCALE_DOUBTS:
            half_widths = {"event_90": _bound(events[name]), "station_90": _bound(stations[name])}
            scales[name] = getattr(whole, name).model_copy(update=half_widths)
        factors = {
            "horizontal_error_factor": _bound(events["epicentre_km"] / events["horizontal_error_km"]) or 1.0,
            "depth_error_factor": _bound(events["depth_km"] / events["depth_error_km"]) or 1.0,
            "time_error_factor": _bound(events["time_s"] / events["time_error_s"]) or 1.0,
        }
        return whole.model_copy(update=scales | factors | {"left_out": self._gain(events)})

    def _scene_with(self, terms: Calibration | None) -> Scene:
        setup = replace(self.setup, calibration=terms)
        return scene_of(self._used, locator_for(self._used, setup), setup)

    def _bulletins_places(self, events: pd.Index) -> np.ndarray:
        """Return the latitudes, longitudes and depths. Ours stands in for a depth that the bulletin lacks."""
        pairs = self.pairs.loc[events]
        depths = pairs["bulletin_depth_km"].fillna(pairs["depth_km"])
        return np.column_stack([pairs["bulletin_latitude"], pairs["bulletin_longitude"], depths]).astype(float)

    def _bulletins_origin(self, event: str) -> Origin:
        place = self._scene.locator.region.to_map(*self._bulletins_places(pd.Index([event])).T)[0]
        return Origin(place, self.pairs.at[event, "bulletin_time"] * self.setup.time_scale)

    def _at_bulletins_places(self) -> pd.DataFrame:
        scene, residuals = self._scene, np.full(len(self._scene.picks), np.nan)
        for event, rows in scene.picks.groupby("event").indices.items():
            if np.isfinite((origin := self._bulletins_origin(str(event))).place).all():
                residuals[rows] = scene.locator.residuals(scene.arrivals.take(rows), origin)[0] / self.setup.time_scale
        return scene.picks[["event", "site", "phase"]].assign(value=residuals).dropna()

    def _terms(self, events: pd.Index) -> Calibration:
        terms: dict[str, dict[str, Any]] = {}
        delays = station_effects(self._residuals[self._residuals["event"].isin(events)], ["site", "phase"])[0]
        for (site, phase), delay in delays.items():
            terms.setdefault(site, {})[f"{phase.lower()}_delay_s"] = round(delay, 3)
        for site in self._late_sites & terms.keys():
            # Against our own origins, since the bulletin's also show what the velocity model lacks.
            own = self._used[self._used["site"] == site]
            terms[site]["clock_s"] = round(own.groupby("phase")["residual_s"].median().iloc[0], 3)
        scales = {}
        for name, doubts in SCALE_DOUBTS.items():
            rows = self.tables.of_events(events).of_scale(name)
            values = counted(rows, name, doubts).groupby(["event", "site"])[name].median()
            effects = station_effects(values.rename("value").reset_index(), ["site"])[0]
            effects -= effects.median()
            for site, effect in effects.items():
                terms.setdefault(site, {})[name] = round(-effect, 3)
            corrected = rows.assign(**{name: rows[name] - rows["site"].map(effects).astype(float).fillna(0)})
            apart = (self.pairs["bulletin_magnitude"] - network_values(corrected, name, doubts)["value"]).dropna()
            scales[name] = Scale(offset=round(apart.median(), 3) if len(apart) >= FEWEST_VALUES else 0)
        picks = self.tables.picks
        seen = picks[picks["event"].isin(events)].groupby("site")
        facts = seen[["latitude", "longitude"]].first().round(5).assign(events=seen["event"].nunique())
        stations = {site: StationTerms(**terms[site], **facts.loc[site].dropna()) for site in sorted(terms)}
        return self.blank.model_copy(update={"stations": stations, "area": self._area(events), **scales})

    def _area(self, events: pd.Index) -> tuple[tuple[float, ...], ...]:
        places, region = self._bulletins_places(events), self._scene.locator.region
        places = places[np.isfinite(places).all(1)]
        cells = np.floor(region.to_map(*places.T) / region.scale_km * _AREA_CELLS)
        return tuple(map(tuple, places[np.unique(cells, axis=0, return_index=True)[1]].round(4).tolist()))

    def _score(self, events: pd.Index, terms: Calibration) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the errors of these events under ``terms``, and those of their stations' unflagged magnitudes."""
        scene = self._scene_with(terms)
        errors = pd.DataFrame([self._relocation_error(event, scene) for event in events], events)
        at_stations = []
        for name, doubts in SCALE_DOUBTS.items():
            rows = self.tables.of_events(events).of_scale(name)
            shift = terms.terms(name, rows["site"]).fillna(0) + getattr(terms, name).offset
            of_bulletin = rows["event"].map(self.pairs["bulletin_magnitude"]).astype(float)
            rows = rows.assign(**{name: rows[name] + shift - of_bulletin})
            errors[name] = network_values(rows, name, doubts)["value"]
            at_stations.append(counted(rows, name, doubts).query("sound")[[name]])
        return errors, pd.concat(at_stations, ignore_index=True)

    def _relocation_error(self, event: str, scene: Scene) -> dict[str, float]:
        locator, pair, stretch = scene.locator, self.pairs.loc[event], self.setup.time_scale
        start = Origin(locator.region.to_map(pair["latitude"], pair["longitude"], pair["depth_km"])[0], 0)
        picks = LearntTerms.taught_by(scene, {}).corrected(
            scene.arrivals.take(np.flatnonzero(scene.picks["event"] == event)), start.place
        )
        best, used = locator.locate(picks, start)
        origin = locator.in_rock(picks.take(used), best)[0]
        # A catalogue adds the error that an event shares with its neighbours, which is about as large.
        quality = locator.quality(picks.take(used), origin, locator.covariance(picks.take(used), origin))
        theirs = self._bulletins_origin(event)
        off = origin.place - theirs.place
        errors = {
            "epicentre_km": np.hypot(*off[:2]),
            "time_s": origin.time - theirs.time,
            "depth_km": np.nan if np.isnan(pair["bulletin_depth_km"]) else off[2],
        }
        return {name: size / stretch for name, size in (errors | quality._asdict()).items()}

    def _gain(self, after: pd.DataFrame) -> dict[str, Any]:
        before = {"epicentre_km": "epicentres_apart_km", "depth_km": "depth_difference_km"}
        before |= {name: f"{name}_difference" for name in SCALE_DOUBTS}
        gain: dict[str, Any] = {"events": len(after)}
        for name, column in before.items():
            sizes = pd.DataFrame({"before": self.pairs[column], "after": after[name]}).astype(float).abs().dropna()
            if len(sizes):
                label, typical = (
                    (f"{name}_mae", sizes.mean()) if name in SCALE_DOUBTS else (f"median_{name}", sizes.median())
                )
                gain[label] = typical.round(3).to_dict()
        return gain


def _bound(errors: pd.Series) -> float | None:
    """Return the size that 90% of later errors stay within."""
    sizes = errors.astype(float).abs().dropna()
    if len(sizes) < _FEWEST_FOR_INTERVALS:
        return None
    return max(round(float(np.quantile(sizes, min(0.9 * (1 + 1 / len(sizes)), 1), method="higher")), 3), 0.001)
