"""First arrivals in flat layers, between a source and a station at any depths.

ObsPy's TauP cannot put a station above sea level and takes milliseconds a ray, and eikonal solvers are only as exact
as their grids. Flat layers have a closed form, which a test holds to TauP.
"""

from typing import NamedTuple

import numpy as np
from numba import njit


class Layers(NamedTuple):
    """Each layer reaches from its top down to the next. The first also reaches up to any station."""

    tops_km: tuple[float, ...]  # below sea level
    vp: tuple[float, ...]  # km/s
    vs: tuple[float, ...]

    def first_arrivals(
        self, is_s: np.ndarray, distance_km: np.ndarray, source_km: float, station_km: np.ndarray
    ) -> np.ndarray:
        """(3, rays): the time in seconds, and its derivatives by distance and by the source's depth."""
        speeds = np.array([self.vp, self.vs], float)
        return _first_arrivals(np.array(self.tops_km, float), speeds, is_s, distance_km, float(source_km), station_km)


# Continental crust, which is slow in its cracked top kilometres, over a mantle like IASP91's.
DEFAULT_MOHO_KM = 35
_DEFAULT_TOPS_KM = (0, 1, 3, 8, 15, 24, DEFAULT_MOHO_KM, 120, 210, 410)
_DEFAULT_VP = (5.0, 5.6, 5.95, 6.2, 6.4, 6.7, 8.04, 8.2, 8.7, 9.8)
_DEFAULT_VS = (2.85, 3.23, 3.44, 3.58, 3.7, 3.85, 4.48, 4.5, 4.7, 5.3)
DEFAULT_CRUST = Layers(_DEFAULT_TOPS_KM, _DEFAULT_VP, _DEFAULT_VS)


@njit(cache=True)
def _first_arrivals(
    tops: np.ndarray, speeds: np.ndarray, is_s: np.ndarray, distances: np.ndarray, source: float, stations: np.ndarray
) -> np.ndarray:
    found = np.empty((3, len(distances)))
    source_layer = max(np.searchsorted(tops, source) - 1, 0)
    for ray, station in enumerate(stations):
        slowness = 1 / speeds[1 if is_s[ray] else 0]
        between = _thicknesses(tops, min(source, station), max(source, station))
        along = _direct_ray(between, slowness, distances[ray]) if between.any() else slowness[source_layer]
        time = _time(between, slowness, along, distances[ray])
        leaves_upwards = source > station
        for layer in range(1, len(tops)):
            if tops[layer] >= max(source, station):
                legs = _thicknesses(tops, source, tops[layer]) + _thicknesses(tops, station, tops[layer])
                if _has_head_wave(legs, slowness, slowness[layer], distances[ray]):
                    refracted = _time(legs, slowness, slowness[layer], distances[ray])
                    if refracted < time:
                        time, along, leaves_upwards = refracted, slowness[layer], False
        vertical = np.sqrt(max(slowness[source_layer] ** 2 - along**2, 0))
        found[0, ray], found[1, ray], found[2, ray] = time, along, vertical if leaves_upwards else -vertical
    return found


@njit(cache=True)
def _thicknesses(tops: np.ndarray, upper: float, lower: float) -> np.ndarray:
    """How much of each layer lies between two depths."""
    inside = np.empty(len(tops))
    for layer in range(len(tops)):
        top = max(tops[layer], upper) if layer else upper
        bottom = min(tops[layer + 1], lower) if layer + 1 < len(tops) else lower
        inside[layer] = max(bottom - top, 0)
    return inside


@njit(cache=True)
def _time(thicknesses: np.ndarray, slowness: np.ndarray, along: float, distance: float) -> float:
    """Of the ray whose horizontal slowness is ``along``."""
    time = along * distance
    for layer in np.flatnonzero(thicknesses):
        time += thicknesses[layer] * np.sqrt(max(slowness[layer] ** 2 - along**2, 0))
    return time


@njit(cache=True)
def _has_head_wave(legs: np.ndarray, slowness: np.ndarray, along: float, distance: float) -> bool:
    """It needs a layer faster than all above it, and room for the legs down and up."""
    for layer in np.flatnonzero(legs):
        if slowness[layer] <= along:
            return False
        distance -= legs[layer] * along / np.sqrt(slowness[layer] ** 2 - along**2)
    return distance >= 0


@njit(cache=True)
def _direct_ray(thicknesses: np.ndarray, slowness: np.ndarray, distance: float) -> float:
    """Its horizontal slowness. Distance is concave in its tangent in the fastest layer, so Newton cannot overshoot."""
    crossed = np.flatnonzero(thicknesses)
    least, tangent = slowness[crossed].min(), 0.0
    for _ in range(100):
        reached = slope = 0.0
        for layer in crossed:
            ratio = least / slowness[layer]
            bend = np.sqrt(1 + (1 - ratio**2) * tangent**2)
            reached += thicknesses[layer] * ratio * tangent / bend
            slope += thicknesses[layer] * ratio / bend**3
        if distance - reached < 1e-7:
            break
        tangent += (distance - reached) / slope
    return least * tangent / np.sqrt(1 + tangent**2)
