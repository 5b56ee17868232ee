"""What an inventory knows of a channel: its gain, its orientation and its place."""

import glob
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import obspy
from obspy import Inventory

from quakemill.data.units import physical_unit
from quakemill.errors import QuakemillError
from quakemill.waveforms.sensor import Sensor, identify


class Channel(NamedTuple):
    """One epoch. What is not known is None."""

    start: float
    end: float
    gain: float | None  # counts for each SI unit
    derivative: int | None  # of velocity: 1 for an accelerometer
    direction: tuple[float, float, float] | None  # up, north, east
    place: tuple[float, float, float]  # latitude, longitude, and elevation in metres


def read_stations(path: Path) -> "Stations":
    if not path.is_file():
        raise QuakemillError(f"{path}: is not a file. Name one StationXML file.")
    for kind in ("STATIONXML", "STATIONTXT", "SEED", "SC3ML"):
        try:
            with warnings.catch_warnings(action="ignore"):
                stations = Stations(obspy.read_inventory(glob.escape(str(path)), kind, check_compression=False))
        except Exception:  # each reader fails in its own way on another format
            continue
        if stations.epochs:
            return stations
    raise QuakemillError(f"{path}: is not an inventory with channels. Give StationXML at level channel or response.")


class Stations:
    def __init__(self, inventory: Inventory | None = None) -> None:
        self.epochs: dict[tuple[str, str], list[Channel]] = defaultdict(list)
        for network in inventory or ():
            for station in network:
                for channel in station:
                    codes = {"network": network.code, "station": station.code, "location": channel.location_code}
                    sensor, component = identify(obspy.core.Stats(codes | {"channel": channel.code}))
                    self.epochs[sensor.name.upper(), component].append(_describe(channel))
        for key, epochs in self.epochs.items():
            self.epochs[key] = _join_unchanged(epochs)

    def channel(self, sensor: Sensor, component: str, time: float) -> Channel | None:
        epochs = self.epochs.get((sensor.name.upper(), component), [])
        return max((epoch for epoch in epochs if epoch.start <= time < epoch.end), key=lambda e: e.start, default=None)

    def of_sensor(self, name: str) -> list[Channel]:
        return [epoch for (sensor, _), epochs in self.epochs.items() if sensor == name.upper() for epoch in epochs]

    def place(self, name: str, time: float) -> tuple[float, float, float] | None:
        """Where a sensor was at that time, or failing that at any."""
        epochs = self.of_sensor(name)
        return max(epochs, key=lambda epoch: (epoch.start <= time, epoch.start)).place if epochs else None

    def changes(self, sensor: Sensor) -> list[float]:
        """When the sensor's description changes. Data on the two sides is not processed together."""
        times = {time for epoch in self.of_sensor(sensor.name) for time in (epoch.start, epoch.end)}
        return sorted(time for time in times if np.isfinite(time))


def _join_unchanged(epochs: list[Channel]) -> list[Channel]:
    """A new epoch often changes only a comment, and must not cut the data in two."""
    joined: list[Channel] = []
    for epoch in sorted(epochs, key=lambda epoch: epoch.start):
        if joined and joined[-1][2:] == epoch[2:] and epoch.start - joined[-1].end <= 60:
            joined[-1] = joined[-1]._replace(end=max(joined[-1].end, epoch.end))
        else:
            joined.append(epoch)
    return joined


def sensitivity(response: Any) -> tuple[float | None, int | None]:
    """Counts for each SI unit, and which derivative of velocity that unit is."""
    overall = getattr(response, "instrument_sensitivity", None)
    unit = physical_unit(overall.input_units or "") if overall else None
    if overall is None or unit is None or not overall.value:
        return None, None
    return overall.value * unit[0], unit[1]


def _describe(channel: Any) -> Channel:
    direction = None
    if channel.dip is not None and (channel.azimuth is not None or abs(channel.dip) == 90):
        dip, azimuth = np.radians([channel.dip, channel.azimuth or 0])
        up, north, east = np.round([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)], 12)
        direction = (up, north, east)
    return Channel(
        channel.start_date.timestamp if channel.start_date else -np.inf,
        channel.end_date.timestamp if channel.end_date else np.inf,
        *sensitivity(channel.response),
        direction,
        (float(channel.latitude), float(channel.longitude), float(channel.elevation)),
    )
