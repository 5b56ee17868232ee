"""A sensor: the channels of one instrument, which are processed together and apart from all others."""

import re
from typing import Any, NamedTuple

from quakemill.tables.picks import ANY

_LONG_NAMES = {"EW": "E", "NS": "N", "UD": "Z"}


class Sensor(NamedTuple):
    network: str
    station: str
    location: str
    band: str  # the band and instrument codes, such as HH
    rate: float

    @property
    def name(self) -> str:
        return ".".join(self[:4])

    @property
    def is_accelerometer(self) -> bool:
        return self.band[1:] in ("N", "G")


def identify(stats: Any) -> tuple[Sensor, str]:
    """The sensor and the component of a trace."""
    channel, location = stats.channel.strip().upper(), stats.location.strip().replace("--", "")
    if match := re.fullmatch(r"(EW|NS|UD)([12]?)", channel):  # KiK-net numbers its two sensors
        band, component, location = "HN" if "knet" in stats else "", _LONG_NAMES[match[1]], location or match[2]
    else:
        band, component = channel[:-1], channel[-1:]
    # To three digits, so that a digitiser's measured rate does not make a new sensor of every file.
    rate = float(f"{stats.sampling_rate:.3g}")
    return Sensor(stats.network.strip(), stats.station.strip(), location, band, rate), component


def is_seismic(sensor: Sensor) -> bool:
    """False for state-of-health, pressure and other channels that share an archive with ground motion."""
    return sensor.rate > 0 and (len(sensor.band) != 2 or sensor.band[1] in "HLNPG")


def matching_sensors(codes: tuple[str, ...], at_station: list[Sensor]) -> list[Sensor]:
    """The sensors that a pick names. An arrival holds for a whole site, so failing those, its others."""
    network, _, location, band = codes
    site = [sensor for sensor in at_station if network.upper() in (ANY, sensor.network.upper())]
    return [s for s in site if location in (ANY, s.location) and band in (ANY, s.band)] or site
