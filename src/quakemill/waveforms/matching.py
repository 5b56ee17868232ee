"""Which sensors a pick names."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from quakemill.tables.codes import ANY
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.metadata.epochs import SAME_PLACE_KM, apart_km
from quakemill.waveforms.sensor import Sensor
from quakemill.waveforms.stations import Stations

_ISC_REGISTRY = "IR"  # what the ISC gives as the network of every station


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


def with_known_networks(
    picks: pd.DataFrame, waveforms: Waveforms, stations: Stations
) -> tuple[pd.DataFrame, list[str]]:
    """Return ``picks`` with the networks that the data and the inventory give their stations, and notes on that.

    A pick whose station could be in two places gets a ``fault``.
    """
    picks, notes = picks.copy(), []
    periods: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for sensor, spans in waveforms.spans.items():
        for network, station in {sensor[:2], *waveforms.former_sites.get(sensor, ())}:
            periods[station.upper()][network.upper()] += [span[:2] for span in spans]
    for station, epochs in stations.epochs.items():
        for epoch in epochs:
            periods[station][epoch.codes.network].append((epoch.start, epoch.end))
    known = {network for own in periods.values() for network in own}
    for stated, own in picks.groupby(picks["network"].str.upper()):
        codes = own["code"].str.upper()
        ours = [code for code in codes.unique() if periods[code].keys() - {"", ANY}]
        if stated in known - {ANY} or not ours:
            continue
        # One code in common may be chance. Most of them in common is the same network under another name.
        if stated not in (ANY, _ISC_REGISTRY) and not 2 <= len(ours) > codes.nunique() / 2:
            notes.append(
                f"Some picks name the network {stated}, while the data and the inventory have {ours[0]} in another"
            )
            continue
        if stated != ANY:
            notes.append(f"The picks' network {stated} is not known, so their stations are found by their own codes")
        for code in ours:
            networks = {name: spans for name, spans in periods[code].items() if name not in ("", ANY)}
            _choose_network(picks, own.index[codes == code], code, networks, stations)
    return picks, notes


def _choose_network(
    picks: pd.DataFrame, rows: pd.Index, code: str, networks: dict[str, list[tuple[float, float]]], stations: Stations
) -> None:
    """Give the picks at ``rows``, which are of one station, the network that had such a station at their time."""
    if len(networks) == 1:
        picks.loc[rows, "network"] = next(iter(networks))
        return
    for row, time in picks.loc[rows, "time"].items():
        then = [name for name, spans in networks.items() if any(start <= time <= end for start, end in spans)]
        first, *others = then or list(networks)
        places = [stations.place(f"{name}.{code}.{ANY}.{ANY}", time) for name in (first, *others)]
        if all(places[0] and place and apart_km(places[0], place) <= SAME_PLACE_KM for place in places[1:]):
            picks.loc[row, "network"] = first
        elif not picks.loc[row, "fault"]:
            either = " or ".join(f"{name}.{code}" for name in sorted([first, *others]))
            picks.loc[row, "fault"] = f"its station {code} could be {either}. Add the network to the picks"


def channels_of(picks: pd.DataFrame, waveforms: Waveforms) -> pd.Series:
    """Return for each pick a recorded channel of its sensor: a horizontal for an S, and else the vertical."""
    codes: dict[str, dict[str, str]] = defaultdict(dict)
    for (sensor, component), stats in waveforms.first_headers.items():
        codes[sensor.name][component] = stats.channel

    def first_of(order: str) -> pd.Series:
        chosen = {name: own[next((c for c in order if c in own), min(own))] for name, own in codes.items()}
        return picks["station"].map(chosen).astype("str")

    return first_of("N1E2RTXY").where(picks["phase"] == "S", first_of("Z3VU"))
