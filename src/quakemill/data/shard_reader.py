"""One record from a shard's Arrow file, at the cost of its own bytes.

Arrow reads a whole block of records at a time, and a memory map reads megabytes around each page that it touches.
On a store larger than memory either would take longer than the training. So Arrow only says where a record lies.
"""

import mmap
import os
import weakref
from pathlib import Path

import numpy as np
import pyarrow as pa

from quakemill.data.shards import BLOCK_RECORDS

_SAMPLE = np.dtype("<f4")


class ShardReader:
    def __init__(self, path: Path) -> None:
        self._file = path.open("rb", buffering=0)
        weakref.finalize(self, self._file.close)
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(self._file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
        self._bounds: dict[int, np.ndarray] = {}

    def record(self, row: int) -> np.ndarray:
        """The samples of Z, N and E, one channel after another. Raises OSError or ValueError for a damaged file."""
        block, place = divmod(row, BLOCK_RECORDS)
        if block not in self._bounds:
            self._bounds[block] = self._find_bounds(block)
        start, end = self._bounds[block][place : place + 2].tolist()
        content = self._read(start, end - start)
        if len(content) != end - start:
            raise ValueError("it ends within a record")
        return np.frombuffer(content, _SAMPLE)

    def _read(self, start: int, size: int) -> bytes:
        if hasattr(os, "pread"):  # forked loaders share the file's position, so it must not be used
            return os.pread(self._file.fileno(), size, start)
        self._file.seek(start)
        return self._file.read(size)

    def _find_bounds(self, block: int) -> np.ndarray:
        """The byte at which each of the block's records starts, and the one after the last."""
        mapped = mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        if hasattr(mmap, "MADV_RANDOM"):
            mapped.madvise(mmap.MADV_RANDOM)
        whole = pa.py_buffer(mapped)
        records = pa.ipc.open_file(whole).get_batch(block).column(0)
        samples = records.values.buffers()[1]
        if not 0 <= samples.address - whole.address < whole.size:
            raise ValueError("its samples are compressed")
        return samples.address - whole.address + _SAMPLE.itemsize * records.offsets.to_numpy()
