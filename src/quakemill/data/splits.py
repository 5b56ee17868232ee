"""Train, dev and test, with no event on two sides."""

import numpy as np
import pandas as pd

from quakemill.config.schema import SPLITS, Split
from quakemill.errors import QuakemillError

_SPELLINGS = {name: name for name in SPLITS} | {
    "training": "train",
    "val": "dev",
    "valid": "dev",
    "validation": "dev",
    "testing": "test",
}
_RESPLIT = "Set `data.split.resplit: true` in params.yaml to make a new split."


def stable_hash(text: pd.Series, seed: int = 0) -> np.ndarray:
    """A uint64 for each text that is the same on every machine, whatever the other rows are."""
    return pd.util.hash_array(text.to_numpy(object), hash_key=f"{seed:016d}", categorize=False)


def given_splits(records: pd.DataFrame) -> pd.Series:
    """The source's own split, with '' for a record that is in none of the three."""
    return records["split"].map(_SPELLINGS).fillna("").astype("str")


def split_unit(records: pd.DataFrame) -> pd.Series:
    """A record's event; for noise, the record itself."""
    return records["event"].mask(records["is_noise"], records["record"])


def leaked_events(records: pd.DataFrame) -> list[str]:
    """The events, and the groups of overlapping windows, that are on two sides."""
    leaked = []
    for column in ("event", "split_group"):
        names = records.loc[(records[column] != "") & (records["split"] != ""), [column, "split"]].drop_duplicates()
        leaked += names.loc[names[column].duplicated(), column].unique().tolist()
    return leaked


def assign_splits(records: pd.DataFrame, settings: Split, source: object) -> str:
    """Fill in the ``split`` column, and say how."""
    kept = records["drop_reason"] == ""
    if (records["split"] != "").any() and not settings.resplit:
        records["split"] = given_splits(records)
        if leaked := leaked_events(records[kept]):
            raise QuakemillError(
                f"{source}: its `split` column puts {len(leaked)} events on two sides "
                f"(such as {', '.join(leaked[:3])}), which would flatter every model. {_RESPLIT}"
            )
        return "The source's own split is kept; no event is on two sides."
    records["split"] = ""
    group = records["split_group"].mask(records["split_group"] == "", split_unit(records))
    # Apart, so that the shares hold for earthquakes however much noise there is.
    for rows in (kept & ~records["is_noise"], kept & records["is_noise"]):
        order = _in_order(records[rows], group[rows], settings, source)
        sizes = records.loc[rows, "event"].groupby(group[rows]).nunique()[order]
        records.loc[rows, "split"] = group[rows].map(cut_in_order(sizes, settings)).astype("str")
    if leaked := leaked_events(records):
        raise QuakemillError(f"{source}: its split_group column parts {leaked[0]}. Give each event one group.")
    how = "by time: train first, test last" if settings.by == "time" else "by event, at random"
    return f"Split {how}; no event is on two sides."


def _in_order(records: pd.DataFrame, group: pd.Series, settings: Split, source: object) -> pd.Index:
    if settings.by == "event":
        groups = group.drop_duplicates()
        return pd.Index(groups.iloc[np.argsort(stable_hash(groups, settings.seed), kind="stable")])
    times = records["time"].groupby(group).min()
    if times.isna().any():
        raise QuakemillError(
            f"{source}: {times.isna().sum()} events (such as {times.isna().idxmax()}) have neither "
            "source_origin_time nor trace_start_time. Add them, or set `data.split.by: event`."
        )
    return times.sort_values(kind="stable").index


def cut_in_order(sizes: pd.Series, settings: Split) -> pd.Series:
    """Each group's split: train first, test last, as near the shares as whole groups allow.

    ``sizes`` has the groups in order, with their numbers of events.
    """
    if len(sizes) < len(SPLITS):
        return pd.Series("train", sizes.index)
    after, total = sizes.sum() - sizes.cumsum().to_numpy(), sizes.sum()
    test, dev = round(total * settings.test), round(total * settings.dev)
    last_dev = 1 + np.abs(after[1:-1] - test).argmin()
    last_train = np.abs(after[:last_dev] - after[last_dev] - dev).argmin()
    return pd.Series(np.array(SPLITS)[np.searchsorted([last_train, last_dev], np.arange(len(sizes)))], sizes.index)


def require_every_split(kept: pd.DataFrame, dropped: pd.DataFrame, source: object, magnitudes: bool) -> None:
    counts = kept.loc[kept["magnitude"].notna() if magnitudes else ~kept["is_noise"], "split"].value_counts()
    for split in SPLITS:
        if counts.get(split, 0) < (2 if split == "train" else 1):
            kind = "earthquake records with a magnitude" if magnitudes else "earthquake records"
            raise QuakemillError(
                f"{source}: the {split} split has too few {kind} ({counts.get(split, 0)}). "
                f"{drop_summary(dropped)}Add data, or change the split. {_RESPLIT}"
            )


def drop_summary(dropped: pd.DataFrame) -> str:
    reasons = "; ".join(f"{reason} ({n:,})" for reason, n in dropped["drop_reason"].value_counts().items())
    cure = "To classify such records, set `data.keep_unlabelled: true`. " if "no magnitude or pick" in reasons else ""
    return f"Dropped: {reasons}. {cure}" if reasons else ""
