"""The stations' health on one day, as a table."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from quakemill.archive.summaries import PickingSummary
from quakemill.catalog.health import DEAD, FIGURES, Fault, coverage
from quakemill.catalog.network_magnitudes import has_flag
from quakemill.catalog.sensors import station_of, without_move
from quakemill.catalog.sizing import Tables
from quakemill.catalog.solutions import is_candidate
from quakemill.tables.fields import seconds

HEALTH_COLUMNS = {"station": "str", "flags": "str", "hours": float, "picks": int, "events": int}
HEALTH_COLUMNS |= dict.fromkeys(FIGURES.values(), float)
_SHORTEST_DEAD_S, _FEWEST_PICKS = 20, 5


def coverage_faults(
    picks: pd.DataFrame, picking: PickingSummary, channels: Sequence[Mapping[str, int]], is_grouped: bool
) -> list[Fault]:
    """Return the day's outages and dead channels. ``channels`` has each sensor's count by day, with this day last."""
    # An analyst picks only the stations that an event needs, so a bulletin's silence says nothing.
    gaps = coverage.gaps_in_data(picking.recorded) if picking.recorded or is_grouped else coverage.gaps_in_picks(picks)
    hours, dead = _hours(picking.recorded, picking), {name: time / 3600 for name, time in picking.dead_s.items()}
    for sensor, count in channels[-1].items():
        if count < min(max(day.get(sensor, 0) for day in channels), 3):
            dead[sensor] = hours.get(sensor, np.nan)
    # A channel that has only its digitiser's noise looks dead only beside a signal.
    by_sensor = has_flag(picks["flags"], ["dead_component"]).groupby(picks["station"])
    for sensor, share in by_sensor.mean()[(by_sensor.sum() >= _FEWEST_PICKS) & (by_sensor.mean() > 0.5)].items():
        dead[sensor] = max(share * hours.get(sensor, np.nan), dead.get(sensor, 0))
    dead = {sensor: time for sensor, time in dead.items() if not time * 3600 < _SHORTEST_DEAD_S}
    stations = station_of(pd.Series(list(dead), dtype="str"))
    faults = [Fault(station, DEAD, dead[sensor], sensor) for sensor, station in zip(dead, stations, strict=True)]
    return faults + coverage.outage_faults(gaps, picking.period)


def _hours(recorded: Mapping[str, list[tuple[float, float]]], picking: PickingSummary) -> dict[str, float]:
    return {
        name: np.diff(np.clip(np.reshape(own, (-1, 2)), *picking.period)).sum() / 3600 for name, own in recorded.items()
    }


def health_table(tables: Tables, picking: PickingSummary, faults: list[Fault]) -> pd.DataFrame:
    """Return a row for each station that has data, a pick or a fault on this day."""
    picks = tables.picks[seconds(tables.picks["time"]).between(*picking.period, "left")]
    stations, sure = station_of(picks["station"]), tables.events.loc[~is_candidate(tables.events), "event"]
    hours = _hours(coverage.by_station(picking.recorded), picking)
    hours = {name: time for name, time in hours.items() if time}
    names = sorted({*stations, *hours, *(without_move(fault.site) for fault in faults)})
    table = pd.DataFrame(np.nan, pd.Index(names, name="station", dtype="str"), list(FIGURES.values()))
    flags: dict[str, dict[str, None]] = {name: {} for name in names}
    for fault in faults:
        table.loc[without_move(fault.site), FIGURES[fault.flag]] = fault.figure
        flags[without_move(fault.site)][fault.flag] = None
    events = picks["event"].where(picks["event"].isin(sure)).groupby(stations).nunique()
    table = table.assign(
        flags=[" ".join(own) for own in flags.values()],
        hours=pd.Series(hours, dtype=float),
        picks=stations.value_counts().reindex(names, fill_value=0),
        events=events.reindex(names, fill_value=0),
    )
    return table.reset_index()[list(HEALTH_COLUMNS)].astype(HEALTH_COLUMNS)
