"""The shards from before the data grew, from which a record that has not changed is copied."""

import shutil
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.data.shard_reader import ShardReader
from quakemill.data.shards import KEYS, MEASURED_COLUMNS, RECORDS, WAVEFORMS
from quakemill.files import free_bytes


def set_aside(shards: list[Path], folder: Path) -> None:
    """Link the ``shards`` into ``folder``, since each job replaces its own while others still read it.

    Nothing is set aside unless the disk holds the old shards beside new ones of twice their size.
    """
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):  # without links, every record is conditioned again
        usable = [shard for shard in shards if (shard / KEYS).is_file()]
        if free_bytes(folder) > 2 * sum((shard / WAVEFORMS).stat().st_size for shard in usable):
            for shard in usable:
                (folder / shard.name).mkdir(parents=True)
                for name in (WAVEFORMS, RECORDS, KEYS):
                    (folder / shard.name / name).hardlink_to(shard / name)


class EarlierShards:
    def __init__(self, folder: Path) -> None:
        self._shards = [_Shard(keys.parent) for keys in sorted(folder.glob(f"*/{KEYS}"))]
        keys = [np.load(shard.folder / KEYS) for shard in self._shards]
        self._firsts = np.cumsum([0, *map(len, keys)])
        self._places = {key: place for place, key in enumerate(key for own in keys for key in own.tolist())}
        self.copied = 0

    def find(self, key: int) -> tuple[np.ndarray, dict[str, Any]] | None:
        """Return the conditioned waveform with this key and what was measured on it, or None if it is new."""
        if (place := self._places.get(key)) is None:
            return None
        number = self._firsts.searchsorted(place, "right") - 1
        shard, row = self._shards[number], int(place - self._firsts[number])
        self.copied += 1
        return shard.reader.record(row).reshape(3, -1), dict(zip(MEASURED_COLUMNS, shard.measured[row], strict=True))


class _Shard:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @cached_property
    def reader(self) -> ShardReader:
        return ShardReader(self.folder / WAVEFORMS)

    @cached_property
    def measured(self) -> np.ndarray:
        records = pd.read_parquet(self.folder / RECORDS)
        return records.loc[records["drop_reason"] == "", MEASURED_COLUMNS].to_numpy()
