"""Travel times in the layers of a round Earth, between a source and a station at any depths.

ObsPy's TauP cannot put a station above sea level and takes milliseconds a ray, and eikonal solvers are only as exact
as their grids. Flat layers have a closed form, and the Earth-flattening transformation makes round ones flat.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit

EARTH_KM = 6371.0
FIRST, CRUSTAL, MANTLE = 0, 1, 2  # which of a phase's arrivals: whichever comes first, Pg or Sg, and Pn or Sn
_MANTLE_VP = 7.5
# Flattening turns a layer into a gradient, which is cut into steps: this thick, or this share of their depth.
_STEP_KM, _STEP_SHARE, _DEEPEST_KM = 10, 0.12, 900


class FlatLayers(NamedTuple):
    """Flattened layers. The last three are indexed by P or S, the layer of a head wave, and a layer above that."""

    tops: np.ndarray
    slowness: np.ndarray  # (P or S, layer)
    moho: int  # the mantle's first layer
    vertical: np.ndarray  # the head wave's vertical slowness. NaN where it cannot pass
    delay: np.ndarray  # the time that its leg adds, from the top of that layer down
    reach: np.ndarray  # and the distance that the leg covers


class Layers(NamedTuple):
    """Each layer reaches from its top down to the next. The first also reaches up to any station."""

    tops_km: tuple[float, ...]  # below sea level
    vp: tuple[float, ...]  # km/s
    vs: tuple[float, ...]

    def flattened(self) -> FlatLayers:
        return _flattened(*map(tuple, self))

    def first_arrivals(
        self, is_s: np.ndarray, distance_km: np.ndarray, source_km: float, station_km: np.ndarray
    ) -> np.ndarray:
        """Return (3, rays): the time in seconds, and its derivatives by distance and by the source's depth."""
        flat, source_km = self.flattened(), float(source_km)
        rays = zip(is_s.astype(int), distance_km.astype(float), station_km.astype(float), strict=True)
        return np.transpose([trace_ray(flat, wave, FIRST, km, source_km, station) for wave, km, station in rays])


# Continental crust, which is slow in its cracked top kilometres, over a mantle like IASP91's.
DEFAULT_MOHO_KM = 35
_DEFAULT_TOPS_KM = (0, 1, 3, 8, 15, 24, DEFAULT_MOHO_KM, 120, 210, 410)
_DEFAULT_VP = (5.0, 5.6, 5.95, 6.2, 6.4, 6.7, 8.04, 8.2, 8.7, 9.8)
_DEFAULT_VS = (2.85, 3.23, 3.44, 3.58, 3.7, 3.85, 4.48, 4.5, 4.7, 5.3)
DEFAULT_CRUST = Layers(_DEFAULT_TOPS_KM, _DEFAULT_VP, _DEFAULT_VS)


@cache
def _flattened(tops: tuple[float, ...], vp: tuple[float, ...], vs: tuple[float, ...]) -> FlatLayers:
    edges = [tops[0]]
    for bottom in [*(top for top in tops[1:] if top < _DEEPEST_KM), _DEEPEST_KM]:
        while bottom - edges[-1] > 1.5 * (step := max(_STEP_KM, _STEP_SHARE * edges[-1])):
            edges.append(edges[-1] + step)
        edges.append(bottom)
    middles = np.convolve(edges, [0.5, 0.5], "valid")
    speeds = np.array([vp, vs], float)[:, np.maximum(np.searchsorted(tops, middles) - 1, 0)]
    slowness, flat = (1 - middles / EARTH_KM) / speeds, -EARTH_KM * np.log1p(-np.array(edges) / EARTH_KM)
    squares = slowness[:, None, :] ** 2 - slowness[:, :, None] ** 2
    vertical, is_above = np.sqrt(np.where(squares > 0, squares, np.nan)), np.tri(len(middles), k=-1, dtype=bool)

    def summed_downwards(per_km: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.where(is_above, per_km * np.diff(flat), 0)[..., ::-1].cumsum(-1)[..., ::-1])

    moho = int(np.append(speeds[0] >= _MANTLE_VP, True).argmax())
    legs = summed_downwards(vertical), summed_downwards(slowness[:, :, None] / vertical)
    return FlatLayers(flat[:-1].copy(), np.ascontiguousarray(slowness), moho, np.ascontiguousarray(vertical), *legs)


@njit(cache=True)
def trace_ray(
    layers: FlatLayers, wave: int, branch: int, distance: float, source_km: float, station_km: float
) -> tuple[float, float, float]:
    """Return the time of a P (``wave`` 0) or an S, and its derivatives by distance and by the source's depth.

    Where the layers have no such ``branch``, it is the first arrival.
    """
    tops, slowness = layers.tops, layers.slowness[wave]
    source, station = -EARTH_KM * np.log1p(-source_km / EARTH_KM), -EARTH_KM * np.log1p(-station_km / EARTH_KM)
    of_source, of_station = _layer_of(tops, source), _layer_of(tops, station)
    time, along = _direct_ray(tops, slowness, min(source, station), max(source, station), distance)
    leaves_upwards, deeper = source > station, max(of_source, of_station)
    if deeper >= layers.moho:
        branch = FIRST
    for layer in range(deeper + 1, layers.moho if branch == CRUSTAL else len(tops)):
        refracted, reach = slowness[layer] * distance, 0.0
        for start, depth in ((of_source, source), (of_station, station)):
            height, vertical = tops[start + 1] - depth, layers.vertical[wave, layer, start]
            refracted += height * vertical + layers.delay[wave, layer, start + 1]
            reach += height * slowness[layer] / vertical + layers.reach[wave, layer, start + 1]
        if reach <= distance and (refracted < time or (branch == MANTLE and layer == layers.moho)):
            time, along, leaves_upwards = refracted, slowness[layer], False
    vertical = np.sqrt(max(slowness[of_source] ** 2 - along**2, 0)) / (1 - source_km / EARTH_KM)
    return time, along, vertical if leaves_upwards else -vertical


@njit(cache=True)
def _layer_of(tops: np.ndarray, depth: float) -> int:
    layer = 0
    while layer + 1 < len(tops) and tops[layer + 1] < depth:
        layer += 1
    return layer


@njit(cache=True)
def _thickness(tops: np.ndarray, layer: int, upper: float, lower: float) -> float:
    """Return how much of a layer lies between two depths."""
    top = max(tops[layer], upper) if layer else upper
    return (min(tops[layer + 1], lower) if layer + 1 < len(tops) else lower) - top


@njit(cache=True)
def _direct_ray(
    tops: np.ndarray, slowness: np.ndarray, upper: float, lower: float, distance: float
) -> tuple[float, float]:
    """Return the time and the horizontal slowness of the ray between two depths.

    Distance is concave in the ray's tangent in the fastest layer, so Newton's method cannot overshoot.
    """
    lower = max(lower, upper + 1e-6)
    crossed = range(_layer_of(tops, upper + 1e-9), _layer_of(tops, lower) + 1)
    least, tangent = np.inf, 0.0
    for layer in crossed:
        least = min(least, slowness[layer])
    for _ in range(100):
        reached = slope = 0.0
        for layer in crossed:
            ratio, thickness = least / slowness[layer], _thickness(tops, layer, upper, lower)
            bend = np.sqrt(1 + (1 - ratio**2) * tangent**2)
            reached += thickness * ratio * tangent / bend
            slope += thickness * ratio / bend**3
        if distance - reached < 1e-6:
            break
        tangent += (distance - reached) / slope
    along = least * tangent / np.sqrt(1 + tangent**2)
    time = along * distance
    for layer in crossed:
        time += _thickness(tops, layer, upper, lower) * np.sqrt(max(slowness[layer] ** 2 - along**2, 0))
    return time, along
