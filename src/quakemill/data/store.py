"""The preprocessed data: Parquet metadata, and waveforms in Arrow shards."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.config.schema import Data, Filter
from quakemill.data.filters import filter_measured
from quakemill.data.index import PLACE_COLUMNS, Index
from quakemill.data.shard_reader import ShardReader
from quakemill.data.shards import RECORDS, SCALE_COLUMNS, WAVEFORMS, write_shard
from quakemill.data.splits import split_unit, stable_hash
from quakemill.errors import QuakemillError
from quakemill.files import read_versioned, write_json

FORMAT = 1
DESCRIPTION = "store.json"
METADATA = "metadata.parquet"
DROPPED = "dropped.parquet"
DROPPED_COLUMNS = ["record", "event", "station", "drop_reason"]


def write_store(
    folder: Path,
    shards: Sequence[Path],
    dropped: pd.DataFrame,
    facts: dict[str, Any],
    wanted: Filter | Mapping[str, Filter],
) -> None:
    """Join shards into a store. ``facts`` has the data's ``unit``, ``simulated`` and ``notes``.

    For records of several data sets, ``wanted`` has the filter of each.
    """
    parts = [pd.read_parquet(shard / RECORDS).assign(shard=number) for number, shard in enumerate(shards)]
    records = pd.concat(parts, ignore_index=True)
    if isinstance(wanted, Filter):
        filter_measured(records, wanted)
    else:
        for name, own in records.groupby("data_set"):
            filter_measured(own, wanted[str(name)])
            records.loc[own.index, "drop_reason"] = own["drop_reason"]
    kept = records["drop_reason"] == ""
    dropped = pd.concat([dropped[DROPPED_COLUMNS], records.loc[~kept, DROPPED_COLUMNS]], ignore_index=True)
    records = records[kept].drop(columns="drop_reason").reset_index(drop=True)
    records = records.astype({"onset_sample": "int64", "samples": "int64", "checksum": "uint32"})
    # The evaluation protocol's seed. Not from the trace name, which changes when a data set is repacked.
    identity = split_unit(records) + "|" + records["station"]
    records["window_draw"] = stable_hash(identity) / 2.0**64
    folder.mkdir(parents=True, exist_ok=True)
    records.to_parquet(folder / METADATA, index=False)
    dropped.to_parquet(folder / DROPPED, index=False)
    # Dev errors do not depend on polarities, and must stay comparable with those from stores that have none.
    dev = records[records["split"] == "dev"].drop(columns="polarity", errors="ignore")
    description = {
        "format": FORMAT,
        **facts,
        "fingerprint": _fingerprint(records, facts["unit"]),
        "dev_fingerprint": _fingerprint(dev, facts["unit"]),
        "shards": [Path(os.path.relpath(shard / WAVEFORMS, folder)).as_posix() for shard in shards],
    }
    write_json(folder / DESCRIPTION, description)


def write_small_store(folder: Path, source: Path, index: Index, wanted: pd.Series, settings: Data) -> "Store":
    """A store of one shard in ``folder``, from the ``wanted`` rows of a source's index."""
    kept = index.records["drop_reason"] == ""
    write_shard(source, index.records[wanted & kept], settings.trim, folder / "shard")
    facts = {"unit": index.unit, "simulated": index.simulated, "notes": index.notes}
    write_store(folder / "store", [folder / "shard"], index.records[wanted & ~kept], facts, settings.filter)
    return Store(folder / "store")


def _fingerprint(records: pd.DataFrame, unit: str) -> str:
    """Covers every sample, label and split, and not how the records are spread over shards."""
    content = records.drop(columns=["shard", "row", "time", "origin_s", *PLACE_COLUMNS], errors="ignore")
    rows = pd.util.hash_pandas_object(content, index=False).to_numpy()
    return hashlib.sha256(unit.encode() + rows.tobytes()).hexdigest()[:16]


class Store:
    """``metadata`` has a row a record, and ``waveform(i)`` gives row i's ground motion."""

    def __init__(self, folder: Path, data_sets: tuple[str, ...] = ()) -> None:
        """With ``data_sets``, the train and dev splits have the rows of those alone."""
        self.folder, self._data_sets = folder, data_sets
        description = read_versioned(folder / DESCRIPTION, FORMAT)
        self.unit: str = description["unit"]
        self.simulated: bool = description["simulated"]
        self.notes: list[str] = description["notes"]
        self.fingerprint: str = description["fingerprint"]
        self.dev_fingerprint: str = description["dev_fingerprint"]
        self._shards: list[str] = description["shards"]
        self._readers: dict[int, ShardReader] = {}

    def __reduce__(self) -> tuple[type, tuple[Path, tuple[str, ...]]]:
        return Store, (self.folder, self._data_sets)  # another process opens the files for itself

    @cached_property
    def metadata(self) -> pd.DataFrame:
        return pd.read_parquet(self.folder / METADATA)

    @cached_property
    def dropped(self) -> pd.DataFrame:
        return pd.read_parquet(self.folder / DROPPED)

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        return self.metadata[["shard", "row"]].to_numpy(), self.metadata[SCALE_COLUMNS].to_numpy()

    def for_training_on(self, data_sets: tuple[str, ...]) -> "Store":
        return self if data_sets == self._data_sets else Store(self.folder, data_sets)

    def rows(self, split: str) -> np.ndarray:
        wanted = self.metadata["split"] == split
        if self._data_sets and split != "test" and "data_set" in self.metadata:
            wanted &= self.metadata["data_set"].isin(self._data_sets)
        return np.flatnonzero(wanted)

    def hidden_dev_rows(self) -> np.ndarray:
        return np.setdiff1d(np.flatnonzero(self.metadata["split"] == "dev"), self.rows("dev"))

    def earthquakes(self, split: str) -> np.ndarray:
        """The rows of a split that have a magnitude."""
        rows = self.rows(split)
        return rows[self.metadata["magnitude"].notna().to_numpy()[rows]]

    def waveform(self, index: int) -> np.ndarray:
        """Unfiltered ground motion (3, samples): Z, N, E at 100 Hz, in ``unit``."""
        return self.excerpt(index, 0, None)

    def excerpt(self, index: int, first: int, last: int | None) -> np.ndarray:
        """``waveform(index)[:, first:last]``, without converting the rest."""
        places, scales = self._places
        shard, row = places[index].tolist()
        try:
            samples = self._reader(shard).record(row)
        except (OSError, ValueError) as error:
            raise QuakemillError(
                f"{self._shard_path(shard)}: is missing or damaged ({error}). Run `dvc pull`, or the workflow again."
            ) from error
        motion = samples.reshape(3, -1)[:, first:last].astype(float)
        motion *= scales[index, :, None]
        return motion

    def _shard_path(self, shard: int) -> Path:
        return Path(os.path.normpath(self.folder / self._shards[shard]))

    def _reader(self, shard: int) -> ShardReader:
        if shard not in self._readers:
            self._readers[shard] = ShardReader(self._shard_path(shard))
        return self._readers[shard]


def find_store(folder: Path) -> Path | None:
    """The store in a study folder, or the folder itself if it is one."""
    return next((path for path in (folder, folder / "data/store") if (path / DESCRIPTION).is_file()), None)


def open_store(folder: str | os.PathLike[str] = ".") -> Store:
    """Open the preprocessed data of a study folder."""
    store = find_store(Path(folder))
    if store is None:
        raise QuakemillError(f"{folder}: holds no preprocessed data. Run `snakemake --cores 2 preprocess` there.")
    return Store(store)
