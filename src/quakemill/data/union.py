"""Several data sets as one. What two of them share ends on one side of the split."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.config.schema import SPLITS, Data
from quakemill.data.filters import drop
from quakemill.data.index import UNUSED_MAGNITUDE, Index, build_index
from quakemill.data.origins import ORIGIN_COLUMNS, first_linked, same_earthquakes
from quakemill.data.sources import source_folder
from quakemill.data.split_memory import SplitMemory
from quakemill.data.splits import EARLIER_RANK, SOURCE_SPLIT

Pairs = list[tuple[int, int]]


def source_folders(settings: Data, root: Path) -> dict[str, Path]:
    sources = {settings.name: settings.source} | {name: other.source for name, other in settings.others.items()}
    return {name: source_folder(source, root) for name, source in sources.items()}


def split_memory(root: Path, settings: Data, name: str) -> SplitMemory:
    """Return the memory of the study at ``root`` for one of its data sets. The first may be renamed."""
    if name == settings.name:
        return SplitMemory(root, "data", settings.split.model_dump())
    return SplitMemory(root, f"data-{name}", settings.of_other(name).split.model_dump())


def remember_splits(records: pd.DataFrame, settings: Data, root: Path) -> None:
    """Store the sides of the kept ``records`` of `build_union` in the study at ``root``."""
    for name, own in records.groupby("data_set") if settings.others else [(settings.name, records)]:
        split_memory(root, settings, str(name)).remember(own, own[["split", SOURCE_SPLIT]])


def build_union(folders: Mapping[str, Path], settings: Data, root: Path) -> Index:
    """Split each set by itself, with the memory of the study at ``root``, and join them."""
    main = build_index(folders[settings.name], settings, split_memory(root, settings, settings.name))
    if not settings.others:
        return main
    parts = {settings.name: main} | {
        name: build_index(folders[name], settings.of_other(name), split_memory(root, settings, name))
        for name in settings.others
    }
    notes = [f"{name}: {note}" for name, part in parts.items() for note in part.notes]
    for name, part in parts.items():
        part.records["data_set"] = name
        if name != settings.name:
            part.records["record"] = f"{name}:" + part.records["record"]
        if part.unit != main.unit:
            _keep_picks_alone(part.records, settings.keep_unlabelled)
            notes.append(f"{name} is in {part.unit} and not in {main.unit}, so it serves for picking alone.")
    records = pd.concat([part.records for part in parts.values()], ignore_index=True)
    shared, moved = _reconcile(records)
    notes.append(f"The data sets share {shared:,} earthquakes. {moved:,} records moved to join them.")
    return Index(records, main.unit, any(part.simulated for part in parts.values()), notes)


def _keep_picks_alone(records: pd.DataFrame, keep_unlabelled: bool) -> None:
    records[UNUSED_MAGNITUDE] = records["magnitude"].fillna(records.get(UNUSED_MAGNITUDE, np.nan))
    records["magnitude"] = np.nan
    unpicked = records[["p_sample", "s_sample"]].isna().all(axis=1) & ~records["is_noise"]
    drop(records, unpicked & (not keep_unlabelled), "no pick, and in another unit than the first data set")


def _reconcile(records: pd.DataFrame) -> tuple[int, int]:
    """Give each earthquake one id and one split, and return how many are shared and how many records moved.

    The split is the latest that any set gave it, but none later than the one that the study gave it before.
    """
    records["own_event"] = records["event"]
    kept = records[records["drop_reason"] == ""]
    quakes = kept[~kept["is_noise"]]
    within_sets = list(_same_values(quakes, ["data_set", "event"]))
    across_sets = list(_shared_earthquakes(quakes.drop_duplicates(["data_set", "event"])))
    event = first_linked(len(records), within_sets + across_sets)[quakes.index]
    names = records["event"].mask(records["data_set"] != records["data_set"].iloc[0], _with_set(records))
    records.loc[quakes.index, "event"] = names.to_numpy()[event]

    overlapping = _same_values(kept[kept["split_group"] != ""], ["data_set", "split_group"])
    same_window = _same_values(kept.assign(start=kept["start_s"].round()).dropna(subset="start"), ["station", "start"])
    group = first_linked(len(records), [*within_sets, *across_sets, *overlapping, *same_window])[kept.index]
    latest = kept["split"].map(SPLITS.index).groupby(group).transform("max")
    latest = np.fmin(latest, kept[EARLIER_RANK].groupby(group).transform("min")).astype(int).map(SPLITS.__getitem__)
    moved = int((latest != kept["split"]).sum())
    records.loc[kept.index, "split"] = latest
    return int((quakes["data_set"].groupby(event).nunique() > 1).sum()), moved


def linked_groups(records: pd.DataFrame) -> pd.Series:
    """For a store's rows, a name for each group that its events and its ``split_group`` hold together."""
    by_event = _same_values(records[records["event"] != ""], ["event"])
    overlapping = _same_values(records[records["split_group"] != ""], ["data_set", "split_group"])
    return records["record"].iloc[first_linked(len(records), by_event + overlapping)].set_axis(records.index)


def _with_set(records: pd.DataFrame) -> pd.Series:
    return records["data_set"] + ":" + records["event"]


def _shared_earthquakes(events: pd.DataFrame) -> Iterator[tuple[int, int]]:
    """By origin. Where either lacks that, by id and magnitude: two catalogues may both count from 1."""
    sets, located = events["data_set"], events[ORIGIN_COLUMNS].notna().all(axis=1)
    yield from ((a, b) for a, b in same_earthquakes(events) if sets[a] != sets[b])
    size = events["magnitude"].fillna(events.get(UNUSED_MAGNITUDE, np.nan)).round(2)
    same_id = _same_values(events.assign(size=size), ["event", "size"])
    yield from ((a, b) for a, b in same_id if not (located[a] and located[b]))


def _same_values(records: pd.DataFrame, columns: list[str]) -> Pairs:
    """Each row, paired with the first that has the same values."""
    rows = records.index.to_series()
    first = rows.groupby([records[name] for name in columns], dropna=False).transform("first")
    return list(zip(rows[rows != first], first[rows != first], strict=True))
