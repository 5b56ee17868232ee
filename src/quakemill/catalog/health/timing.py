"""Wrong clocks and wrong coordinates: a station's picks belong to the events of the others, but not where they are due.

A clock moves P and S alike. A wrong place moves S 1.7 times as much as P, and each event by another amount.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from quakemill.catalog.evidence import rows_by_key
from quakemill.catalog.health import CLOCK, COORDINATES, Fault
from quakemill.catalog.location import S_DELAY_OVER_P, Arrivals, Origin
from quakemill.catalog.region import FEWEST_SITES
from quakemill.catalog.scene import Event, Scene
from quakemill.catalog.travel_times import CRUSTAL

_FEWEST_EVENTS, _MOST_EVENTS, _MOST_FOR_A_SITE = 5, 400, 60
_FEWEST_OTHER_PICKS = 6
_LONGEST_OFFSET_S = 120
_SCATTER_S = 0.3  # of one event's offset about the station's
_PATH_ERROR, _SPEED_ERROR, _VP_VS = 0.03, 0.1, 1.73
_SOUND, _EXPLAINED = 3.0, 3.0  # in standard deviations: an offset that the ground can make, and what a fault leaves
_BY_CHANCE = 1e-7  # for one trial. Some thousands are made for each station and day
_GRID = 48


class Finding(NamedTuple):
    fault: Fault
    events: int  # that show it
    has_dragged: bool  # whether most of those were located with the station's picks
    until: float  # the time of the last one that shows it, or infinity if no sound one follows


@dataclass
class _Watch:
    """One site's picks, and when the other sites' events are due there. Arrays are indexed by event, then P and S."""

    picks: tuple[np.ndarray, np.ndarray]
    due: np.ndarray
    late: np.ndarray  # by how much the crustal wave follows the first one. A picker may take either
    covariance: np.ndarray  # (events, 2, 2)
    was_used: np.ndarray

    def is_sound(self, offsets: np.ndarray, phase: int) -> np.ndarray:
        """Return which offsets, (events, any), the ground and the velocity model can account for."""
        room = _SOUND * np.sqrt(self.covariance[:, phase, phase, None])
        return (offsets > -room) & (offsets < self.late[:, phase, None] + room)

    def nearest(self, times: np.ndarray, phase: int) -> np.ndarray:
        """Return how much later than each of ``times`` the nearest pick is."""
        picks = np.concatenate([[-np.inf], self.picks[phase], [np.inf]])
        after = np.searchsorted(picks, times)
        earlier, later = picks[after - 1] - times, picks[after] - times
        return np.where(later < -earlier, later, earlier)

    def chance(self, phase: int, within_s: float) -> np.ndarray:
        """Return for each event the chance that some pick lies that near to a time around it."""
        first, last = (
            np.searchsorted(self.picks[phase], self.due[:, 0] + side * _LONGEST_OFFSET_S) for side in (-1, 1)
        )
        return -np.expm1(-np.maximum(last - first, 1) * within_s / _LONGEST_OFFSET_S)


def timing_findings(scene: Scene, events: Sequence[Event], known: Collection[str] = ()) -> list[Finding]:
    """Return what is wrong with each site but those ``known``, by these sure ``events``, which are in order of time."""
    if len(events) < _FEWEST_EVENTS:
        return []
    arrivals, owner = scene.arrivals, np.full(len(scene.picks), -1)
    for number, event in enumerate(events):
        owner[event.members] = number
    chosen = np.unique(np.linspace(0, len(events) - 1, _MOST_EVENTS).astype(int))
    places = np.array([events[number].origin.place for number in chosen])
    findings = []
    for site, rows in rows_by_key(arrivals.site).items():
        if scene.sites[site] in known or len(rows) < _FEWEST_EVENTS:
            continue
        # Its own events, and as many of the nearest others as a small event reaches.
        distances = np.hypot(*(places[:, :2] - arrivals.place[rows[0], :2]).T)
        near = chosen[(distances < scene.locator.region.scale_km / 2 + distances.min()) | np.isin(chosen, owner[rows])]
        near = near[np.unique(np.linspace(0, len(near) - 1, _MOST_FOR_A_SITE).astype(int))]
        if finding := _examine(scene, rows, [events[number] for number in near]):
            findings.append(finding)
        elif (owner[rows] >= 0).sum() < len(near) and (owner[rows] < 0).sum() > 2 * _FEWEST_EVENTS:
            findings += _elsewhere(scene, rows, [events[number] for number in chosen])
    return findings


def _watch(scene: Scene, rows: np.ndarray, events: Sequence[Event]) -> tuple[_Watch, list[Origin]]:
    """Return the watch of the site of ``rows``, and the origins that the other sites give."""
    arrivals, locator = scene.arrivals, scene.locator
    site = arrivals.take(rows[[0, 0, 0, 0]])
    site = site._replace(is_s=np.array([False, True] * 2), branch=np.array([0, 0, CRUSTAL, CRUSTAL]))
    of_ground = locator.usual_delay_s * np.array([1, S_DELAY_OVER_P])
    origins, parts = [], []
    for event in events:
        others: Arrivals = arrivals.take(event.members[arrivals.site[event.members] != site.site[0]])
        if len(others.time) < _FEWEST_OTHER_PICKS or len(np.unique(others.site)) < FEWEST_SITES:
            continue
        was_used = len(others.time) < len(event.members)
        origins.append(origin := locator.refine(others, event.origin) if was_used else event.origin)
        travel, slopes = locator.travel(site, origin.place)
        # The origin takes up what a wrong speed does to the others, but not what it does further out.
        beyond = travel[0] - locator.travel(others._replace(is_s=np.zeros_like(others.is_s)), origin.place)[0].mean()
        of_path = np.hypot(_PATH_ERROR, _SPEED_ERROR * beyond / travel[0]) * travel[:2]
        covariance = slopes[:2] @ locator.covariance(others, origin) @ slopes[:2].T + np.outer(of_ground, of_ground)
        covariance += (np.outer(of_path, of_path) + np.diag(of_path**2)) / 2 + 0.05**2 * np.eye(2)
        parts.append((origin.time + travel[:2], travel[2:] - travel[:2], covariance, was_used))
    times, is_s = arrivals.time[rows], arrivals.is_s[rows]
    columns = map(np.array, zip(*parts, strict=True)) if parts else [np.empty(0)] * 4
    return _Watch((times[~is_s], times[is_s]), *columns), origins


def _examine(scene: Scene, rows: np.ndarray, events: Sequence[Event]) -> Finding | None:
    """Look for one offset that many events share, in a stretch of time in which hardly any is sound."""
    arrivals = scene.arrivals
    at_site = [event.members[arrivals.site[event.members] == arrivals.site[rows[0]]] for event in events]
    misfits = [
        scene.locator.residuals(arrivals.take(own), event.origin) for own, event in zip(at_site, events, strict=True)
    ]
    fit_well = sum(len(residuals) == 2 and (np.abs(residuals) < expected / 2).all() for residuals, expected in misfits)
    if len(events) - fit_well < _FEWEST_EVENTS:
        return None
    watch, origins = _watch(scene, rows, events)
    if len(origins) < _FEWEST_EVENTS:
        return None
    is_sound = watch.is_sound(watch.nearest(watch.due[:, 0], 0)[:, None], 0)[:, 0]
    # An offset may be too small to stand out in any one event, so all are tried first.
    for tried in (np.ones_like(is_sound), ~is_sound):
        of_p, shown = _commonest_offset(watch, 0, tried, 0.0, _LONGEST_OFFSET_S)
        if shown.sum() < _FEWEST_EVENTS or _by_chance(shown.sum(), watch.chance(0, _SCATTER_S)[tried]):
            continue
        first, last = np.flatnonzero(shown)[[0, -1]]
        contrary = is_sound & ~shown & (np.abs(watch.nearest(watch.due[:, 0], 0) - of_p) > 2 * _SCATTER_S)
        if contrary[first:last].sum() <= shown.sum() / 4 and (fault := _cause(scene, watch, shown, of_p)):
            until = origins[last].time if contrary[last:].any() else np.inf
            name = scene.sites[arrivals.site[rows[0]]]
            return Finding(Fault(name, *fault), int(shown.sum()), bool(watch.was_used[shown].mean() > 0.5), until)
    return None


def _commonest_offset(
    watch: _Watch, phase: int, tried: np.ndarray, around_s: float, within_s: float
) -> tuple[float, np.ndarray]:
    """Return the offset that most of the ``tried`` events have, and which events have it."""
    due, picks = watch.due[tried, phase], watch.picks[phase]
    firsts, lasts = (np.searchsorted(picks, due + around_s + side * within_s) for side in (-1, 1))
    offsets = np.sort(np.concatenate([[], *(picks[a:b] - time for a, b, time in zip(firsts, lasts, due, strict=True))]))
    if not len(offsets):
        return np.nan, np.zeros_like(tried)
    ends = np.searchsorted(offsets, offsets + 2 * _SCATTER_S)
    first = int((ends - np.arange(len(offsets))).argmax())
    offset = float(np.median(offsets[first : ends[first]]))
    return offset, tried & (np.abs(watch.nearest(watch.due[:, phase] + offset, phase)) < _SCATTER_S)


def _by_chance(count: int, chances: np.ndarray) -> bool:
    return bool(scipy.special.bdtrc(count - 1, len(chances), chances.mean()) > _BY_CHANCE)


def _cause(scene: Scene, watch: _Watch, shown: np.ndarray, of_p: float) -> tuple[str, float] | None:
    """Return the flag and the figure for a P offset, by the S offset of the same events, or None if it is sound."""
    covariance, late = np.median(watch.covariance[shown], 0), np.median(watch.late[shown], 0)
    stretch = scene.setup.time_scale
    if -2 * np.sqrt(covariance[0, 0]) < of_p < late[0] + 2 * np.sqrt(covariance[0, 0]):
        return None
    of_s, with_s = _commonest_offset(watch, 1, shown, (1 + _VP_VS) / 2 * of_p, abs(of_p) / 2 + 2)
    if with_s.sum() < max(3, shown.sum() / 4):
        return (CLOCK, of_p / stretch) if not watch.is_sound(np.full((len(shown), 1), of_p), 0)[shown].any() else None
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    offsets, left = whitening @ [of_p, of_s], {}
    for flag, ratio in ((CLOCK, 1), (COORDINATES, _VP_VS)):
        shape = whitening @ [1, ratio]
        left[flag] = float(np.linalg.norm(offsets - shape * (shape @ offsets) / (shape @ shape)))
    flag = min(left, key=left.__getitem__)
    if left[flag] > _EXPLAINED or offsets @ offsets - left[flag] ** 2 < _SOUND**2:
        return None
    return flag, (of_p if flag == CLOCK else abs(of_p) * np.median(scene.setup.layers.vp[:6])) / stretch


def _elsewhere(scene: Scene, rows: np.ndarray, events: Sequence[Event]) -> list[Finding]:
    """Look for another place in the network at which the site's picks would fit, and far more of them."""
    watch, origins = _watch(scene, rows, events)
    if len(origins) < _FEWEST_EVENTS:
        return []
    locator, stated = scene.locator, scene.arrivals.place[rows[0]]
    low, high = locator.region.near.low[:2], locator.region.near.high[:2]
    grid = np.stack(np.meshgrid(*np.linspace(low, high, _GRID).T), -1).reshape(-1, 2)
    cell_km = float(np.hypot(*(high - low)) / _GRID / 2)
    rays = scene.arrivals.take(rows[:1].repeat(len(grid)))
    rays = rays._replace(place=np.column_stack([grid, np.full(len(grid), stated[2])]), branch=0 * rays.branch)
    fits, sound, chances = [], [], []
    for phase, speed in enumerate((6.0, 3.5)):
        rays = rays._replace(is_s=np.full(len(grid), bool(phase)))
        due = np.array([origin.time + locator.travel(rays, origin.place)[0] for origin in origins])
        off, within_s = watch.nearest(due, phase), _SCATTER_S + cell_km / speed
        fits.append((np.abs(off) < within_s) & ~watch.is_sound(due + off - watch.due[:, phase, None], phase))
        sound.append(watch.is_sound(watch.nearest(watch.due[:, phase], phase)[:, None], phase)[:, 0])
        chances.append(watch.chance(phase, within_s))
    best = int(np.sum(fits, (0, 1)).argmax())
    count, shown = int(np.sum(fits, (0, 1))[best]), np.any(fits, 0)[:, best]
    if shown.sum() < _FEWEST_EVENTS or count < np.sum(sound) or _by_chance(count, np.concatenate(chances)):
        return []
    moved_km = float(np.hypot(*(grid[best] - stated[:2])) / scene.setup.time_scale)
    fault = Fault(scene.sites[scene.arrivals.site[rows[0]]], COORDINATES, moved_km)
    return [Finding(fault, int(shown.sum()), bool(watch.was_used[shown].mean() > 0.5), np.inf)]


def surest(findings: list[Finding]) -> list[Fault]:
    """Return the faults that can be believed now. A station that has dragged the events makes others look wrong."""
    clear = [finding for finding in findings if not finding.has_dragged]
    return [finding.fault for finding in clear or sorted(findings, key=lambda finding: -finding.events)[:1]]
