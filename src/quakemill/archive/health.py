"""The stations' health over all days."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quakemill.archive.day_health import HEALTH_COLUMNS
from quakemill.archive.day_results import DayResults
from quakemill.catalog.health import DEAD, FIGURES, OUTAGE, describe
from quakemill.catalog.network_magnitudes import has_flag
from quakemill.waveforms.stations import Stations

_CONTINUOUS = 0.5  # the share of a day that the usual station has, from which one with nothing has an outage


def health_by_day(days: Sequence[DayResults], tables: Sequence[pd.DataFrame], stations: Stations) -> pd.DataFrame:
    """Return the days' ``tables`` as one. A station that was there before, and now has nothing, has an outage."""
    parts, seen = [pd.DataFrame(columns=["day", *HEALTH_COLUMNS]).astype(HEALTH_COLUMNS)], set[str]()
    for day, table in zip(days, tables, strict=True):
        (start, end), hours = day.picking.period, table["hours"].median()
        absent = sorted(seen - set(table["station"])) if hours * 3600 >= _CONTINUOUS * (end - start) else []
        if absent := [name for name in absent if stations.is_open(name, (start + end) / 2)]:
            lost = {"station": absent, "flags": OUTAGE, "hours": 0.0, "picks": 0, "events": 0, FIGURES[OUTAGE]: hours}
            table = pd.concat([table, pd.DataFrame(lost)])
        parts.append(table.assign(day=str(day.picking.day)))
        seen.update(table["station"])
    return pd.concat(parts).astype({"day": "str"}).sort_values(["day", "station"], ignore_index=True)


def health_by_station(by_day: pd.DataFrame) -> pd.DataFrame:
    """Return a row a station. Hours are summed, and any other figure is the median of the days that have the flag."""
    grouped = by_day.assign(days=1, flagged_days=by_day["flags"] != "").groupby("station")
    summed = ["days", "flagged_days", "hours", "picks", "events", FIGURES[DEAD], FIGURES[OUTAGE]]
    table = (
        grouped[summed]
        .sum(min_count=1)
        .join(grouped[[name for name in FIGURES.values() if name not in summed]].median())
    )
    flags = grouped["flags"].agg(lambda own: " ".join(flag for flag in FIGURES if flag in " ".join(own).split()))
    return table.assign(flags=flags.astype("str")).reset_index()[["station", "flags", *summed[:5], *FIGURES.values()]]


def warnings_on(by_station: pd.DataFrame, by_day: pd.DataFrame) -> list[str]:
    """Return a sentence on each fault of each station, with its days if the catalogue has several."""
    lines, flagged = [], by_day[by_day["flags"] != ""]
    for row in by_station[by_station["flags"] != ""].to_dict("records"):
        own = flagged[flagged["station"] == row["station"]]
        for flag in row["flags"].split():
            days = own.loc[has_flag(own["flags"], [flag]), "day"].tolist()
            when = f" (on {days[0]})" if len(days) == 1 else f" (on {len(days)} days from {days[0]} to {days[-1]})"
            lines.append(
                describe(row["station"], flag, np.nan_to_num(row[FIGURES[flag]])) + when * (by_day["day"].nunique() > 1)
            )
    return lines
