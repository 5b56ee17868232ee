"""Recognising one earthquake under two ids, by its origin time and place."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from quakemill.data.geography import distance_km

# Two agencies' origins of one local earthquake are about this close.
SAME_TIME_S, SAME_PLACE_KM = 2.0, 20.0
# Further apart, one id names two earthquakes: two catalogues may both count from 1.
_SAME_ID_WITHIN_S = 600
ORIGIN_COLUMNS = ["origin_s", "latitude", "longitude"]


def same_earthquakes(events: pd.DataFrame, needs_place: bool = True) -> list[tuple[Any, Any]]:
    """The pairs of index labels whose ``ORIGIN_COLUMNS`` agree. Unless it ``needs_place``, an unknown one agrees."""
    known = (
        events[ORIGIN_COLUMNS]
        .dropna(subset=ORIGIN_COLUMNS if needs_place else "origin_s")
        .sort_values("origin_s", kind="stable")
    )
    time, latitude, longitude = known.to_numpy().T
    pairs: list[tuple[Any, Any]] = []
    for ahead in range(1, len(known)):
        first = np.flatnonzero(time[ahead:] - time[:-ahead] <= SAME_TIME_S)
        if not len(first):
            break
        second = first + ahead
        near = ~(distance_km(latitude[first], longitude[first], latitude[second], longitude[second]) > SAME_PLACE_KM)
        pairs += zip(known.index[first[near]], known.index[second[near]], strict=True)
    return pairs


def match_events(events: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """Return, by id, the row of ``known`` of each event that is in it: under that id, or else at that origin."""
    pairs = events.merge(known[["id", "origin_s"]].reset_index(names="row"), on="id", suffixes=("", "_then"))
    pairs = pairs[~((pairs["origin_s"] - pairs["origin_s_then"]).abs() > _SAME_ID_WITHIN_S)]
    rows = dict(zip(pairs["id"], pairs["row"], strict=True))
    new, gone = events[~events["id"].isin(pairs["id"])], known.drop(pairs["row"].unique())
    if len(new) and len(gone):  # a bulletin may give its revised events other ids
        for first, second in map(sorted, same_earthquakes(pd.concat([new, gone], ignore_index=True))):
            if first < len(new) <= second:
                rows[new["id"].iloc[first]] = gone.index[second - len(new)]
    return pd.Series(rows, dtype=int)


def first_linked(count: int, pairs: list[tuple[int, int]]) -> np.ndarray:
    """For each row, the first of all that these pairs link it to."""
    a, b = np.array(pairs, int).reshape(-1, 2).T
    links = sparse.coo_array((np.ones(len(a), bool), (a, b)), shape=(count, count))
    group = sparse.csgraph.connected_components(links, directed=False)[1]
    return np.unique(group, return_index=True)[1][group]
