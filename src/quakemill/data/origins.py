"""Recognising one earthquake under two ids, by its origin time and place."""

import numpy as np
import pandas as pd

from quakemill.data.geography import distance_km

# Two agencies' origins of one local earthquake are about this close.
SAME_TIME_S, SAME_PLACE_KM = 2.0, 20.0
# Further apart, one id names two earthquakes: two catalogues may both count from 1.
_SAME_ID_WITHIN_S = 600
ORIGIN_COLUMNS = ["origin_s", "latitude", "longitude"]


def same_earthquakes(events: pd.DataFrame) -> list[tuple[int, int]]:
    """The pairs of index labels whose ``ORIGIN_COLUMNS`` agree. A row that lacks one of them is in no pair."""
    known = events[ORIGIN_COLUMNS].dropna().sort_values("origin_s", kind="stable")
    time, latitude, longitude = known.to_numpy().T
    pairs: list[tuple[int, int]] = []
    for ahead in range(1, len(known)):
        first = np.flatnonzero(time[ahead:] - time[:-ahead] <= SAME_TIME_S)
        if not len(first):
            break
        second = first + ahead
        near = distance_km(latitude[first], longitude[first], latitude[second], longitude[second]) <= SAME_PLACE_KM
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


def two_ids_warning(records: pd.DataFrame) -> str | None:
    """Says so if an earthquake seems to be on two sides of the split, under two ids."""
    events = records[(records["event"] != "") & (records["split"] != "")].drop_duplicates("event")
    ids, splits = events["event"], events["split"]
    parted = [(ids[a], ids[b]) for a, b in same_earthquakes(events) if splits[a] != splits[b]]
    if not parted:
        return None
    return (
        f"Warning: {len(parted):,} pairs of events on two sides of the split, such as {' and '.join(parted[0])}, "
        f"began within {SAME_TIME_S:g} s and {SAME_PLACE_KM:g} km of each other. If a pair is one earthquake, it "
        "flatters every model: give both the same source_id."
    )
