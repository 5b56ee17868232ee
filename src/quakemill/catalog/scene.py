"""A table of picks as the arrays that association and location work on, in stretched time and space."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakemill.catalog.location import CALIBRATED_DELAY_S, MODEL_ERROR, Arrivals, Locator, Origin
from quakemill.catalog.region import FEWEST_SITES, region_of
from quakemill.catalog.sensors import sensors_of
from quakemill.catalog.setup import Setup
from quakemill.catalog.travel_times import CRUSTAL, FIRST, MANTLE
from quakemill.tables.fields import seconds

_SAME_ARRIVAL_S = 0.5


class Event(NamedTuple):
    origin: Origin
    members: np.ndarray  # rows of the arrivals
    log_odds: float = np.nan  # against chance


@dataclass
class Scene:
    picks: pd.DataFrame  # the P and S picks that have a place, in the order of the arrivals
    arrivals: Arrivals
    sites: pd.Index  # their names, by their numbers
    locator: Locator
    setup: Setup

    @cached_property
    def same(self) -> np.ndarray:
        """A number for each arrival. The sensors of one site see the same one, which must count once."""
        groups = pd.factorize(self.picks["event"])[0], self.arrivals.site, self.arrivals.is_s
        order = np.lexsort((self.arrivals.time, *groups))
        is_new = np.diff(self.arrivals.time[order], prepend=-np.inf) >= _SAME_ARRIVAL_S
        for group in groups:
            is_new[1:] |= group[order][1:] != group[order][:-1]
        return is_new.cumsum()[np.argsort(order)]

    def leaders(self, left_out: Collection[str] = ()) -> np.ndarray:
        """Return the row of the surest pick of each arrival, but for those without weight or at these sites."""
        has_weight = _weights(self.picks).to_numpy() > 0
        rows = np.flatnonzero(has_weight & ~self.sites.isin(left_out)[self.arrivals.site])
        rows = rows[np.argsort(-self.arrivals.trust[rows], kind="stable")]
        return np.sort(rows[np.unique(self.same[rows], return_index=True)[1]])

    def events(self, table: pd.DataFrame) -> dict[str, Event]:
        """Return the events of ``table`` by name, each with the picks that name it and were used."""
        places = self.locator.region.to_map(table["latitude"], table["longitude"], table["depth_km"])
        used = np.flatnonzero(self.picks["used"] == 1)
        members = self.picks.iloc[used].groupby("event").indices
        columns = table["event"], places, table["time"] * self.setup.time_scale, table["log_odds"]
        return {
            name: Event(Origin(place, time), used[members[name]], log_odds)
            for name, place, time, log_odds in zip(*columns, strict=True)
            if name in members
        }


def _weights(picks: pd.DataFrame) -> pd.Series:
    return pd.Series(picks.get("time_weight"), picks.index, float).fillna(1).clip(upper=1)


def locator_for(picks: pd.DataFrame, setup: Setup, left_out: Collection[str] = ()) -> Locator:
    """Return the locator for the sites of ``picks``, but for those whose coordinates are in doubt."""
    weighed = picks[_weights(picks) > 0]
    sensors, stretch = sensors_of(weighed if weighed["site"].nunique() >= FEWEST_SITES else picks), setup.time_scale
    region = region_of(sensors[~sensors["site"].isin(left_out)], setup.max_depth_km, setup.reach_km, stretch)
    layers = setup.layers._replace(tops_km=tuple(stretch * top for top in setup.layers.tops_km))
    area = setup.calibration.area if setup.calibration else ()
    return Locator(layers, region, region.to_map(*np.transpose(area)) if area else None)


def scene_of(picks: pd.DataFrame, locator: Locator, setup: Setup) -> Scene:
    """``picks`` are from `with_places`."""
    picks = picks[picks["phase"].isin(["P", "S"]) & picks["latitude"].notna()]
    stretch, is_s = setup.time_scale, picks["phase"] == "S"
    delay, clock = pd.Series(np.nan, picks.index), pd.Series(0.0, picks.index)
    if terms := setup.calibration:
        delay = terms.terms("s_delay_s", picks["site"]).where(is_s, terms.terms("p_delay_s", picks["site"]))
        clock = terms.terms("clock_s", picks["site"]).fillna(0)
    time = (seconds(picks["time"]) - delay.fillna(clock)) * stretch
    site, sites = pd.factorize(picks["site"], sort=True)
    branch = picks.get("branch", pd.Series("", picks.index)).map({"g": CRUSTAL, "n": MANTLE}).fillna(FIRST)
    arrivals = Arrivals(
        place=locator.region.to_map(picks["latitude"], picks["longitude"], -picks["elevation_m"] / 1000),
        time=time.to_numpy(),
        is_s=is_s.to_numpy(),
        branch=branch.to_numpy(int),
        site=site,
        trust=(picks["probability"].fillna(1) * _weights(picks)).clip(0.01, 1).to_numpy(),
        calibrated_s=stretch * (delay - clock).fillna(0).to_numpy(),
        unknown_delay_s=np.where(delay.isna(), locator.usual_delay_s, CALIBRATED_DELAY_S),
        model_error=np.full(len(picks), MODEL_ERROR),
        shared=np.empty((len(picks), 0)),
    )
    order = np.lexsort((pd.factorize(picks["station"], sort=True)[0], arrivals.time))
    return Scene(picks.iloc[order], arrivals.take(order), pd.Index(sites), locator, setup)
