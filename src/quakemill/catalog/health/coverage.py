"""Outages: when a station recorded nothing, while the network did."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from quakemill.catalog.health import OUTAGE, Fault
from quakemill.catalog.sensors import station_of, without_move
from quakemill.tables.fields import seconds
from quakemill.waveforms.uptime import Periods, merged

_SHORTEST_S = 300  # for a flag. Telemetry leaves shorter gaps at any station
_EXPECTED_PICKS = 25  # in a silence, from which it is no chance. Picks come in bunches, so it takes many
_WITNESSES = 2


def by_station(recorded: Mapping[str, Periods]) -> dict[str, Periods]:
    """Return when any sensor of each station has data, from when each sensor has."""
    joined: dict[str, Periods] = {}
    for station, periods in zip(station_of(pd.Series(list(recorded), dtype="str")), recorded.values(), strict=True):
        joined.setdefault(station, []).extend(periods)
    return {station: merged(periods) for station, periods in joined.items()}


def gaps_in_data(recorded: Mapping[str, Periods]) -> dict[str, Periods]:
    """Return when each station has no data, while some others have."""
    stations = by_station(recorded)
    edges = np.unique([time for periods in stations.values() for period in periods for time in period])
    middles = (edges[:-1] + edges[1:]) / 2
    has_data = {name: np.searchsorted(np.ravel(periods), middles) % 2 == 1 for name, periods in stations.items()}
    is_watched = np.sum(list(has_data.values()), 0) >= _WITNESSES
    return {
        name: merged([(edges[at], edges[at + 1]) for at in np.flatnonzero(is_watched & ~own)])
        for name, own in has_data.items()
    }


def gaps_in_picks(picks: pd.DataFrame) -> dict[str, Periods]:
    """Return when each station has no pick for far too long: by the clock, and by what the others pick meanwhile."""
    picks = picks.sort_values("time")
    times, (numbers, names) = seconds(picks["time"]).to_numpy(), pd.factorize(station_of(picks["station"]))
    totals, gaps = np.bincount(numbers), dict[str, Periods]()
    for number, name in enumerate(names):
        rows = np.concatenate([[0], np.flatnonzero(numbers == number), [len(times) - 1]])
        lengths = np.diff(times[rows])
        by_clock = totals[number] * lengths / np.maximum(np.ptp(times) - lengths, 1)
        for gap in np.flatnonzero(by_clock >= _EXPECTED_PICKS):
            during = np.bincount(numbers[rows[gap] + 1 : rows[gap + 1]], minlength=len(names))
            went_on = during >= during.max() / 10  # others may have stopped a little later
            otherwise = max((totals - during)[went_on].sum(), 1)
            if totals[number] * during[went_on].sum() / otherwise >= _EXPECTED_PICKS and went_on.sum() >= _WITNESSES:
                gaps.setdefault(name, []).append((times[rows[gap]], times[rows[gap + 1]]))
    return gaps


def as_numbers(sites: pd.Index, picks: pd.DataFrame, recorded: Mapping[str, Periods], stretch: float) -> np.ndarray:
    """Return the `Outages` in which a site's silence says nothing of an event."""
    gaps = gaps_in_data(recorded), gaps_in_picks(picks)
    rows = [
        (number, start * stretch, end * stretch)
        for number, site in enumerate(sites)
        for own in gaps
        for start, end in own.get(without_move(site), ())
    ]
    # A station that has moved is at each place only for a time.
    times = seconds(picks["time"]).groupby(picks["site"]).agg(["min", "max"]).reindex(sites) * stretch
    for number in np.flatnonzero(sites.map(without_move).duplicated(keep=False)).tolist():
        rows += [(number, -np.inf, times["min"].iloc[number] - 60), (number, times["max"].iloc[number], np.inf)]
    return np.reshape(rows, (-1, 3))


def outage_faults(gaps: Mapping[str, Periods], day: tuple[float, float]) -> list[Fault]:
    faults = []
    for station, periods in gaps.items():
        lengths = np.diff(np.clip(np.reshape(periods, (-1, 2)), *day)).ravel()
        if lost_s := lengths[lengths >= _SHORTEST_S].sum():
            faults.append(Fault(station, OUTAGE, lost_s / 3600))
    return faults
