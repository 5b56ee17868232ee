"""A sensor: the channels of one instrument, which are processed together and apart from all others."""

import re
from typing import Any, NamedTuple

_LONG_NAMES = {"EW": "E", "NS": "N", "UD": "Z"}
_LONG_NAME = re.compile(r"(EW|NS|UD)([12]?)")  # KiK-net numbers its two sensors
_WITH_LOCATION = re.compile(r"(\w{3})[_.\- ]([^\W_]{1,2}|--|)")


class Codes(NamedTuple):
    network: str
    station: str
    location: str
    channel: str

    def tidy(self) -> "Codes":
        """With the spellings of a blank location made one, and that of HHZ_00 or KiK-net's number in its place."""
        location, channel = self.location.strip(), self.channel
        numbered = _LONG_NAME.fullmatch(channel.strip().upper()) or _WITH_LOCATION.fullmatch(channel.strip())
        if numbered and numbered.re is _WITH_LOCATION:
            channel = numbered[1]
        location = "" if location in ("--", "??") else location
        location = location or (numbered[2].strip("-") if numbered else "")
        return Codes(self.network.strip(), self.station.strip(), location, channel)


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
        return self.band[1:] in ("N", "G") or self.band == "A"  # SEISAN's `A Z`


def codes_of(stats: Any) -> Codes:
    return Codes(stats.network, stats.station, stats.location, stats.channel)


def channel_parts(channel: str) -> tuple[str, str]:
    """The band with its instrument code, and the component. SEISAN's `S Z` is S and Z."""
    channel = re.sub(r"[\s_]", "", channel.upper())
    if match := _LONG_NAME.fullmatch(channel):
        return "", _LONG_NAMES[match[1]]
    return channel[:-1], channel[-1:]


def identify(stats: Any) -> tuple[Sensor, str]:
    """The sensor and the component of a trace."""
    codes = codes_of(stats).tidy()
    band, component = channel_parts(codes.channel)
    # To three digits, so that a digitiser's measured rate does not make a new sensor of every file.
    rate = float(f"{stats.sampling_rate:.3g}")
    return Sensor(*codes[:3], band or ("HN" if "knet" in stats else ""), rate), component


def is_seismic(sensor: Sensor, component: str) -> bool:
    """False for state-of-health, pressure and other channels that share an archive with ground motion."""
    instrument = sensor.band[1:] if len(sensor.band) == 2 else "H"
    # SEISAN has SBZ and B0Z. In SEED, B is a creep meter, which has no such components.
    outside_seed = (instrument == "B" or not instrument.isalpha()) and component in ("Z", "N", "E")
    return sensor.rate > 0 and (instrument in "HLNPG" or outside_seed)
