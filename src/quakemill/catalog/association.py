"""Group arrivals into events. PyOcto proposes them, and each then has to hold in the layered model."""

from bisect import insort
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakemill.catalog.evidence import Evidence
from quakemill.catalog.location import Arrivals, Locator, Origin
from quakemill.catalog.region import Region

FEWEST_SITES = 3
HOW_TO_GET_PYOCTO = (
    "PyOcto is not installed, since it has no wheel for this Python or this processor. Use Python 3.11 or 3.12, "
    "or install a C++ compiler (with conda: `conda install -c conda-forge cxx-compiler`) and run `pip install pyocto`"
)
_MANY_PICKS = 10
_MANY_P_ALONE = 6  # a large event clips the stations, and may leave no S to pick
_STRONG, _VERY_STRONG = 0.3, 0.7  # a pick's trust
_CHANCE_WINDOW_S = 240  # the wide search takes a station's picks if fewer than an event needs come in this time
_LEAST_LOG_ODDS = 1.0
_APART_S = 1.0  # as two picks of a phase are, at least
_LOG_ODDS = attrgetter("log_odds")


class Event(NamedTuple):
    origin: Origin
    members: np.ndarray  # rows of the arrivals
    log_odds: float = np.nan  # against chance


class _Search(NamedTuple):
    volume: Region
    picks: int  # at least
    needs_s: bool = True


def has_pyocto() -> bool:
    return find_spec("pyocto") is not None


def associate(arrivals: Arrivals, locator: Locator) -> list[Event]:
    """``arrivals`` are in order of time. None is in two events."""
    region, strong = locator.region, arrivals.trust >= _STRONG
    fewest = 5 if len(np.unique(arrivals.site)) <= FEWEST_SITES else 6
    # The search's cost and its chance finds grow with its volume and its picks. So clear events are taken out first.
    # Small events near the network then compete with clear ones further out, which could be made of their picks.
    near = region.near
    rounds = [
        [_Search(near, _MANY_PICKS)],
        [_Search(near, fewest), _Search(region, _MANY_PICKS)],
        [_Search(region, fewest), _Search(near, _MANY_P_ALONE, needs_s=False)],
    ]
    events: list[Event] = []
    free = np.ones(len(arrivals.time), bool)
    for searches in rounds:
        evidence, proposals = Evidence(arrivals, free, [event.origin.place for event in events], locator), []
        for search in searches:
            offered = free if search.needs_s else free & ~arrivals.is_s & (arrivals.trust >= _VERY_STRONG)
            if search.volume is region:
                offered = offered & strong & (evidence.rates * _CHANCE_WINDOW_S < search.picks)
            proposals += _propose(arrivals, np.flatnonzero(offered), locator, search)
        least = min(search.picks for search in searches)
        for event in _likeliest_first(proposals, evidence, free, fewest):
            is_likely = len(event.members) >= least and event.log_odds >= _LEAST_LOG_ODDS
            if is_likely and not _is_echo(event, events, region.scale_km):
                free[event.members] = False
                events.append(event)
    return sorted(events, key=lambda event: event.origin.time)


def _likeliest_first(proposals: list[Event], evidence: Evidence, free: np.ndarray, fewest: int) -> Iterator[Event]:
    """Confirmed events, so that a doubtful one takes no picks from a clear one. The caller updates ``free``."""
    waiting = [event for proposal in proposals if (event := _confirm(proposal, evidence, free, fewest))]
    waiting.sort(key=_LOG_ODDS)
    while waiting:
        if free[(event := waiting.pop()).members].all():
            yield event
        elif again := _confirm(event, evidence, free, fewest):
            insort(waiting, again, key=_LOG_ODDS)


def _is_echo(event: Event, events: list[Event], scale_km: float) -> bool:
    """Later peaks of one event's arrivals line up too, and would be a second event at the same place and time."""
    close_in_time = (other for other in events if abs(other.origin.time - event.origin.time) < _APART_S)
    return any(np.hypot(*(other.origin.place - event.origin.place)[:2]) < scale_km / 5 for other in close_in_time)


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


def _uniform_speeds(locator: Locator) -> tuple[list[float], list[float], float]:
    """The speeds and delays of P and S that are most like the layers over the network, and how far S is off.

    PyOcto's own layered model needs Pyrocko, and a file whose format changes between its releases.
    """
    width = max(locator.region.scale_km, 1)
    distances, depths = np.linspace(0.05, 0.7, 14) * width, np.minimum([0.05 * width, 0.15 * width], (8, 25))
    paths = np.concatenate([np.hypot(distances, depth) for depth in depths])
    speeds, delays = [], []
    for is_s in (np.zeros(len(distances), bool), np.ones(len(distances), bool)):
        times = np.concatenate([locator.layers.first_arrivals(is_s, distances, z, 0 * distances)[0] for z in depths])
        slowness, delay = np.polyfit(paths, times, 1)
        speeds.append(1 / slowness)
        delays.append(delay)
    return speeds, delays, float(np.std(times - slowness * paths - delay) + 0.08 * np.median(times))


def _propose(arrivals: Arrivals, rows: np.ndarray, locator: Locator, search: _Search) -> list[Event]:
    import pyocto

    if len(rows) < search.picks:
        return []
    locator = replace(locator, region=search.volume)
    region, (speeds, delays, misfit_s) = locator.region, _uniform_speeds(locator)
    tolerance = 0.4 + misfit_s
    node_km = max(region.scale_km / 8, 3)
    cutoff_km = region.scale_km + 2 * region.reach_km + region.high[2]  # stations further off are gathered later
    associator = pyocto.OctoAssociator(
        *zip(region.low.tolist(), region.high.tolist(), strict=True),
        pyocto.VelocityModel0D(*speeds, tolerance, association_cutoff_distance=cutoff_km),
        time_before=locator.longest_travel_s,
        min_node_size=node_km,
        min_node_size_location=node_km / 4,
        refinement_iterations=1,  # its own locations are kept rough and quick, since each is made again
        location_split_depth=4,
        location_split_return=2,
        pick_match_tolerance=tolerance,
        min_interevent_time=_APART_S,
        n_picks=search.picks,
        n_p_picks=FEWEST_SITES,
        n_s_picks=2 * search.needs_s,
        n_p_and_s_picks=2 * search.needs_s,
        n_threads=1,
    )
    asked = arrivals.take(rows)
    numbers, firsts = np.unique(asked.site, return_index=True)
    sites = pd.DataFrame(asked.place[firsts], columns=list("xyz")).assign(id=numbers.astype(str))
    times = asked.time - np.where(asked.is_s, delays[1], delays[0])
    picks = pd.DataFrame({"station": asked.site.astype(str), "phase": np.where(asked.is_s, "S", "P"), "time": times})
    found, assigned = associator.associate(picks, sites)
    members = assigned.groupby("event_idx")["pick_idx"].unique()
    return [
        Event(Origin(np.array([event.x, event.y, event.z]), event.time), np.sort(rows[members[event.idx]]))
        for event in found.itertuples()
    ]
