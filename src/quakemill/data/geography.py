"""Distances on a spherical Earth."""

from typing import Any

from obspy.geodetics import degrees2kilometers, locations2degrees


def distance_km(latitude: Any, longitude: Any, other_latitude: Any, other_longitude: Any) -> Any:
    """For numbers or whole columns."""
    return degrees2kilometers(locations2degrees(latitude, longitude, other_latitude, other_longitude))
