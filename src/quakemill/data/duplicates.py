"""Events of one data set that may be one earthquake under two ids, and so have to share a side of the split."""

import numpy as np
import pandas as pd

from quakemill.data.origins import ORIGIN_COLUMNS, SAME_PLACE_KM, SAME_TIME_S, first_linked, same_earthquakes

_PLACE = ["latitude", "longitude"]
_MOST_IDS = 6  # of one earthquake. More events in a chain have a placeholder for a time, or only a date
_HOW_CLOSE = f"began within {SAME_TIME_S:g} s, and are not known to be over {SAME_PLACE_KM:g} km apart"


def places_are_stations(records: pd.DataFrame) -> bool:
    """Say whether the source's coordinates are really the station's, as in CEED: they differ within most events."""
    located = records[~records["is_noise"]].dropna(subset=_PLACE)
    counts = located.groupby("event")[["station", "latitude"]].nunique()
    return bool((counts.loc[counts["station"] > 1, "latitude"] > 1).mean() > 0.5)


def probable_duplicates(records: pd.DataFrame) -> list[tuple[str, str]]:
    """Return the pairs of ids whose origins agree as far as they are known. Joining a wrong pair does no harm."""
    origins = records.reindex(columns=["event", "station", "is_noise", *ORIGIN_COLUMNS])
    events = origins[origins["event"] != ""].drop_duplicates("event").set_index("event")[ORIGIN_COLUMNS]
    if places_are_stations(origins):
        events[_PLACE] = np.nan
    events = events[events.groupby("origin_s")["origin_s"].transform("size") <= _MOST_IDS]  # or pairing takes long
    pairs = same_earthquakes(events.astype(float).reset_index(drop=True), needs_place=False)
    linked = first_linked(len(events), pairs)
    sizes = np.bincount(linked)[linked]
    return [(events.index[a], events.index[b]) for a, b in pairs if sizes[a] <= _MOST_IDS]


def join_duplicates(records: pd.DataFrame, group: pd.Series, earlier: pd.Series) -> pd.Series:
    """Return ``group``, which names the rows that are split as one, with the groups of duplicates joined.

    ``earlier`` ranks the sides that rows had before, with training lowest. Groups with different ranks stay apart,
    since a study keeps its split. A new group joins the lowest of its duplicates.
    """
    pairs = probable_duplicates(records)
    if not pairs:
        return group
    numbers, names = pd.factorize(group, sort=True)
    of_event = dict(zip(records["event"], numbers, strict=True))
    linked = first_linked(len(names), [(of_event[a], of_event[b]) for a, b in pairs])
    rank = earlier.groupby(numbers).min()
    rank = rank.fillna(rank.groupby(linked).transform("min"))
    first = pd.Series(names).groupby([linked, rank.to_numpy()], dropna=False).transform("first")
    return pd.Series(first.to_numpy()[numbers], group.index, "str")


def parted_duplicates(records: pd.DataFrame) -> str | None:
    """Return a sentence on the probable duplicates that are on two sides of a split, if any are."""
    sides = dict(zip(records["event"], records["split"], strict=True))
    parted = [(a, b) for a, b in probable_duplicates(records) if sides[a] != sides[b]]
    if not parted:
        return None
    return (
        f"{len(parted):,} pairs of events on two sides of the split, such as {' and '.join(parted[0])}, {_HOW_CLOSE}."
    )


def joined_note(group: pd.Series, joined: pd.Series) -> str:
    """Return a sentence on what `join_duplicates` did, or '' if it joined nothing."""
    count = group.nunique() - joined.nunique()
    return f" {count:,} events share the side of another, since the two {_HOW_CLOSE}." if count else ""
