"""Where each pick was recorded.

A site is NET.STA. After the station has moved, it is NET.STA~2, since the ground under it is another.
"""

import numpy as np
import pandas as pd

from quakemill.tables.codes import ANY
from quakemill.tables.fields import seconds
from quakemill.waveforms.stations import Stations

PLACE_COLUMNS = ["latitude", "longitude", "elevation_m", "ground_m"]
_SEA_LEVEL_M, _DEEP_SEA_M = 5, 300


def station_of(names: pd.Series) -> pd.Series:
    """Return NET.STA, from a sensor's NET.STA.LOC.band."""
    codes, distinct = pd.factorize(names)
    return pd.Series(distinct.str.replace(r"\.[^.]*\.[^.]*$", "", regex=True)[codes], names.index, dtype="str")


def without_move(site: str) -> str:
    """Return NET.STA, from a site's name."""
    name, _, number = site.rpartition("~")
    return name if name and number.isdigit() else site


def with_places(picks: pd.DataFrame, stations: Stations) -> tuple[pd.DataFrame, list[str]]:
    """Return ``picks`` with each one's ``site`` and ``PLACE_COLUMNS`` at its own time, and notes on what is unknown."""
    times, notes = seconds(picks["time"]).to_numpy(), []
    sites, places = station_of(picks["station"]).to_numpy(object, copy=True), np.full((len(picks), 4), np.nan)
    for name, rows in picks.groupby("station").indices.items():
        sensor = str(name).removeprefix(ANY)
        boundaries, moves = stations.epoch_starts(sensor), stations.moves(sensor)
        for _, own in pd.Series(rows).groupby(np.searchsorted(boundaries, times[rows], "right")):
            place, doubt = stations.locate(sensor, time := times[own.iloc[0]])
            if place:
                places[own] = *place, _ground_m(place[2], stations.burial_m(sensor, time))
            if earlier_places := np.searchsorted(moves, time, "right"):
                sites[own] += f"~{earlier_places + 1}"
            if doubt:
                notes.append(f"{name}: {doubt}. Correct the inventory")
    picks = picks.assign(
        site=pd.Series(sites, picks.index, dtype="str"), **dict(zip(PLACE_COLUMNS, places.T, strict=True))
    )
    placed = picks.dropna(subset="latitude").drop_duplicates(["station", "site"])
    if lacking := sorted(set(picks["site"]) - set(placed["site"])):
        notes.append(f"Coordinates are missing for {', '.join(lacking)}. Add a table of stations with --inventory")
    if len(unknown := placed.loc[placed["elevation_m"].isna(), "site"].unique()):
        typical = placed["elevation_m"].median() if placed["elevation_m"].notna().any() else 0.0
        notes += [f"{site}: the elevation is missing, so {typical:.0f} m is assumed" for site in unknown]
        picks = picks.fillna({"elevation_m": typical, "ground_m": typical})
    return picks, notes


def _ground_m(elevation_m: float, burial_m: float) -> float:
    """Return the elevation of the ground over a sensor. Some inventories give the water's depth for a burial."""
    is_water = burial_m > _DEEP_SEA_M and abs(elevation_m + burial_m) < _SEA_LEVEL_M
    return elevation_m + (0 if is_water else burial_m)


def sensors_of(picks: pd.DataFrame) -> pd.DataFrame:
    """Return the ``site`` and the place of each sensor that has one, by its name. One that moved has two rows."""
    placed = picks.dropna(subset="latitude").drop_duplicates(["station", "site"])
    return placed.set_index("station")[["site", *PLACE_COLUMNS]].rename_axis(None).sort_index(kind="stable")
