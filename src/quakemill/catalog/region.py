"""Where a network is, on a map in kilometres, and how far around it events are looked for.

With a time scale, the map is stretched as time is. So speeds stay, and every size in this package still holds.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
from pyproj import Proj

from quakemill.data.geography import distance_km
from quakemill.signal.constants import SAMPLING_RATE

FEWEST_SITES = 3
# The defaults, as multiples of the network's width, and their least and greatest values in km.
_DEPTH = (1.5, 30, 700)
_REACH = (0.75, 30, 300)
_UPPER_CRUST_KM = 20
_NEIGHBOURS = 8
_AS_NEAR = 1.5  # times the distance of the nearest station
_ISOLATED_KM, _ISOLATED_RADII = 400, 6
_WIDEST_STRETCHED_KM = 80


@dataclass(frozen=True)
class Region:
    """``low`` and ``high`` bound the search, as km east, north and below sea level."""

    projection: Proj
    stretch: float
    ground: np.ndarray  # (sites, 3): where the ground is at each
    low: np.ndarray
    high: np.ndarray
    width_km: float  # between the two stations that are furthest apart
    reach_km: float
    scale_km: float  # across the stations that record a small event: the width, or less in a large network

    def to_map(self, latitude: Any, longitude: Any, depth_km: Any) -> np.ndarray:
        """Return (places, 3): the km east, north and below sea level."""
        east, north = self.projection(np.array(longitude, float, ndmin=1), np.array(latitude, float, ndmin=1))
        return np.column_stack([east, north, depth_km]) * self.stretch

    def to_degrees(self, place: np.ndarray) -> tuple[float, float]:
        longitude, latitude = self.projection(place[0] / self.stretch, place[1] / self.stretch, inverse=True)
        return latitude, longitude

    @cached_property
    def near(self) -> "Region":
        """The part in which most events are: the upper crust, in and just around the network."""
        reach = min(self.reach_km, max(self.scale_km / 5, 10))
        inwards = np.array([1, 1, 0]) * (self.reach_km - reach)
        high = np.minimum(self.high - inwards, [np.inf, np.inf, _UPPER_CRUST_KM])
        return replace(self, low=self.low + inwards, high=high, reach_km=reach)

    def ground_km(self, place: np.ndarray) -> float:
        """Return the depth of the ground over ``place``: the lowest of the stations that are about the nearest."""
        distances = np.hypot(*(self.ground[:, :2] - place[:2]).T)
        return min(float(self.ground[distances <= _AS_NEAR * distances.min(), 2].max()), self.high[2] - 0.01)

    def below(self, depth_km: float) -> "Region":
        return replace(self, low=np.append(self.low[:2], depth_km))

    def limits(self) -> str:
        depth, reach = self.high[2] / self.stretch, self.reach_km / self.stretch
        return f"The search ends at a depth of {depth:.0f} km, and {reach:.0f} km outside the network"

    def is_at_edge(self, place: np.ndarray) -> bool:
        """The surface is no edge, since nothing lies above it."""
        margin = 0.05 * np.array([self.reach_km, self.reach_km, self.high[2]])
        return bool((place > self.high - margin).any() or (place < self.low + margin)[:2].any())


def map_around(latitude: Any, longitude: Any) -> Proj:
    """Return an azimuthal and equidistant map about the middle of these places, which may straddle 180°."""
    middle = np.degrees(np.angle(np.exp(1j * np.radians(np.asarray(longitude, float))).mean()))
    return Proj(proj="aeqd", lat_0=np.mean(latitude), lon_0=middle, ellps="WGS84", units="km")


def isolated_sites(sensors: pd.DataFrame) -> list[str]:
    """Return the sites that lie far from the network, and from enough others to be a network themselves."""
    sites = sensors.drop_duplicates("site")
    latitude, longitude = sites["latitude"].to_numpy(), sites["longitude"].to_numpy()
    if len(sites) <= FEWEST_SITES:
        return []
    apart = distance_km(latitude[:, None], longitude[:, None], latitude, longitude)
    from_middle = apart[apart.sum(1).argmin()]
    limit = max(_ISOLATED_KM, _ISOLATED_RADII * np.quantile(from_middle, 0.7, method="lower"))
    return list(sites["site"][(from_middle > limit) & ((apart < limit).sum(1) < FEWEST_SITES)])


def region_of(
    sensors: pd.DataFrame, max_depth_km: float | None = None, reach_km: float | None = None, stretch: float = 1.0
) -> Region:
    sites = sensors.groupby("site").agg({"latitude": "first", "longitude": "first", "ground_m": "max"})
    projection = map_around(sites["latitude"], sites["longitude"])
    places = np.column_stack(projection(sites["longitude"].to_numpy(float), sites["latitude"].to_numpy(float)))
    ground = np.column_stack([places, -sites["ground_m"] / 1000]) * stretch
    apart = np.sort(scipy.spatial.distance.cdist(ground[:, :2], ground[:, :2]))
    width, neighbourhood = float(apart.max()), float(np.median(apart[:, :_NEIGHBOURS].max(1)))
    top = ground[:, 2].min()
    depth = stretch * (max_depth_km or 0) or max(top, 0) + float(np.clip(_DEPTH[0] * width, *_DEPTH[1:]))
    reach = stretch * (reach_km or 0) or float(np.clip(_REACH[0] * width, *_REACH[1:]))
    low = np.append(ground[:, :2].min(0) - reach, min(top, 0))
    high = np.append(ground[:, :2].max(0) + reach, depth)
    return Region(projection, stretch, ground, low, high, width, reach, min(width, 2 * neighbourhood))


def suggested_time_scale(sensors: list[tuple[float, float, float]]) -> int | None:
    """Return a time scale for sensors at these latitudes, longitudes and rates, or None if they need none."""
    if len(sensors) < FEWEST_SITES:
        return None
    latitude, longitude, rate = np.transpose(sensors)
    width_km = distance_km(latitude[:, None], longitude[:, None], latitude, longitude).max()
    most = min(np.median(rate) / SAMPLING_RATE, _WIDEST_STRETCHED_KM / max(width_km, 1e-3))
    return max((scale for scale in (4, 5, 10, 20, 50, 100, 200, 500, 1000) if scale <= most), default=None)
