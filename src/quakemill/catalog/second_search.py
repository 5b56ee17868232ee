"""Look again for events at the places of the best ones. With the delays known there, fewer picks tell an event.

That finds those of a sequence that hide in a coda, and have S picks at most stations and P picks at few.
"""

from bisect import insort
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quakemill.catalog.evidence import Evidence
from quakemill.catalog.learnt_terms import LearntTerms
from quakemill.catalog.location import Arrivals, Origin
from quakemill.catalog.region import FEWEST_SITES
from quakemill.catalog.scene import Event, Scene

_FEWEST_NEIGHBOURS, _MOST_PLACES, _MOST_SITES = 3, 40, 15
_FEWEST_PICKS = 6
_SPACING = 0.03  # between the places, as a share of the network's scale
_S_SPEED = 3.5
_PICKING_S = 0.15
_LEAST_LOG_ODDS = 1.0


class _Place(NamedTuple):
    at: np.ndarray
    keys: np.ndarray  # twice the number of each site that would record an event here, and 1 more for S
    rays: Arrivals  # for those keys, with the errors that remain. Their time is less than 0 by their delay


def search_again(
    scene: Scene, terms: LearntTerms, evidence: Evidence, rows: np.ndarray, free: np.ndarray
) -> list[Event]:
    """Return the events that the ``free`` ones of the scene's ``rows`` make. ``evidence`` is of those rows."""
    places = list(_places(scene, terms))
    proposals = [proposal for place in places for proposal in _propose(scene, evidence, free, place)]
    waiting, events = sorted(proposals, key=lambda proposal: proposal[0]), []
    free = free.copy()
    # Each is first ranked by a rough score, and is located only when its turn comes.
    while waiting:
        _, place, members, event = waiting.pop()
        if event and free[members].all():
            free[members] = False
            events.append(event._replace(members=rows[members]))
        elif event := _confirm(evidence, place, members[free[members]]):
            insort(waiting, (event.log_odds, place, event.members, event), key=lambda proposal: proposal[0])
    return events


def _places(scene: Scene, terms: LearntTerms) -> Iterator[_Place]:
    """Yield places some kilometres apart, first those with the most of the best events around them."""
    spacing = _SPACING * scene.locator.region.scale_km
    apart = np.linalg.norm(terms.places[:, None] - terms.places, axis=-1)
    neighbours, chosen = (apart < 2 * spacing).sum(1) - 1, list[int]()
    for teacher in np.argsort(-neighbours, kind="stable"):
        if neighbours[teacher] >= _FEWEST_NEIGHBOURS and (apart[teacher, chosen] > spacing).all():
            chosen.append(teacher)
    firsts = np.unique(scene.arrivals.site, return_index=True)[1]
    for at in terms.places[chosen[:_MOST_PLACES]]:
        sites = np.sort(np.argsort(np.hypot(*(scene.arrivals.place[firsts, :2] - at[:2]).T))[:_MOST_SITES])
        keys = (2 * sites[:, None] + [0, 1]).ravel()
        yield _Place(at, keys, terms.corrected(terms.rays(keys), at))


def _at(place: _Place, picks: Arrivals) -> Arrivals:
    """Return ``picks`` less their delays for an event at ``place``."""
    rays = place.rays.take(np.searchsorted(place.keys, 2 * picks.site + picks.is_s))
    return rays._replace(
        place=picks.place, time=picks.time + rays.time, trust=picks.trust, calibrated_s=picks.calibrated_s
    )


def _propose(
    scene: Scene, evidence: Evidence, free: np.ndarray, place: _Place
) -> Iterator[tuple[float, _Place, np.ndarray, Event | None]]:
    """Yield the sets of picks that would have left ``place`` at about one time, each with a rough score."""
    keys = 2 * evidence.arrivals.site + evidence.arrivals.is_s
    rows = np.flatnonzero(free & np.isin(keys, place.keys))
    picks = _at(place, evidence.arrivals.take(rows))
    origins = scene.locator.residuals(picks, Origin(place.at, 0.0))[0]
    order = np.argsort(origins)
    rows, origins = rows[order], origins[order]
    within_s = _PICKING_S + _SPACING * scene.locator.region.scale_km / 2 / _S_SPEED
    ends = np.searchsorted(origins, origins + 2 * within_s)
    is_whole = np.diff(ends, prepend=0) > 0  # the others are a part of the set before them
    for first in np.flatnonzero(is_whole & (ends - np.arange(len(ends)) >= _FEWEST_PICKS)):
        members = rows[first : ends[first]]
        members = members[np.argsort(-evidence.arrivals.trust[members], kind="stable")]
        members = np.sort(members[np.unique(keys[members], return_index=True)[1]])
        yield float(evidence.of_times(members, 1 / within_s).sum()), place, members, None


def _confirm(evidence: Evidence, place: _Place, members: np.ndarray) -> Event | None:
    locator, picks = evidence.locator, _at(place, evidence.arrivals.take(members))
    if not _is_enough(picks):
        return None
    start = Origin(place.at, float(np.median(locator.residuals(picks, Origin(place.at, 0.0))[0])))
    origin = locator.refine(picks, start)
    log_odds = evidence.of_event(members, origin, picks)
    return Event(origin, members, log_odds) if log_odds >= _LEAST_LOG_ODDS else None


def _is_enough(picks: Arrivals) -> bool:
    with_both = np.intersect1d(picks.site[picks.is_s], picks.site[~picks.is_s])
    return len(picks.time) >= _FEWEST_PICKS and len(np.unique(picks.site)) > FEWEST_SITES and len(with_both) > 0
