"""Where a network is, on a flat map in kilometres, and how far around it events are looked for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
from pyproj import Proj

from quakemill.tables.codes import ANY, split_id
from quakemill.waveforms.stations import Stations

# The defaults, as multiples of the network's width, and their least and greatest values in km.
_DEPTH = (1.5, 30, 700)
_REACH = (0.75, 30, 300)
_UPPER_CRUST_KM = 20
_NEIGHBOURS = 8


def site_of(station: pd.Series) -> pd.Series:
    """NET.STA, from NET.STA.LOC.band."""
    return station.str.replace(r"\.[^.]*\.[^.]*$", "", regex=True)


def place_sensors(picks: pd.DataFrame, stations: Stations) -> tuple[pd.DataFrame, list[str]]:
    """By sensor, its ``site``, ``latitude``, ``longitude`` and ``elevation_m`` at its first pick; and notes."""
    rows, notes = {}, []
    firsts = picks.drop_duplicates("station")
    for name, site, time in zip(firsts["station"], site_of(firsts["station"]), firsts["time"], strict=True):
        place, doubt = stations.locate(name.removeprefix(ANY), time.timestamp())
        rows[name] = (site, *(place or (np.nan,) * 3))
        if doubt:
            notes.append(f"{name}: {doubt}. Correct the inventory")
    sensors = pd.DataFrame(rows.values(), list(rows), ["site", "latitude", "longitude", "elevation_m"])
    sensors = sensors.astype({"site": "str"}).sort_index()
    placed = sensors.dropna(subset="latitude").astype({"elevation_m": float})
    if lacking := sorted(set(sensors["site"]) - set(placed["site"])):
        notes.append(f"Coordinates are missing for {', '.join(lacking)}. Add a table of stations with --inventory")
    if len(unknown := placed.loc[placed["elevation_m"].isna(), "site"].unique()):
        typical = placed["elevation_m"].median() if len(unknown) < placed["site"].nunique() else 0.0
        notes += [f"{site}: the elevation is missing, so {typical:.0f} m is assumed" for site in unknown]
        placed = placed.fillna({"elevation_m": typical})
    return placed, notes


def with_known_networks(names: pd.Series, stations: Stations) -> pd.Series:
    """A given pick that fell on no data may name no network. Its station's other picks or the inventory tell."""
    codes, known = {name: split_id(name) for name in names.unique()}, {}
    for name, (network, station, *rest) in codes.items():
        if network == ANY:
            networks = {other[0] for other in codes.values() if other[1] == station} - {ANY}
            networks = networks or {epoch.codes.network for epoch in stations.epochs.get(station.upper(), ())}
            known[name] = ".".join([*networks, station, *rest]) if len(networks) == 1 else name
    return names.replace(known)


@dataclass(frozen=True)
class Region:
    """``low`` and ``high`` bound the search, as km east, north and below sea level."""

    projection: Proj
    low: np.ndarray
    high: np.ndarray
    width_km: float  # between the two stations that are furthest apart
    reach_km: float
    scale_km: float  # across the stations that record a small event: the width, or less in a large network

    def to_km(self, latitude: Any, longitude: Any) -> tuple[Any, Any]:
        return self.projection(np.asarray(longitude, float), np.asarray(latitude, float))

    def to_degrees(self, east: Any, north: Any) -> tuple[Any, Any]:
        longitude, latitude = self.projection(east, north, inverse=True)
        return latitude, longitude

    @property
    def near(self) -> "Region":
        """The part in which most events are: the upper crust, in and just around the network."""
        reach = min(self.reach_km, max(self.scale_km / 5, 10))
        inwards = np.array([1, 1, 0]) * (self.reach_km - reach)
        high = np.minimum(self.high - inwards, [np.inf, np.inf, _UPPER_CRUST_KM])
        return replace(self, low=self.low + inwards, high=high, reach_km=reach)

    def limits(self) -> str:
        return f"The search ends at a depth of {self.high[2]:.0f} km, and {self.reach_km:.0f} km outside the network"

    def is_at_edge(self, place: np.ndarray) -> bool:
        """The surface is no edge, since nothing lies above it."""
        margin = 0.05 * np.array([self.reach_km, self.reach_km, self.high[2]])
        return bool((place > self.high - margin).any() or (place < self.low + margin)[:2].any())


def map_around(latitude: Any, longitude: Any) -> Proj:
    """Azimuthal and equidistant, about the middle of these places. They may straddle 180°."""
    middle = np.degrees(np.angle(np.exp(1j * np.radians(np.asarray(longitude, float))).mean()))
    return Proj(proj="aeqd", lat_0=np.mean(latitude), lon_0=middle, ellps="WGS84", units="km")


def region_of(sensors: pd.DataFrame, max_depth_km: float | None = None, reach_km: float | None = None) -> Region:
    projection = map_around(sensors["latitude"], sensors["longitude"])
    places = np.column_stack(projection(sensors["longitude"].to_numpy(float), sensors["latitude"].to_numpy(float)))
    sites = places[~sensors["site"].duplicated()]
    apart = np.sort(scipy.spatial.distance.cdist(sites, sites))
    width, neighbourhood = float(apart.max()), float(np.median(apart[:, :_NEIGHBOURS].max(1)))
    depth = max_depth_km or float(np.clip(_DEPTH[0] * width, *_DEPTH[1:]))
    reach = reach_km or float(np.clip(_REACH[0] * width, *_REACH[1:]))
    # A network of boreholes alone lies under the sources that it may record.
    surface = min(-sensors["elevation_m"].max() / 1000, 0)
    low, high = np.append(places.min(0) - reach, surface), np.append(places.max(0) + reach, depth)
    return Region(projection, low, high, width, reach, min(width, 2 * neighbourhood))
