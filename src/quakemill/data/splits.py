"""Train, dev and test, with no event on two sides."""

import numpy as np
import pandas as pd

from quakemill.config.schema import SPLITS, Split
from quakemill.data.duplicates import join_duplicates, joined_note
from quakemill.data.split_memory import SplitMemory
from quakemill.errors import QuakemillError

_SPELLINGS = {name: name for name in SPLITS} | {
    "training": "train",
    "val": "dev",
    "valid": "dev",
    "validation": "dev",
    "testing": "test",
}
_RESPLIT = "Set `data.split.resplit: true` in params.yaml to make a new split."
_RANKS = {name: rank for rank, name in enumerate(SPLITS)}
# Columns that `assign_splits` adds for a study with a memory: the source's own split, and the place in SPLITS
# of the side that the event had before.
SOURCE_SPLIT, EARLIER_RANK = "source_split", "earlier_rank"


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


def assign_splits(records: pd.DataFrame, settings: Split, source: object, memory: SplitMemory | None = None) -> str:
    """Fill in the ``split`` column, and say how. An event that ``memory`` has never moves away from training."""
    kept, given = records["drop_reason"] == "", given_splits(records)
    columns = ["split", SOURCE_SPLIT]
    earlier = (memory.recall(records[kept], columns) if memory else pd.DataFrame(columns=columns)).reindex(
        records.index
    )
    ranks = earlier["split"].map(_RANKS).astype(float)
    group = records["split_group"].mask(records["split_group"] == "", split_unit(records))
    if (records["split"] != "").any() and not settings.resplit:
        records["split"] = given
        if leaked := leaked_events(records[kept]):
            raise QuakemillError(
                f"{source}: its `split` column puts {len(leaked)} events on two sides "
                f"(such as {', '.join(leaked[:3])}), which would flatter every model. {_RESPLIT}"
            )
        if ranks[kept & (given != "")].notna().all():  # nothing is new, so another split is a person's edit
            ranks = ranks.where(earlier[SOURCE_SPLIT] == given)
        joined = _with_duplicates(records, group, ranks)
        sided = kept & (given != "")
        latest = given[sided].map(_RANKS).groupby(joined[sided]).transform("max")
        records.loc[sided, "split"] = np.array(SPLITS)[latest.to_numpy(int)]
        how = _hold_back(records, ranks.groupby(joined).transform("min"))
    else:
        records["split"], joined = "", _with_duplicates(records, group, ranks)
        # Apart, so that the shares hold for earthquakes however much noise there is.
        for rows in (kept & ~records["is_noise"], kept & records["is_noise"]):
            order = _in_order(records[rows], joined[rows], settings, source)
            sizes = records.loc[rows, "event"].groupby(joined[rows]).nunique()[order]
            sides = _cut_around(sizes, ranks[rows].groupby(joined[rows]).min()[order], settings)
            records.loc[rows, "split"] = joined[rows].map(sides).astype("str")
        how = "Split by time: train first, test last" if settings.by == "time" else "Split by event, at random"
    if leaked := leaked_events(records[kept]):
        raise QuakemillError(f"{source}: its split_group column parts {leaked[0]}. Give each event one group.")
    if memory:
        records[SOURCE_SPLIT], records[EARLIER_RANK] = given, ranks
    is_joined = group.groupby(joined).transform("nunique") > 1
    records["split_group"] = records["split_group"].mask(is_joined, joined)  # so that other data sets move them as one
    return f"{how}; no event is on two sides.{joined_note(group, joined)}"


def _with_duplicates(records: pd.DataFrame, group: pd.Series, earlier_ranks: pd.Series) -> pd.Series:
    kept = records["drop_reason"] == ""
    return join_duplicates(records[kept], group[kept], earlier_ranks[kept]).reindex(records.index).fillna(group)


def _hold_back(records: pd.DataFrame, earlier_ranks: pd.Series) -> str:
    """Undo the source's moves away from training, as an import of a longer bulletin makes them. Say what was done."""
    moved = records["split"].map(_RANKS) > earlier_ranks
    if not moved.any():
        return "The source's own split is kept"
    records.loc[moved, "split"] = np.array(SPLITS)[earlier_ranks[moved].astype(int)]
    return (
        f"The source's own split is kept, but {moved.sum():,} records stay on the side that this study gave them "
        "before (another `data.split.seed` lets them go)"
    )


def _cut_around(sizes: pd.Series, earlier_ranks: pd.Series, settings: Split) -> pd.Series:
    """Return `cut_in_order`, as far as the sides that some of the groups had before allow it."""
    sides, is_new = cut_in_order(sizes, settings), earlier_ranks.isna()
    if is_new.all():
        return sides
    if settings.by == "time":  # what is older than a training event is one too
        ranks = np.fmin(sides.map(_RANKS), earlier_ranks)[::-1].cummin()[::-1]
    else:  # the new groups fill what test and dev lack of their shares
        test, dev = (
            max(round(sizes.sum() * share) - sizes[earlier_ranks == _RANKS[name]].sum(), 0)
            for name, share in (("test", settings.test), ("dev", settings.dev))
        )
        middles = sizes[is_new][::-1].cumsum()[::-1] - sizes[is_new] / 2
        ranks = earlier_ranks.fillna((middles < test).astype(int) + (middles < test + dev))
    return pd.Series(np.array(SPLITS)[ranks.astype(int)], sizes.index)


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
                f"{drop_summary(dropped)}Add data, or change the split. {_RESPLIT} "
                "Events keep the side that this study gave them, until `data.split` changes."
            )


def drop_summary(dropped: pd.DataFrame) -> str:
    reasons = "; ".join(f"{reason} ({n:,})" for reason, n in dropped["drop_reason"].value_counts().items())
    cure = "To classify such records, set `data.keep_unlabelled: true`. " if "no magnitude or pick" in reasons else ""
    return f"Dropped: {reasons}. {cure}" if reasons else ""
