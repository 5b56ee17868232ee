"""The labels of a classification study, and its splits by event."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.config.schema import Data
from quakemill.data.columns import Label
from quakemill.data.duplicates import join_duplicates
from quakemill.data.filters import drop
from quakemill.data.index import read_index
from quakemill.data.split_memory import SplitMemory
from quakemill.data.splits import drop_summary, split_unit, stable_hash
from quakemill.data.store import Store
from quakemill.data.union import linked_groups, source_folders
from quakemill.errors import QuakemillError, suggest
from quakemill.files import digest
from quakemill.layout import DATA, STORE
from quakemill.models.settings import AnyWindow
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.studies.classification.settings import Classification
from quakemill.pipeline.studies.classification.windows import ClassWindows
from quakemill.signal.onset import estimate_onset

logger = logging.getLogger(__name__)
_MOST_CLASSES = 50
_LABELS = "labels.parquet"


def labels(context: Context) -> str:
    plan, settings = context.plan, context.settings
    store = Store(plan.root / STORE)
    data, column = plan.config.data, settings.label
    table = read_labels(plan.source, data, store, column, settings.classes, settings.samples, plan.root)
    dropped = table[table["drop_reason"] != ""]
    if len(dropped):
        logger.info(f"{drop_summary(dropped)}They are listed in {context.job.folder / _LABELS}.")
    memory = SplitMemory(plan.root, "classes", settings.model_dump(include={"label", "classes", "seed"}))
    earlier = memory.recall(store.metadata, ["place"])["place"].astype(float)
    table["group"] = join_duplicates(store.metadata, table["group"], -earlier)
    assign_places(table, settings, plan.source, earlier)
    placed = table.dropna(subset="place")
    memory.remember(store.metadata.loc[placed.index], placed[["place"]])
    table.to_parquet(context.out / _LABELS, index=False)
    counts = placed["label"].value_counts()
    logger.info(", ".join(f"{count:,} {name}" for name, count in counts.items()))
    return digest([settings.model_dump(mode="json", exclude={"training", "models"}), table_digest(table)])


def table_digest(table: pd.DataFrame) -> int:
    return int(pd.util.hash_pandas_object(table).sum())


def settings_of_labels(context: Context) -> Classification:
    """As they were when the labels were made. With a later default, test would take in training events."""
    receipt = context.plan.receipt(context.needed("labels")[0])
    assert receipt
    return Classification(**{key.removeprefix("classification."): value for key, value in receipt.settings.items()})


def class_windows(context: Context, store: Store, fold: int | None, window: AnyWindow | None = None) -> ClassWindows:
    settings, table = settings_of_labels(context), pd.read_parquet(context.results / DATA / _LABELS)
    table["split"] = splits_of(table, settings, fold or 0)
    classes = sorted(table.dropna(subset="place")["label"].unique())
    return ClassWindows(store, window or context.plan.config.window.of_length(settings.samples), table, classes)


def read_labels(
    source: Path, data: Data, store: Store, column: str, classes: tuple[str, ...], samples: int, root: Path = Path()
) -> pd.DataFrame:
    """For each of the store's rows: ``label``, the ``group`` that is split as one, ``onset`` and ``drop_reason``."""
    records, parts = store.metadata, [read_index(source, data, Label(column)).records]
    for name in data.others if "data_set" in records else ():
        other = read_index(source_folders(data, root)[name], data.of_other(name), Label(column)).records
        parts.append(other.assign(record=f"{name}:" + other["record"]))
    listed = pd.concat(parts).drop_duplicates("record").set_index("record")
    listed = listed.reindex(records["record"]).set_axis(records.index)
    label, group = listed["label"].fillna(""), listed["split_group"].fillna("")
    table = pd.DataFrame({"record": records["record"], "drop_reason": ""})
    # Blast and blast are one class, under the spelling that is asked for, or else the commonest.
    spellings = {name.casefold(): name for name in (*label.value_counts().index[::-1], *classes)}
    table["label"] = label.str.casefold().map(spellings).astype("str")
    if "data_set" in records:  # a group of one set would part an earthquake from its records in another
        group = linked_groups(records.assign(split_group=group))
    table["group"] = group.mask(group == "", split_unit(records))
    drop(table, table["label"] == "", f"no {column}")
    if classes:
        drop(table, ~table["label"].isin(classes), "not one of the classes")
    drop(table, (" " + records["flags"] + " ").str.contains(" gap ", regex=False), "missing values")
    drop(table, records["samples"] < samples, f"shorter than {samples} samples")
    table["onset"] = records["onset_sample"]
    for row in np.flatnonzero((table["drop_reason"] == "") & records["p_sample"].isna() & ~records["is_noise"]):
        table.loc[row, "onset"] = estimate_onset(store.waveform(int(row)))
    return table


def assign_places(
    table: pd.DataFrame, settings: Classification, source: Path, earlier: pd.Series | None = None
) -> list[str]:
    """Add ``place``, which spreads each class's groups evenly over [0, 1) at random, and return the classes.

    ``earlier`` has the places that rows had before the data grew. They keep those, and so their sides.
    """
    kept = table[table["drop_reason"] == ""]
    found = sorted(kept["label"].unique())
    where = f"{source}: its column {settings.label}"
    for name in set(settings.classes) - set(found):
        raise QuakemillError(f"{where} has no usable '{name}'. {suggest(name, set(table['label']) - {''})}")
    if not 2 <= len(found) <= _MOST_CLASSES:
        raise QuakemillError(
            f"{where} has {len(found)} classes among the usable records ({', '.join(found[:5]) or 'none'}), "
            f"and 2 to {_MOST_CLASSES} are needed. Name another column with `classification.label`. "
            "With the simulator, set `data.simulator.blast_share`."
        )
    # A group with several labels counts for its rarest, which is the one that could go missing from a split.
    rarity = kept["label"].map(kept["label"].value_counts())
    groups = kept.loc[rarity.sort_values(kind="stable").index].drop_duplicates("group")
    # Of two groups that new records have joined, the higher place is the one nearer to training.
    known = pd.Series(earlier, kept.index, float).groupby(kept["group"]).max().dropna()
    groups = groups[~groups["group"].isin(known.index)]
    draws = pd.Series(stable_hash(groups["group"], settings.seed), groups.index)
    order = draws.groupby(groups["label"])
    # Events that come one at a time would otherwise all get the middle.
    within_step = stable_hash(groups["group"], settings.seed + 1) / 2.0**64 if len(known) else 0.5
    place = ((order.rank(method="first") - within_step) / order.transform("size")).set_axis(groups["group"])
    table["place"] = table["group"].map(pd.concat([known, place])).where(table["drop_reason"] == "")
    for fold in range(settings.folds or 1):
        counts = pd.crosstab(table["label"], splits_of(table, settings, fold))
        counts = counts.reindex(index=found, columns=["train", "dev", "test"], fill_value=0)
        for name in counts.index[(counts == 0).any(axis=1)]:
            raise QuakemillError(
                f"{where} has too few events of class '{name}' ({kept.loc[kept['label'] == name, 'group'].nunique()}) "
                "to fill train, dev and test. Leave it out with `classification.classes`, or use fewer folds."
            )
    return found


def splits_of(table: pd.DataFrame, settings: Classification, fold: int) -> pd.Series:
    """Each row's split in this fold, or ''. Over the folds, every record is in test once."""
    test = 1 / settings.folds if settings.folds else settings.test
    turned = (table["place"] / test + 1e-9 - fold) % (1 / test)
    dev = 1 + settings.dev * (1 / test - 1)
    return pd.Series(np.select([turned < 1, turned < dev, turned.notna()], ["test", "dev", "train"], ""), table.index)
