"""Group arrivals into events. PyOcto proposes them, and each then has to hold in the layered model."""

from bisect import bisect, insort
from collections.abc import Iterable, Iterator
from operator import attrgetter

import numpy as np

from quakemill.catalog.evidence import Evidence, Outages
from quakemill.catalog.location import Arrivals, Locator, Origin
from quakemill.catalog.proposals import APART_S, Search, propose
from quakemill.catalog.region import FEWEST_SITES
from quakemill.catalog.scene import Event

_MANY_PICKS = 10
_MANY_P_ALONE = 6  # a large event clips the stations, and may leave no S to pick
_STRONG, _VERY_STRONG = 0.3, 0.7  # a pick's trust
_CHANCE_WINDOW_S = 240  # the wide search takes a station's picks if fewer than an event needs come in this time
_ECHO_KM = 10
_LEAST_LOG_ODDS, _CLEAR_LOG_ODDS = 1.0, 30.0
_LOG_ODDS, _TIME = attrgetter("log_odds"), attrgetter("origin.time")


def associate(arrivals: Arrivals, locator: Locator, outages: Outages) -> list[Event]:
    """``arrivals`` are in order of time. None is in two events."""
    region, strong = locator.region, arrivals.trust >= _STRONG
    fewest = 5 if len(np.unique(arrivals.site)) <= FEWEST_SITES else 6
    # The search's cost and its chance finds grow with its volume and its picks. So clear events are taken out first.
    # Small events near the network then compete with clear ones further out, which could be made of their picks.
    near = region.near
    rounds = [
        [Search(near, _MANY_PICKS)],
        [Search(near, fewest), Search(region, _MANY_PICKS)],
        [Search(region, fewest), Search(near, _MANY_P_ALONE, needs_s=False)],
    ]
    events: list[Event] = []
    free = np.ones(len(arrivals.time), bool)
    for searches in rounds:
        evidence, proposals = Evidence(arrivals, free, [event.origin.place for event in events], locator, outages), []
        for search in searches:
            offered = free if search.needs_s else free & ~arrivals.is_s & (arrivals.trust >= _VERY_STRONG)
            if search.volume is region:
                offered = offered & strong & (evidence.rates * _CHANCE_WINDOW_S < search.picks)
            proposals += propose(arrivals, np.flatnonzero(offered), locator, search)
        least = min(search.picks for search in searches)
        for event in _likeliest_first(proposals, evidence, free, fewest):
            is_likely = len(event.members) >= least and event.log_odds >= _LEAST_LOG_ODDS
            at = bisect(events, event.origin.time, key=_TIME)
            if is_likely and not is_echo(event, events[max(at - 10, 0) : at + 10], region.scale_km):
                free[event.members] = False
                events.insert(at, event)
    return events


def _likeliest_first(proposals: list[Event], evidence: Evidence, free: np.ndarray, fewest: int) -> Iterator[Event]:
    """Confirmed events, so that a doubtful one takes no picks from a clear one. The caller updates ``free``."""
    waiting, owner = list[Event](), np.full(len(free), -1)
    for proposal in sorted(proposals, key=lambda proposal: -len(proposal.members)):
        # Neighbouring parts of a large network propose the same event.
        is_known = owner[proposal.members[0]] >= 0 and not np.ptp(owner[proposal.members])
        if not is_known and (event := _confirm(proposal, evidence, free, fewest)):
            owner[event.members] = len(waiting) if event.log_odds > _CLEAR_LOG_ODDS else -1
            waiting.append(event)
    waiting.sort(key=_LOG_ODDS)
    while waiting:
        if free[(event := waiting.pop()).members].all():
            yield event
        elif again := _confirm(event, evidence, free, fewest):
            insort(waiting, again, key=_LOG_ODDS)


def is_echo(event: Event, events: Iterable[Event], scale_km: float) -> bool:
    """Later peaks of one event's arrivals line up too, and would be a second event at the same place and time."""
    close_in_time = (other for other in events if abs(other.origin.time - event.origin.time) < APART_S)
    return any(
        np.hypot(*(other.origin.place - event.origin.place)[:2]) < max(scale_km / 5, _ECHO_KM)
        for other in close_in_time
    )


def _is_enough(arrivals: Arrivals, fewest: int) -> bool:
    with_p, with_s = arrivals.site[~arrivals.is_s], arrivals.site[arrivals.is_s]
    has_both = len(with_p) >= FEWEST_SITES and len(np.intersect1d(with_p, with_s)) >= 2
    sure_p = (arrivals.trust[~arrivals.is_s] >= _VERY_STRONG).sum()
    return bool((len(arrivals.time) >= fewest and has_both) or sure_p >= _MANY_P_ALONE)


def _confirm(proposal: Event, evidence: Evidence, free: np.ndarray, fewest: int) -> Event | None:
    """Locate it, and give it the free picks that fit that location, which may be others than PyOcto's."""
    arrivals, locator = evidence.arrivals, evidence.locator
    members = proposal.members[free[proposal.members]]
    if not _is_enough(arrivals.take(members), fewest):
        return None
    origin = locator.locate(arrivals.take(members), proposal.origin)[0]
    for _ in range(3):
        gathered = _gather(evidence, free, origin)
        if np.array_equal(gathered, members):
            break
        members = gathered
        if not _is_enough(arrivals.take(members), fewest):
            return None
        origin = locator.refine(arrivals.take(members), origin)
    return Event(origin, members, evidence.of_event(members, origin))


def _gather(evidence: Evidence, free: np.ndarray, origin: Origin) -> np.ndarray:
    """The likeliest free pick, for each site and phase that has one that fits."""
    arrivals, locator = evidence.arrivals, evidence.locator
    first, last = np.searchsorted(arrivals.time, [origin.time - 1, origin.time + locator.longest_travel_s])
    rows = first + np.flatnonzero(free[first:last])
    odds = evidence.of_picks(rows, origin)
    rows = rows[odds > 0][np.argsort(-odds[odds > 0], kind="stable")]
    rows = np.sort(rows[np.unique(2 * arrivals.site[rows] + arrivals.is_s[rows], return_index=True)[1]])
    return evidence.within_range(rows[locator.fitting(arrivals.take(rows), origin)], origin)
