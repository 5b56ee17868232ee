"""Events as PyOcto proposes them, from uniform speeds. A large network is searched a part at a time."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakemill.catalog.location import Arrivals, Locator, Origin
from quakemill.catalog.region import FEWEST_SITES, Region
from quakemill.catalog.scene import Event

HOW_TO_GET_PYOCTO = (
    "PyOcto is not installed, since it has no wheel for this Python or this processor. Use Python 3.11 or 3.12, "
    "or install a C++ compiler (with conda: `conda install -c conda-forge cxx-compiler`) and run `pip install pyocto`"
)
APART_S = 1.0  # as two picks of a phase are, at least
# PyOcto's cost grows with about the cube of its stations. A part has a few, and is searched with those around it.
_MOST_SITES, _SITES_IN_PART, _SITES_FOR_PART = 24, 10, 18


class Search(NamedTuple):
    volume: Region
    picks: int  # at least
    needs_s: bool = True


def has_pyocto() -> bool:
    return find_spec("pyocto") is not None


def propose(arrivals: Arrivals, rows: np.ndarray, locator: Locator, search: Search) -> list[Event]:
    """Return what may be events among the arrivals at ``rows``. Several may want the same picks."""
    numbers, firsts = np.unique(arrivals.site, return_index=True)
    places, volume = arrivals.place[firsts, :2], search.volume
    if len(numbers) <= _MOST_SITES:
        return _ask_pyocto(arrivals, rows, locator, search)
    proposals = []
    for low, high, own in _parts(places, volume.low, volume.high):
        from_own = np.linalg.norm(places[:, None] - own, axis=-1).min(1)
        nearest = np.argsort(from_own, kind="stable")[:_SITES_FOR_PART]
        # At the network's edge a part reaches out as far as the whole search does.
        outside = max((own.min(0) - low[:2]).max(), (high[:2] - own.max(0)).max(), 0)
        width_km = float(np.hypot(*np.ptp(places[nearest], axis=0)))
        part = replace(volume, low=low, high=high, width_km=width_km, reach_km=outside)
        offered = rows[np.isin(arrivals.site[rows], numbers[nearest])]
        proposals += _ask_pyocto(arrivals, offered, locator, search._replace(volume=part))
    return proposals


def _parts(places: np.ndarray, low: np.ndarray, high: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Halve a volume until each part has few of the sites at ``places``. Yield its corners and those places."""
    if len(places) <= _SITES_IN_PART:
        yield low, high, places
        return
    axis = int(np.ptp(places, axis=0).argmax())
    one, other = np.array_split(places[np.argsort(places[:, axis], kind="stable")], 2)
    is_cut = np.arange(3) == axis
    middle = np.clip((one[-1, axis] + other[0, axis]) / 2, low[axis] + 0.01, high[axis] - 0.01)
    yield from _parts(one, low, np.where(is_cut, middle, high))
    yield from _parts(other, np.where(is_cut, middle, low), high)


def _uniform_speeds(locator: Locator) -> tuple[list[float], list[float], float]:
    """Return the speeds and delays of P and S that are most like the layers over the network, and how far S is off.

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


def _ask_pyocto(arrivals: Arrivals, rows: np.ndarray, locator: Locator, search: Search) -> list[Event]:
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
        min_interevent_time=APART_S,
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
