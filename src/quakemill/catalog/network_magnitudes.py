"""An event's magnitude, from those of its stations."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from quakemill.catalog.health import COORDINATES, GAIN, on_picks
from quakemill.catalog.sensors import station_of
from quakemill.inference.doubts import BEYOND, DOUBTS

FEWEST_VALUES = 3  # for a station's term
SPOILT = {on_picks(GAIN), on_picks(COORDINATES)}


def has_flag(flags: pd.Series, among: Collection[str]) -> pd.Series:
    return flags.str.contains(rf"\b(?:{'|'.join(among)})\b").astype(bool)


def add_flag(flags: pd.Series, flag: str, where: pd.Series) -> pd.Series:
    return flags.mask(where & ~has_flag(flags, [flag]), (flags + " " + flag).str.strip())


def counted(rows: pd.DataFrame, column: str, doubts: Collection[str]) -> pd.DataFrame:
    """Return the values that count: an event's unflagged ones, or else its flagged ones. ``sound`` says which."""
    rows = rows[(rows["event"] != "") & rows[column].notna() & ~has_flag(rows["flags"], BEYOND | SPOILT)]
    rows = rows.assign(sound=~has_flag(rows["flags"], doubts), site=rows.get("site", station_of(rows["station"])))
    return rows[rows["sound"] | ~rows.groupby("event")["sound"].transform("any").astype(bool)]


def station_effects(rows: pd.DataFrame, keys: list[str]) -> tuple[pd.Series, pd.Series]:
    """Split ``value`` into a part for each of ``keys`` and one for each event, by Tukey's median polish.

    Return the first by key, and for each row what its event's part leaves. The events' parts have a median of 0.
    """
    (events, _), groups = pd.factorize(rows["event"]), rows.groupby(keys).ngroup().to_numpy()
    is_common, values = np.bincount(groups)[groups] >= FEWEST_VALUES, rows["value"]
    of_event: Any = 0.0
    for _ in range(8):
        left = values - (values - of_event).groupby(groups).transform("median")
        by_event = left.where(is_common).groupby(events).median()
        of_event = (by_event - by_event.median()).to_numpy()[events] if is_common.any() else np.nan
    return (values - of_event)[is_common].groupby([rows[key] for key in keys]).median().dropna(), values - of_event


def network_values(rows: pd.DataFrame, column: str, doubts: Collection[str] = DOUBTS) -> pd.DataFrame:
    """By event: the median ``value`` over its ``sites``, and whether they are ``sound``."""
    by_site = counted(rows, column, doubts).groupby(["event", "site"]).agg({column: "median", "sound": "all"})
    by_event = by_site.groupby(level="event")
    return pd.DataFrame(
        {"value": by_event[column].median(), "sites": by_event.size(), "sound": by_event["sound"].all()}
    )


def magnitude_flags(events: pd.Series, picks: pd.DataFrame, network: pd.DataFrame) -> pd.Series:
    """What is wrong with the learnt magnitude of each of ``events``, or ''."""
    has_size = picks["magnitude"].notna() & ~has_flag(picks["flags"], SPOILT)
    sized = events.isin(picks.loc[has_size, "event"]) & (events != "")
    faults = {
        "all_stations_flagged": events.isin(network.index[~network["sound"]]),
        "no_station_in_range": sized & ~events.isin(network.index),
    }
    return pd.Series(np.select(list(faults.values()), list(faults), ""), events.index, dtype="str")


def with_network_magnitudes(picks: pd.DataFrame) -> pd.DataFrame:
    """As columns beside each pick. The flags join any that the event has."""
    network = network_values(picks, "magnitude")
    flags = picks.get("event_flags", "") + " " + magnitude_flags(picks["event"], picks, network)
    return picks.drop(columns="event_flags", errors="ignore").assign(
        event_magnitude=picks["event"].map(network["value"]).astype(float),
        event_sites=picks["event"].map(network["sites"]).astype(float),
        event_flags=flags.str.strip(),
    )
