"""Which earthquakes a model was trained on, so that they are known again in another data set or a revised bulletin."""

import numpy as np
import pandas as pd

from quakemill.data.index import UNUSED_MAGNITUDE
from quakemill.data.origins import ORIGIN_COLUMNS, match_events
from quakemill.data.splits import stable_hash


def describe_events(records: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each earthquake among a store's ``records``, as a run folder keeps them."""
    return _identities(records[~records["is_noise"]]).drop_duplicates("event_key", ignore_index=True)


def was_trained_on(records: pd.DataFrame, trained: pd.DataFrame) -> np.ndarray:
    """Return for each of a whole store's ``records`` whether its earthquake is in ``trained``, from `describe_events`.

    An id alone is not enough, since two catalogues may both count from 1. Its magnitude, origin time or a waveform has
    to agree too. An event whose id is gone is known by its origin.
    """
    own = _identities(records)
    seen = pd.Series(False, own.index)
    for key in trained.columns.intersection(["event_key", "waveform_key"]):
        seen |= own[key].isin(trained[key])
    if "origin_s" in trained:
        events, known = (table.dropna(subset="origin_s") for table in (own, trained))
        seen |= own["id"].isin(match_events(events.drop_duplicates("id"), known.reset_index(drop=True)).index)
    return (seen.groupby(records["event"]).transform("any") & ~records["is_noise"]).to_numpy()


def with_inherited(own: pd.DataFrame, inherited: pd.DataFrame) -> pd.DataFrame:
    """Return the events of a model and of the one that it started from, which may have only their ``event_key``."""
    if inherited.empty:
        return own
    defaults = {"id": "", "waveform_key": inherited["event_key"]}
    inherited = inherited.assign(**{name: value for name, value in defaults.items() if name not in inherited})
    return pd.concat([own, inherited]).drop_duplicates("event_key", ignore_index=True)


def _identities(records: pd.DataFrame) -> pd.DataFrame:
    ids = records.get("own_event", records["event"])
    magnitude = records["magnitude"].fillna(records.get(UNUSED_MAGNITUDE, np.nan)).round(2).astype("str").fillna("")
    return records.reindex(columns=ORIGIN_COLUMNS).assign(
        id=ids,
        event_key=stable_hash(ids + "|" + magnitude),
        waveform_key=stable_hash(ids + "|" + records["checksum"].astype("str")),
    )
