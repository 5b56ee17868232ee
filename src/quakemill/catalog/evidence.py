"""Whether some picks are an event, or a coincidence.

Six picks that fit are sure on a quiet day, and happen by chance every minute after a main shock. So a pick counts by
how rare picks are at its station just then, and an event by how well it fits and by where the surest ones are.
"""

from typing import Any

import numpy as np

from quakemill.catalog.location import Arrivals, Locator, Origin
from quakemill.catalog.region import Region

Outages = np.ndarray  # (outages, 3): a site's number, and when it stopped and resumed
_AROUND_S = 120  # on each side, over which picks are counted
_PICKED = 0.6  # the chance that an arrival is picked, where a station further off has one
_PAIRED, _S_LAG_S_KM = 0.5, 0.12  # the share of P picks that an S follows, and by how long
_NEUTRAL_TRUST = 0.5
_SAME_SITE_KM = 0.01
_CLEARLY = 4.0  # in log odds
_CLUSTER_EVENTS = 10  # fewer sure events say little about where the next will be
_SHARES = {"cluster": 0.5, "near": 0.4, "anywhere": 0.1}  # where the next event is expected


def _student(scaled: np.ndarray) -> np.ndarray:
    """The density of Student's t with three degrees of freedom."""
    return 2 / (np.pi * np.sqrt(3)) * (1 + scaled**2 / 3) ** -2


def log_fit(locator: Locator, picks: Arrivals, origin: Origin) -> float:
    """Return the logarithm of the density of the picks' times, summed over all origins like this one."""
    misfit = locator.misfit(picks, origin)
    leeway = np.linalg.slogdet(2 * np.pi * locator.covariance(picks, origin))[1] / 2
    return float(np.log(_student(misfit.scaled) / misfit.jointly_s).sum() + leeway)


def rows_by_key(keys: np.ndarray) -> dict[int, np.ndarray]:
    """Return the rows of each key, in order."""
    order = np.argsort(keys, kind="stable")
    distinct, firsts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False))


class Evidence:
    """``free`` marks the picks that no event has yet. ``sure`` are the places of the events that have the others."""

    def __init__(
        self, arrivals: Arrivals, free: np.ndarray, sure: list[np.ndarray], locator: Locator, outages: Outages
    ) -> None:
        self.arrivals, self.locator, self._sure = arrivals, locator, np.reshape(sure, (-1, 3))
        self._numbers, firsts = np.unique(arrivals.site, return_index=True)
        self._sites, self._outages = arrivals.place[firsts, :2], outages
        self.rates = np.empty(len(free))
        for own in rows_by_key(2 * arrivals.site + arrivals.is_s).values():
            times, others = arrivals.time[own], arrivals.time[own[free[own]]]
            count = np.searchsorted(others, times + _AROUND_S) - np.searchsorted(others, times - _AROUND_S)
            self.rates[own] = np.maximum(count, 1) / (2 * _AROUND_S)

    def of_picks(self, rows: np.ndarray, origin: Origin) -> np.ndarray:
        """The log odds that each is this event's arrival, against one that was missed and a pick of something else."""
        residuals, expected = self.locator.residuals(self.arrivals.take(rows), origin)
        return self.of_times(rows, _student(residuals / expected) / expected)

    def of_times(self, rows: np.ndarray, density: Any) -> np.ndarray:
        """Return the same, from the ``density`` that an event gives their times."""
        density = density * self.arrivals.trust[rows] / _NEUTRAL_TRUST
        return np.log(_PICKED / (1 - _PICKED) * density / self.rates[rows])

    def within_range(self, rows: np.ndarray, origin: Origin) -> np.ndarray:
        """Without the picks that lie beyond so many silent stations that they are clearly of something else."""
        distances = np.hypot(*(self.arrivals.place[rows, :2] - origin.place[:2]).T)
        order = np.argsort(distances)
        so_far = self.of_picks(rows, origin)[order].cumsum() + self._of_silence(distances[order], origin)
        return rows[distances <= distances[order][so_far >= so_far.max(initial=-np.inf) - _CLEARLY].max(initial=0)]

    def _of_silence(self, distance_km: Any, origin: Origin) -> Any:
        """Return the log odds that no site within this distance has a pick. One that has stopped is not silent."""
        stopped = self._outages[(self._outages[:, 1] < origin.time) & (origin.time < self._outages[:, 2]), 0]
        sites = self._sites[~np.isin(self._numbers, stopped)] if len(stopped) else self._sites
        distances = np.sort(np.hypot(*(sites - origin.place[:2]).T))
        return 2 * np.searchsorted(distances, distance_km + _SAME_SITE_KM) * np.log(1 - _PICKED)

    def of_event(self, rows: np.ndarray, origin: Origin, corrected: Arrivals | None = None) -> float:
        """Return the log odds against chance, by Laplace's approximation over all hypocentres.

        ``corrected`` has the same picks less their delays, if those are known.
        """
        picks = corrected or self.arrivals.take(rows)
        furthest = np.hypot(*(picks.place[:, :2] - origin.place[:2]).T).max()
        expected_there = np.median(self.rates[rows]) * self._density(origin.place)
        of_picks = self.of_times(rows, 1).sum() + log_fit(self.locator, picks, origin)
        # By chance too, an S often follows a P: both are then of another earthquake.
        after_p = rows[picks.is_s & np.isin(picks.site, picks.site[~picks.is_s])]
        of_picks -= np.log1p(_PAIRED / (_S_LAG_S_KM * self.locator.region.scale_km) / self.rates[after_p]).sum()
        return float(of_picks + self._of_silence(furthest, origin) + np.log(expected_there))

    def _density(self, place: np.ndarray) -> float:
        """The share of all events in a cubic kilometre here."""
        region = self.locator.region
        density = _SHARES["anywhere"] * _uniform(region, place) + _SHARES["near"] * _uniform(region.near, place)
        if len(self._sure):
            radius = max(region.scale_km / 20, 1)
            closeness = np.exp(-0.5 * ((self._sure - place) ** 2).sum(1) / radius**2).sum()
            closeness /= len(self._sure) + _CLUSTER_EVENTS
            density += _SHARES["cluster"] * closeness / (2 * np.pi * radius**2) ** 1.5
        return density


def _uniform(region: Region, place: np.ndarray) -> float:
    inside = (region.low <= place).all() and (place <= region.high).all()
    return float(inside / np.prod(region.high - region.low))
