"""Which sensors a pick names."""

from collections import defaultdict
from collections.abc import Iterable

from quakemill.tables.codes import ANY
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.sensor import Sensor


class Sites:
    def __init__(self, waveforms: Waveforms, sensors: Iterable[Sensor]) -> None:
        self._by_station: dict[str, list[tuple[str, Sensor]]] = defaultdict(list)
        for sensor in sensors:
            for network, station in {sensor[:2], *waveforms.former_sites.get(sensor, ())}:
                self._by_station[station.upper()].append((network.upper(), sensor))

    def at(self, codes: tuple[str, ...]) -> list[Sensor]:
        """The sensors of a pick's site. A dot in a station's code may have been taken for a separator."""
        network, station, location = (code.upper() for code in codes[:3])
        readings = ((network, station), (ANY, f"{network}.{station}"), (network, f"{station}.{location}"))
        for network, station in readings:
            found = self._by_station.get(station, [])
            # Data without a network code cannot contradict the pick's.
            sensors = [s for code, s in found if network in (ANY, code)] or [s for code, s in found if not code]
            if sensors:
                return list(dict.fromkeys(sensors))
        return []


def named_among(codes: tuple[str, ...], site: list[Sensor]) -> list[Sensor]:
    """An arrival holds for a whole site, so failing the sensors that the pick names, its others."""
    _, _, location, band = codes
    return [s for s in site if location in (ANY, s.location) and band in (ANY, s.band)] or site
