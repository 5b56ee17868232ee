"""Station terms from the events that a catalogue shares with a bulletin, scored on events that each fit leaves out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from quakemill.catalog.local_magnitude import ML_DOUBTS
from quakemill.catalog.location import Locator, Origin
from quakemill.catalog.network_magnitudes import counted, network_values
from quakemill.catalog.origins import as_arrivals
from quakemill.catalog.region import site_of
from quakemill.catalog.setup import Setup
from quakemill.catalog.sizing import LEARNT_DOUBTS, Tables
from quakemill.catalog.terms import Calibration, Scale, StationTerms

FEWEST_EVENTS = 5
_FEWEST_VALUES = 3  # for a station's term
_FEWEST_FOR_INTERVALS = 9  # with fewer errors, even the largest is no 90% bound
_FOLDS = 10
_DOUBTS = {"magnitude": LEARNT_DOUBTS, "ml": ML_DOUBTS}


@dataclass
class Fit:
    """``tables`` are not calibrated, and ``pairs`` are the rows of ``compare`` that were found."""

    tables: Tables
    pairs: pd.DataFrame
    sensors: pd.DataFrame
    locator: Locator
    blank: Calibration

    def __post_init__(self) -> None:
        self.pairs = self.pairs.set_index("event")
        picks = self.tables.picks
        picks = picks[picks["event"].isin(self.pairs.index)]
        self._used = picks[picks["used"] == 1].join(self.sensors, on="station").sort_values("time")
        self._sizes = {"magnitude": picks, "ml": self.tables.amplitudes}
        self._residuals = self._at_bulletins_places()

    def calibration(self) -> Calibration:
        names = self.pairs.index
        folds = [names[fold::_FOLDS] for fold in range(min(_FOLDS, len(names)))]
        scored = [self._score(fold, self._terms(names.difference(fold))) for fold in folds]
        events, stations = (pd.concat(parts) for parts in zip(*scored, strict=True))
        whole, scales = self._terms(names), {}
        for name in _DOUBTS:
            half_widths = {"event_90": _bound(events[name]), "station_90": _bound(stations[name])}
            scales[name] = getattr(whole, name).model_copy(update=half_widths)
        factors = {
            "horizontal_error_factor": _bound(events["epicentre_km"] / events["horizontal_error_km"]) or 1.0,
            "depth_error_factor": _bound(events["depth_km"] / events["depth_error_km"]) or 1.0,
        }
        return whole.model_copy(update=scales | factors | {"left_out": self._gain(events)})

    def _bulletins_origin(self, event: str) -> Origin:
        """Ours stands in for a depth that the bulletin lacks."""
        pair = self.pairs.loc[event]
        depth = pair["depth_km"] if np.isnan(pair["bulletin_depth_km"]) else pair["bulletin_depth_km"]
        place = self.locator.region.to_km(pair["bulletin_latitude"], pair["bulletin_longitude"])
        return Origin(np.array([*place, depth], float), pair["bulletin_time"])

    def _at_bulletins_places(self) -> pd.DataFrame:
        residuals = pd.Series(np.nan, self._used.index)
        for event, own in self._used.groupby("event"):
            if np.isfinite((origin := self._bulletins_origin(str(event))).place).all():
                residuals[own.index] = self.locator.residuals(as_arrivals(own, self.locator.region, Setup()), origin)[0]
        return self._used[["event", "site", "phase"]].assign(value=residuals).dropna()

    def _terms(self, events: pd.Index) -> Calibration:
        residuals = self._residuals[self._residuals["event"].isin(events)]
        delays = _station_effects(residuals, ["site", "phase"])
        terms: dict[str, dict[str, Any]] = {}
        for (site, phase), delay in delays.items():
            terms.setdefault(site, {})[f"{phase.lower()}_delay_s"] = round(delay, 3)
        scales = {}
        for name, doubts in _DOUBTS.items():
            rows = self._sizes[name][self._sizes[name]["event"].isin(events)]
            values = counted(rows, name, doubts).groupby(["event", "site"])[name].median()
            effects = _station_effects(values.rename("value").reset_index(), ["site"])
            effects -= effects.mean()
            for site, effect in effects.items():
                terms.setdefault(site, {})[name] = round(-effect, 3)
            corrected = rows.assign(
                **{name: rows[name] - site_of(rows["station"]).map(effects).astype(float).fillna(0)}
            )
            apart = (self.pairs["bulletin_magnitude"] - network_values(corrected, name, doubts)["value"]).dropna()
            scales[name] = Scale(offset=round(apart.median(), 3) if len(apart) >= _FEWEST_VALUES else 0)
        seen = self._used[self._used["event"].isin(events)].groupby("site")["event"].nunique()
        stations = {site: StationTerms(**terms[site], events=seen.get(site, 0)) for site in sorted(terms)}
        return self.blank.model_copy(update={"stations": stations, **scales})

    def _score(self, events: pd.Index, terms: Calibration) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The errors of these events under ``terms``, and those of their stations' unflagged magnitudes."""
        errors = pd.DataFrame([self._relocation_error(event, terms) for event in events], events)
        at_stations = []
        for name, doubts in _DOUBTS.items():
            rows = self._sizes[name][self._sizes[name]["event"].isin(events)]
            shift = terms.terms(name, site_of(rows["station"])).fillna(0) + getattr(terms, name).offset
            rows = rows.assign(**{name: rows[name] + shift - rows["event"].map(self.pairs["bulletin_magnitude"])})
            errors[name] = network_values(rows, name, doubts)["value"]
            at_stations.append(counted(rows, name, doubts).query("sound")[[name]])
        return errors, pd.concat(at_stations, ignore_index=True)

    def _relocation_error(self, event: str, terms: Calibration) -> dict[str, float]:
        own = self._used[self._used["event"] == event]
        arrivals = as_arrivals(own, self.locator.region, Setup(calibration=terms))
        origin, used = self.locator.locate(arrivals)
        origin = self.locator.at_expected_depth(arrivals.take(used), origin)
        off, quality = (
            origin.place - self._bulletins_origin(event).place,
            self.locator.quality(arrivals.take(used), origin),
        )
        depth = np.nan if np.isnan(self.pairs.at[event, "bulletin_depth_km"]) else off[2]
        return {"epicentre_km": np.hypot(*off[:2]), "depth_km": depth} | quality._asdict()

    def _gain(self, after: pd.DataFrame) -> dict[str, Any]:
        before = {"epicentre_km": "epicentres_apart_km", "depth_km": "depth_difference_km"}
        before |= {name: f"{name}_difference" for name in _DOUBTS}
        gain: dict[str, Any] = {"events": len(after)}
        for name, column in before.items():
            sizes = pd.DataFrame({"before": self.pairs[column], "after": after[name]}).astype(float).abs().dropna()
            if len(sizes):
                label, typical = (
                    (f"{name}_mae", sizes.mean()) if name in _DOUBTS else (f"median_{name}", sizes.median())
                )
                gain[label] = typical.round(3).to_dict()
        return gain


def _station_effects(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Tukey's median polish of ``value`` into a part for each event and one for each of ``keys``.

    The events' parts have a median of 0, so that origin times stay the bulletin's.
    """
    rows = rows[rows.groupby(keys)["value"].transform("size") >= _FEWEST_VALUES]
    of_event: Any = 0.0
    for _ in range(10):
        left = rows["value"] - (rows["value"] - of_event).groupby([rows[key] for key in keys]).transform("median")
        by_event = left.groupby(rows["event"]).median()
        of_event = rows["event"].map(by_event - by_event.median()).astype(float)
    return (rows["value"] - of_event).groupby([rows[key] for key in keys]).median()


def _bound(errors: pd.Series) -> float | None:
    """The size that 90% of later errors stay within."""
    sizes = errors.astype(float).abs().dropna()
    if len(sizes) < _FEWEST_FOR_INTERVALS:
        return None
    return max(round(float(np.quantile(sizes, min(0.9 * (1 + 1 / len(sizes)), 1), method="higher")), 3), 0.001)
