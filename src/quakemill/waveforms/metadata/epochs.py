"""What one file says of one channel for a time."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakemill.data.geography import distance_km
from quakemill.data.units import physical_unit
from quakemill.tables.codes import ANY
from quakemill.tables.stations import ELEVATIONS_M
from quakemill.waveforms.metadata.gain import Gain, checked_against_code, read_gain
from quakemill.waveforms.sensor import Codes, channel_parts

SAME_PLACE_KM = 1.0
_DEEPEST_BOREHOLE_M = 10_000
Place = tuple[float, float, float]  # latitude, longitude, and elevation in metres, which may be NaN
Direction = tuple[float, float, float]  # up, north, east
_BY_NAME = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}  # azimuth and dip


class Epoch(NamedTuple):
    """A code is * where the file speaks of a whole site. What is not known is None."""

    codes: Codes
    start: float
    end: float
    source: str
    gain: Gain = Gain()
    direction: Direction | None = None
    rate: float | None = None
    place: Place | None = None
    place_doubt: str = ""
    response: Any = None  # ObsPy's, whole
    burial_m: float = 0.0  # from the ground down to the sensor


def as_place(latitude: Any, longitude: Any, elevation: Any) -> Place | None:
    """0° N, 0° E and an elevation of 123456 m are what formats without coordinates leave."""
    latitude, longitude, elevation = (np.nan if x is None else float(x) for x in (latitude, longitude, elevation))
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360) or latitude == longitude == 0:
        return None
    known = ELEVATIONS_M[0] <= elevation <= ELEVATIONS_M[1] and elevation != -9999
    return latitude, longitude - 360 if longitude > 180 else longitude, elevation if known else np.nan


def apart_km(one: Place, other: Place) -> float:
    return float(distance_km(*one[:2], *other[:2]))


def as_direction(component: str, azimuth: float | None, dip: float | None) -> Direction | None:
    """One missing angle follows from the other, or from the component's name."""
    if azimuth is None and dip is None:
        return None
    if dip is None:
        dip = _BY_NAME[component][1] if component in _BY_NAME else 0.0 if component in ("1", "2") else None
    if azimuth is None and dip is not None:
        azimuth = 0.0 if abs(dip) == 90 else _BY_NAME[component][0] if component in _BY_NAME else None
    if azimuth is None or dip is None:
        return None
    down, round_ = np.radians([dip, azimuth])
    up, north, east = np.round([-np.sin(down), np.cos(down) * np.cos(round_), np.cos(down) * np.sin(round_)], 12)
    return up, north, east


def direction_by_name(component: str) -> Direction | None:
    return as_direction(component, *_BY_NAME.get(component, (None, None)))


def from_inventory(inventory: Any, source: str) -> Iterator[Epoch]:
    for network in inventory:
        listed = Counter(station.code for station in network)
        for station in network:
            site = as_place(station.latitude, station.longitude, station.elevation)
            if not station.channels:
                yield Epoch(Codes(network.code, station.code, ANY, ANY), *_dates(station), source, place=site)
            # Where a station has several epochs, they tell its undated channels apart.
            outer = _dates(station) if listed[station.code] > 1 else (-np.inf, np.inf)
            for channel in station:
                band, component = channel_parts(channel.code)
                yield Epoch(
                    Codes(network.code, station.code, channel.location_code or "", channel.code),
                    *_dates(channel, outer),
                    source,
                    read_gain(channel.response, band),
                    as_direction(component, channel.azimuth, channel.dip),
                    float(channel.sample_rate) if channel.sample_rate else None,
                    *_place(as_place(channel.latitude, channel.longitude, channel.elevation), site, channel.depth),
                    channel.response,
                    _burial_m(channel, station),
                )


def _burial_m(channel: Any, station: Any) -> float:
    stated = (
        float(channel.depth or 0),
        float(station.elevation or 0) - float(channel.elevation or station.elevation or 0),
    )
    return next((depth for depth in stated if 0 < depth < _DEEPEST_BOREHOLE_M), 0.0)


def _dates(node: Any, outer: tuple[float, float] = (-np.inf, np.inf)) -> tuple[float, float]:
    start, end = node.start_date, node.end_date
    return outer[0] if start is None else start.timestamp, outer[1] if end is None else end.timestamp


def _place(own: Place | None, site: Place | None, depth: float | None) -> tuple[Place | None, str]:
    if own is None or site is None:
        return own or site, ""
    if (apart := apart_km(own, site)) > SAME_PLACE_KM:
        return None, f"it is {apart:,.1f} km from its own station"
    if np.isnan(own[2]):
        own = (*own[:2], site[2])
    if min(abs(own[2] - site[2]), abs(own[2] + (depth or 0) - site[2])) > 1000 * SAME_PLACE_KM:
        return (*own[:2], np.nan), f"its elevation is {own[2]:g} m, and its station's {site[2]:g} m"
    if depth and 0 < depth < _DEEPEST_BOREHOLE_M and own[2] == site[2]:  # the ground's elevation, not the sensor's
        return (*own[:2], own[2] - depth), ""
    return own, ""


def from_table(stations: pd.DataFrame, source: str) -> Iterator[Epoch]:
    for row in stations.astype(object).where(stations.notna(), None).itertuples():
        channel = row.channel.replace("?", ANY)
        channel += ANY if len(channel) == 2 and channel[1] not in "ZNE" else ""  # HH is a band
        band, component = channel_parts(channel)
        yield Epoch(
            Codes(row.network, row.station, row.location, channel),
            row.start,
            row.end,
            source,
            _table_gain(row.sensitivity, row.unit, band),
            as_direction(component, row.azimuth, row.dip) if component != ANY else None,
            row.rate or None,
            as_place(row.latitude, row.longitude, row.elevation),
            burial_m=row.depth if row.depth < _DEEPEST_BOREHOLE_M else 0.0,
        )


def _table_gain(sensitivity: float | None, spelling: str, band: str) -> Gain:
    if not sensitivity:
        return Gain()
    if (unit := physical_unit(spelling)) is None:
        return Gain(doubt=f"its sensitivity is for '{spelling}', where the column `unit` should have one like m/s")
    return checked_against_code(Gain(sensitivity * unit[0], unit[1]), band)
