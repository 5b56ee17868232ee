"""One event's hypocentre from its arrivals, by a loss that a bad pick cannot drag.

A time is off for three reasons: the pick, the velocity model along the ray, and the ground under the station. Soft
ground delays S about three times as much as P, where a longer path delays it 1.7 times as much. Allowing for that
keeps stations in a basin from pushing events away.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from quakemill.catalog import descent
from quakemill.catalog.region import Region
from quakemill.catalog.travel_times import FlatLayers, Layers
from quakemill.signal.peaks import local_maxima

PICK_ERROR_S = (0.05, 0.08)  # P and S, if fully trusted
MODEL_ERROR = 0.015  # as a share of the travel time
S_DELAY_OVER_P = 3.0
CALIBRATED_DELAY_S = 0.02  # what is still unknown of a site's P delay
_OUTLIER = 4.0  # expected errors
UNKNOWNS = 4
_PROFILE = np.linspace(0.1, 1, 24) ** 2  # closer together near the surface, where layers are thin
_ELLIPSE_90, _INTERVAL_90 = np.sqrt(scipy.special.chdtri(2, 0.1)), scipy.special.ndtri(0.95)


class Arrivals(NamedTuple):
    """Arrays with a value a pick, in order of time."""

    place: np.ndarray  # (picks, 3): km east, north and below sea level
    time: np.ndarray  # seconds since 1970, less the station's delay if that is known
    is_s: np.ndarray
    branch: np.ndarray  # as in travel_times.py
    site: np.ndarray  # a number
    trust: np.ndarray  # from 0 to 1
    calibrated_s: np.ndarray  # the part of that delay which holds only near the events that it was fitted on
    unknown_delay_s: np.ndarray  # the standard deviation of the P delay that the site may still have
    model_error: np.ndarray  # that of the pick's own path, as a share of its travel time
    shared: np.ndarray  # (picks, causes): the seconds by which each further cause of error moves the pick

    def take(self, rows: np.ndarray) -> "Arrivals":
        return Arrivals(*(column[rows] for column in self))

    def picking_error_s(self) -> np.ndarray:
        return np.where(self.is_s, PICK_ERROR_S[1], PICK_ERROR_S[0]) / np.sqrt(self.trust)


class Origin(NamedTuple):
    place: np.ndarray
    time: float


class Quality(NamedTuple):
    """Errors are 90% bounds. That of the epicentre is its ellipse's longer half-axis."""

    rms_s: float
    gap_deg: float
    nearest_km: float
    horizontal_error_km: float
    depth_error_km: float
    time_error_s: float


class Misfit(NamedTuple):
    """A value a pick. Its expected error is given ``alone``, and ``jointly`` with the earlier picks."""

    residual_s: np.ndarray  # observed less predicted
    alone_s: np.ndarray
    jointly_s: np.ndarray
    whitening: np.ndarray  # (picks, picks): turns the residuals into independent ones with a deviation of 1

    @property
    def scaled(self) -> np.ndarray:
        return self.whitening @ self.residual_s


@dataclass(frozen=True)
class Locator:
    layers: Layers
    region: Region
    calibrated_at: np.ndarray | None = None  # (events, 3): where the calibration's events were, if that is known

    @cached_property
    def _flat(self) -> FlatLayers:
        return self.layers.flattened()

    @cached_property
    def longest_travel_s(self) -> float:
        """A time that no S takes, from any place of the search to any station."""
        ray = np.ones(1, bool), np.array([self.region.width_km + np.sqrt(2) * self.region.reach_km])
        return 1.1 * max(self.layers.first_arrivals(*ray, z, np.zeros(1))[0, 0] for z in (0, self.region.high[2]))

    @cached_property
    def usual_delay_s(self) -> float:
        """The standard deviation of a site's P delay. The wider a network, the more the ground differs under it."""
        return float(np.clip(self.region.scale_km / 500, 0.05, 0.2))

    def calibrated_share(self, place: np.ndarray) -> float:
        """Return how much of a calibration holds at ``place``: all among its events, and none far from them."""
        if self.calibrated_at is None:
            return 1.0
        nearest = np.linalg.norm(self.calibrated_at - place, axis=1).min() / self.region.scale_km
        return float(np.interp(nearest, (0.1, 0.3), (1, 0)))

    def travel(self, arrivals: Arrivals, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the travel times, and the arrival times' derivatives by the origin's place and time, (picks, 4)."""
        rays = descent.travel(self._flat, arrivals.place, arrivals.is_s, arrivals.branch, np.ascontiguousarray(place))
        return rays[:, 4], rays[:, :4]

    def _observed(self, arrivals: Arrivals, origin: Origin) -> np.ndarray:
        """Return the travel times that the picks give, less the delays that hold at the origin."""
        return arrivals.time - origin.time + (1 - self.calibrated_share(origin.place)) * arrivals.calibrated_s

    def _errors(self, arrivals: Arrivals, origin: Origin) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the residuals, the error that is each pick's own, and the one that it shares with its site."""
        travel = self.travel(arrivals, origin.place)[0]
        own = np.hypot(arrivals.picking_error_s(), arrivals.model_error * travel)
        faded = (1 - self.calibrated_share(origin.place)) * (arrivals.unknown_delay_s > 0)
        of_site = np.maximum(arrivals.unknown_delay_s, faded * self.usual_delay_s) * np.where(
            arrivals.is_s, S_DELAY_OVER_P, 1
        )
        return self._observed(arrivals, origin) - travel, own, of_site

    def residuals(self, arrivals: Arrivals, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
        """Return observed less predicted times, and the error to expect of each alone. They may be of any events."""
        residuals, own, of_site = self._errors(arrivals, origin)
        return residuals, np.hypot(own, of_site)

    def misfit(self, arrivals: Arrivals, origin: Origin) -> Misfit:
        """Return how one event's picks fit ``origin``."""
        residuals, own, of_site = self._errors(arrivals, origin)
        covariance = np.outer(of_site, of_site) * (arrivals.site[:, None] == arrivals.site)
        covariance += np.diag(own**2) + arrivals.shared @ arrivals.shared.T
        root = np.linalg.cholesky(covariance)
        whitening = np.ascontiguousarray(scipy.linalg.lapack.dtrtri(root, lower=True)[0])
        return Misfit(residuals, np.sqrt(covariance.diagonal()), root.diagonal(), whitening)

    def fitting(self, arrivals: Arrivals, origin: Origin) -> np.ndarray:
        """Return which of one event's picks are no outliers. Of a P and an S that contradict each other, one is."""
        misfit = self.misfit(arrivals, origin)
        alone = np.abs(misfit.residual_s) / misfit.alone_s
        fits = alone <= _OUTLIER
        for pick in np.flatnonzero(np.abs(misfit.scaled) > _OUTLIER):
            of_site = np.flatnonzero(arrivals.site == arrivals.site[pick])
            fits[of_site[alone[of_site].argmax()]] = False
        return fits

    def locate(self, arrivals: Arrivals, start: Origin | None = None) -> tuple[Origin, np.ndarray]:
        """Return the best origin, and which picks it rests on."""
        rough = self.refine(arrivals, self._start(arrivals, start), roughly=True)
        whitening = self.misfit(arrivals, rough).whitening
        trials = self._at_likely_depths(arrivals, rough)
        best = min((self._descend(arrivals, trial, whitening, descent.CAUCHY) for trial in trials), key=_cost)[0]
        used = self.fitting(arrivals, best)
        if used.all() or used.sum() < UNKNOWNS:
            return best, np.ones_like(used)
        return self.refine(arrivals.take(used), best), used

    def refine(self, arrivals: Arrivals, start: Origin, roughly: bool = False) -> Origin:
        """Go downhill from ``start``. The rough loss is less robust, but has no false minima of its own."""
        loss = descent.SOFT_L1 if roughly else descent.CAUCHY
        return self._descend(arrivals, start, self.misfit(arrivals, start).whitening, loss)[0]

    def _descend(
        self, arrivals: Arrivals, start: Origin, whitening: np.ndarray, loss: int, steps: int = 60
    ) -> tuple[Origin, float]:
        rays = self._flat, arrivals.place, arrivals.is_s, arrivals.branch, self._observed(arrivals, start)
        best, cost = descent.descend(*rays, whitening, np.append(start.place, 0), self._bounds, loss, steps)
        return Origin(best[:3], start.time + best[3]), cost

    @cached_property
    def _bounds(self) -> np.ndarray:
        return np.array([[*self.region.low, -np.inf], [*self.region.high, np.inf]])

    def _start(self, arrivals: Arrivals, given: Origin | None) -> Origin:
        place = given.place if given else np.append(arrivals.place[:3, :2].mean(0), 0.1 * _across_km(arrivals))
        return Origin(place, float(np.median(arrivals.time - self.travel(arrivals, place)[0])))

    def _at_likely_depths(self, arrivals: Arrivals, rough: Origin) -> list[Origin]:
        """Each layer can hold a minimum of its own. These are the lowest ones, along a profile of fixed depths."""
        trials, costs = zip(*self._at_depths(arrivals, rough, self._profile(arrivals, rough)), strict=True)
        minima = local_maxima(-np.pad(costs, 1, constant_values=np.inf)) - 1
        return [rough, *(trials[at] for at in sorted(minima, key=costs.__getitem__)[:2])]

    def in_rock(self, arrivals: Arrivals, best: Origin) -> tuple[Origin, bool]:
        """Return the origin to report, below the ground at its own epicentre, and whether the fit runs into that."""
        ground, origin = -np.inf, best
        while self.region.ground_km(origin.place) > ground:  # a deeper origin may lie under lower ground
            ground = self.region.ground_km(origin.place)
            below = replace(self, region=self.region.below(ground))
            best = below.refine(arrivals, best) if best.place[2] < ground else best
            origin = below.at_expected_depth(arrivals, best)
        return origin, best.place[2] < ground + 0.05

    def at_expected_depth(self, arrivals: Arrivals, best: Origin) -> Origin:
        """Return the origin at the mean of the depths that fit, each weighted by how well.

        Without a near station, the best fit jumps between the surface and the lower crust on the least difference.
        The size of the errors is taken from the fit itself, so exact picks keep their best depth.
        """
        depths = np.unique([*self._profile(arrivals, best), best.place[2]])
        costs = np.array([cost for _, cost in self._at_depths(arrivals, best, depths)]) + 1e-12
        weights = np.gradient(depths) * (costs.min() / costs) ** ((len(arrivals.time) - 3) / 2)
        return next(self._at_depths(arrivals, best, [np.average(depths, weights=weights)]))[0]

    def _profile(self, arrivals: Arrivals, near: Origin) -> np.ndarray:
        top = self.region.low[2]
        bottom = min(max(0.5 * _across_km(arrivals), 1.5 * near.place[2], max(top, 0) + 5), self.region.high[2])
        return top + (bottom - top) * _PROFILE

    def _at_depths(self, arrivals: Arrivals, near: Origin, depths: Iterable[float]) -> Iterator[tuple[Origin, float]]:
        """Yield the best origin at each depth, and its sum of squares. A pick that fits ``near`` badly counts less."""
        misfit, bounds = self.misfit(arrivals, near), self._bounds.copy()
        weighted = misfit.whitening / np.sqrt(1 + misfit.scaled**2)[:, None]
        rays = self._flat, arrivals.place, arrivals.is_s, arrivals.branch, self._observed(arrivals, near)
        start = np.append(near.place, 0)
        for depth in depths:
            bounds[:, 2] = depth
            best, cost = descent.descend(*rays, weighted, start, bounds, descent.SQUARES, 3)
            yield Origin(best[:3], near.time + best[3]), cost

    def covariance(self, arrivals: Arrivals, origin: Origin) -> np.ndarray:
        """Return that of east, north, depth and time. A poor fit widens it. A close one may be luck, and does not."""
        misfit = self.misfit(arrivals, origin)
        slopes = misfit.whitening @ self.travel(arrivals, origin.place)[1]
        variance = max((UNKNOWNS + (misfit.scaled**2).sum()) / max(len(slopes), UNKNOWNS), 1)
        # Where the picks say nothing, the error is the size of the search.
        vague = np.diag(np.append((self.region.high - self.region.low) / 3, 100.0) ** -2)
        return np.linalg.inv(slopes.T @ slopes / variance + vague)

    def quality(self, arrivals: Arrivals, origin: Origin, shift: Any = 0.0) -> Quality:
        """``arrivals`` are those that it rests on. ``shift`` is the covariance of a further error."""
        residuals, covariance = self.residuals(arrivals, origin)[0], self.covariance(arrivals, origin) + shift
        east, north = (arrivals.place[:, :2] - origin.place[:2]).T
        azimuths = np.sort(np.degrees(np.arctan2(east, north)))
        return Quality(
            float(np.sqrt(np.mean(residuals**2))),
            float(np.diff(azimuths, append=azimuths[0] + 360).max()),
            float(np.hypot(east, north).min()),
            float(_ELLIPSE_90 * np.sqrt(np.linalg.eigvalsh(covariance[:2, :2]).max())),
            *(_INTERVAL_90 * np.sqrt(np.diag(covariance)[2:])).tolist(),
        )


def _cost(found: tuple[Origin, float]) -> float:
    return found[1]


def _across_km(arrivals: Arrivals) -> float:
    return float(np.hypot(*np.ptp(arrivals.place[:, :2], axis=0)))
