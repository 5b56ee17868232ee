"""One event's hypocentre from its arrivals, by a loss that a bad pick cannot drag.

A time is off for three reasons: the pick, the velocity model along the ray, and the ground under the station. Soft
ground delays S about three times as much as P, where a longer path delays it 1.7 times as much. Allowing for that
keeps stations in a basin from pushing events away.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from quakemill.catalog.region import Region
from quakemill.catalog.travel_times import Layers
from quakemill.signal.peaks import local_maxima

_PICK_ERROR_S = (0.05, 0.08)  # P and S, if fully trusted
_MODEL_ERROR = 0.015  # as a share of the travel time
_S_DELAY_OVER_P = 3.0
_OUTLIER = 4.0  # expected errors
UNKNOWNS = 4
_PROFILE = np.linspace(0.1, 1, 24) ** 2  # closer together near the surface, where layers are thin
_ELLIPSE_90, _INTERVAL_90 = np.sqrt(scipy.special.chdtri(2, 0.1)), scipy.special.ndtri(0.95)


class Arrivals(NamedTuple):
    """Arrays with a value a pick, in order of time."""

    place: np.ndarray  # (picks, 3): km east, north and below sea level
    time: np.ndarray  # seconds since 1970, less the station's delay if that is known
    is_s: np.ndarray
    site: np.ndarray  # a number
    trust: np.ndarray  # from 0 to 1
    unknown_delay_s: np.ndarray  # the standard deviation of the P delay that the site may still have

    def take(self, rows: np.ndarray) -> "Arrivals":
        return Arrivals(*(column[rows] for column in self))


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
    """A value a pick. Its expected error is given ``alone``, and ``jointly`` with the earlier pick of its site."""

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

    @cached_property
    def longest_travel_s(self) -> float:
        depth = self.region.high[2]
        furthest = np.array([self.region.width_km + np.sqrt(2) * self.region.reach_km])
        times = [self.layers.first_arrivals(np.ones(1, bool), furthest, z, np.zeros(1))[0, 0] for z in (0, depth)]
        return 1.1 * max(times)

    def travel(self, arrivals: Arrivals, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Travel times, and the arrival times' derivatives by the origin's place and time, (picks, 4)."""
        offset = place[:2] - arrivals.place[:, :2]
        distance = np.hypot(*offset.T)
        stations = np.ascontiguousarray(arrivals.place[:, 2])
        time, along, down = self.layers.first_arrivals(arrivals.is_s, distance, place[2], stations)
        sideways = offset * (along / np.maximum(distance, 1e-9))[:, None]
        return time, np.column_stack([sideways, down, np.ones(len(time))])

    def _errors(self, arrivals: Arrivals, origin: Origin) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The residuals, the error that is each pick's own, and the one that it shares with its site."""
        travel = self.travel(arrivals, origin.place)[0]
        picking = np.where(arrivals.is_s, _PICK_ERROR_S[1], _PICK_ERROR_S[0]) / np.sqrt(arrivals.trust)
        shared = arrivals.unknown_delay_s * np.where(arrivals.is_s, _S_DELAY_OVER_P, 1)
        return arrivals.time - origin.time - travel, np.hypot(picking, _MODEL_ERROR * travel), shared

    def residuals(self, arrivals: Arrivals, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
        """Observed less predicted times, and the error to expect of each alone. The picks may be of any events."""
        residuals, own, shared = self._errors(arrivals, origin)
        return residuals, np.hypot(own, shared)

    def misfit(self, arrivals: Arrivals, origin: Origin) -> Misfit:
        """Of one event's picks."""
        residuals, own, shared = self._errors(arrivals, origin)
        same_site = arrivals.site[:, None] == arrivals.site
        root = np.linalg.cholesky(np.diag(own**2) + np.outer(shared, shared) * same_site)
        return Misfit(residuals, np.hypot(own, shared), np.diag(root), np.linalg.inv(root))

    def fitting(self, arrivals: Arrivals, origin: Origin) -> np.ndarray:
        """Which of one event's picks are no outliers. Of a P and an S that contradict each other, the worse is one."""
        misfit = self.misfit(arrivals, origin)
        alone = np.abs(misfit.residual_s) / misfit.alone_s
        fits = alone <= _OUTLIER
        for pick in np.flatnonzero(np.abs(misfit.scaled) > _OUTLIER):
            of_site = np.flatnonzero(arrivals.site == arrivals.site[pick])
            fits[of_site[alone[of_site].argmax()]] = False
        return fits

    def locate(self, arrivals: Arrivals, start: Origin | None = None) -> tuple[Origin, np.ndarray]:
        """The best origin, and which picks it rests on."""
        rough = self.refine(arrivals, self._start(arrivals, start), roughly=True)
        found = [self.refine(arrivals, trial) for trial in self._at_likely_depths(arrivals, rough)]
        whitening = self.misfit(arrivals, found[0]).whitening
        best = min(found, key=lambda one: np.log1p((whitening @ self.residuals(arrivals, one)[0]) ** 2).sum())
        used = self.fitting(arrivals, best)
        if used.all() or used.sum() < UNKNOWNS:
            return best, np.ones_like(used)
        return self.refine(arrivals.take(used), best), used

    def refine(self, arrivals: Arrivals, start: Origin, roughly: bool = False) -> Origin:
        """Downhill from ``start``. The rough loss is less robust, but has no false minima of its own."""
        whitening, observed = self.misfit(arrivals, start).whitening, arrivals.time - start.time
        low, high = self.region.low, self.region.high
        best = scipy.optimize.least_squares(
            lambda trial: whitening @ (self.travel(arrivals, trial[:3])[0] + trial[3] - observed),
            np.append(np.clip(start.place, low + 1e-3, high - 1e-3), 0),
            lambda trial: whitening @ self.travel(arrivals, trial[:3])[1],
            (np.append(low, -np.inf), np.append(high, np.inf)),
            ftol=1e-2 if roughly else 1e-4,
            x_scale=[1, 1, 1, 0.2],
            loss="soft_l1" if roughly else "cauchy",
            max_nfev=50,
        ).x
        return Origin(best[:3], start.time + best[3])

    def _start(self, arrivals: Arrivals, given: Origin | None) -> Origin:
        place = given.place if given else np.append(arrivals.place[:3, :2].mean(0), 0.1 * _across_km(arrivals))
        return Origin(place, float(np.median(arrivals.time - self.travel(arrivals, place)[0])))

    def _at_likely_depths(self, arrivals: Arrivals, rough: Origin) -> list[Origin]:
        """Each layer can hold a minimum of its own. These are the lowest ones, along a profile of fixed depths."""
        trials, costs = zip(*self._at_depths(arrivals, rough, self._profile(arrivals, rough)), strict=True)
        minima = local_maxima(-np.pad(costs, 1, constant_values=np.inf)) - 1
        return [rough, *(trials[at] for at in sorted(minima, key=costs.__getitem__)[:2])]

    def at_expected_depth(self, arrivals: Arrivals, best: Origin) -> Origin:
        """At the mean of the depths that fit, each weighted by how well.

        Without a near station, the best fit jumps between the surface and the lower crust on the least difference.
        The size of the errors is taken from the fit itself, so exact picks keep their best depth.
        """
        depths = np.unique([*self._profile(arrivals, best), best.place[2]])
        costs = np.array([cost for _, cost in self._at_depths(arrivals, best, depths)]) + 1e-12
        weights = np.gradient(depths) * (costs.min() / costs) ** ((len(arrivals.time) - 3) / 2)
        return next(self._at_depths(arrivals, best, [np.average(depths, weights=weights)]))[0]

    def _profile(self, arrivals: Arrivals, near: Origin) -> np.ndarray:
        top = self.region.low[2]
        bottom = min(max(0.5 * _across_km(arrivals), 1.5 * near.place[2], 5), self.region.high[2])
        return top + (bottom - top) * _PROFILE

    def _at_depths(self, arrivals: Arrivals, near: Origin, depths: Iterable[float]) -> Iterator[tuple[Origin, float]]:
        """The best origin at each depth, and its sum of squares. A pick that fits ``near`` badly counts less."""
        misfit = self.misfit(arrivals, near)
        weighted = misfit.whitening / np.sqrt(1 + misfit.scaled**2)[:, None]
        for depth in depths:
            place, time = np.append(near.place[:2], depth), near.time
            for _ in range(2):  # steps of Gauss and Newton, in the epicentre and the time
                travel, slopes = self.travel(arrivals, place)
                off, slopes = weighted @ (arrivals.time - time - travel), weighted @ slopes[:, [0, 1, 3]]
                step = np.linalg.lstsq(slopes, off)[0]
                place, time = np.clip(place + np.append(step[:2], 0), self.region.low, self.region.high), time + step[2]
            yield Origin(place, time), float(np.square(off - slopes @ step).sum())

    def covariance(self, arrivals: Arrivals, origin: Origin) -> np.ndarray:
        """Of east, north, depth and time. A poor fit widens it. A close one may be luck, and does not narrow it."""
        misfit = self.misfit(arrivals, origin)
        slopes = misfit.whitening @ self.travel(arrivals, origin.place)[1]
        variance = max((UNKNOWNS + (misfit.scaled**2).sum()) / max(len(slopes), UNKNOWNS), 1)
        # Where the picks say nothing, the error is the size of the search.
        vague = np.diag(np.append((self.region.high - self.region.low) / 3, 100.0) ** -2)
        return np.linalg.inv(slopes.T @ slopes / variance + vague)

    def quality(self, arrivals: Arrivals, origin: Origin) -> Quality:
        """``arrivals`` are those that it rests on."""
        residuals, covariance = self.residuals(arrivals, origin)[0], self.covariance(arrivals, origin)
        east, north = (arrivals.place[:, :2] - origin.place[:2]).T
        azimuths = np.sort(np.degrees(np.arctan2(east, north)))
        return Quality(
            float(np.sqrt(np.mean(residuals**2))),
            float(np.diff(azimuths, append=azimuths[0] + 360).max()),
            float(np.hypot(east, north).min()),
            float(_ELLIPSE_90 * np.sqrt(np.linalg.eigvalsh(covariance[:2, :2]).max())),
            *(_INTERVAL_90 * np.sqrt(np.diag(covariance)[2:])).tolist(),
        )


def _across_km(arrivals: Arrivals) -> float:
    return float(np.hypot(*np.ptp(arrivals.place[:, :2], axis=0)))
