"""The files of a data set in SeisBench's format.

SeisBench's own reader is not used: it guesses the types of codes, and turns components 1 and 2 into zeros.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from quakemill.errors import QuakemillError

MAX_RECORD_SAMPLES = 50_000_000


class BadRecordError(Exception):
    """One record cannot be used. The message is the reason that is listed for it."""


def find_chunks(folder: Path) -> list[str]:
    if not folder.is_dir():
        raise QuakemillError(f"{folder}: is not a folder. Name the one with metadata.csv and waveforms.hdf5.")
    listing = folder / "chunks"
    chunks = set(listing.read_text("utf-8-sig").split()) if listing.is_file() else set()
    if not chunks:
        chunks = {path.stem.removeprefix("metadata") for path in folder.glob("metadata*.csv")}
        chunks |= {path.stem.removeprefix("waveforms") for path in folder.glob("waveforms*.hdf5")}
    for path in (path for chunk in sorted(chunks) or [""] for path in chunk_files(folder, chunk)):
        if not path.is_file():
            raise QuakemillError(
                f"{path}: not found. A SeisBench data set has a metadata and a waveforms file for each chunk. "
                "Restore it, or list the chunks to use in a file named `chunks`."
            )
    return sorted(chunks)


def chunk_files(folder: Path, chunk: str) -> tuple[Path, Path]:
    return folder / f"metadata{chunk}.csv", folder / f"waveforms{chunk}.hdf5"


@contextmanager
def open_waveforms(path: Path) -> Iterator["WaveformFile"]:
    try:
        file = h5py.File(path, "r")
    except OSError as error:
        raise QuakemillError(f"{path}: is truncated, or is not HDF5 ({error}). Copy or download it again.") from error
    with file:
        yield WaveformFile(file)


class WaveformFile:
    def __init__(self, file: h5py.File) -> None:
        if "data" not in file:
            raise QuakemillError(f"{file.filename}: has no group `data`. Write it with SeisBench's writer.")
        self._data = file["data"]
        self._last: tuple[str, Any] = ("", None)  # opening a bucket costs more than reading from it
        self.format = {key: _plain(value[()]) for key, value in file.get("data_format", {}).items()}

    def read(self, trace_name: str) -> np.ndarray:
        """One record as (channels, time)."""
        name, _, location = trace_name.partition("$")
        try:
            if self._last[0] != name:
                self._last = (name, self._data[name])
            array, selection = self._last[1], _selection(location)
            shape = np.broadcast_to(0, array.shape)[selection].shape
            if np.prod(shape) > MAX_RECORD_SAMPLES:
                raise BadRecordError(f"more than {MAX_RECORD_SAMPLES:,} samples")
            samples = np.asarray(array[selection], dtype=np.float64)
        except (KeyError, IndexError, ValueError, TypeError, AttributeError) as error:
            raise BadRecordError("trace_name is not in the waveform file") from error
        except OSError as error:
            raise BadRecordError("the waveform file is damaged there") from error
        samples = samples.T if self.format.get("dimension_order") == "WC" else samples
        return np.atleast_2d(samples)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return "".join(str(_plain(part)) for part in value.ravel())
    return value.decode() if isinstance(value, bytes) else value


def _selection(location: str) -> tuple[int | slice, ...]:
    """``3,:3,:4100`` as an index."""
    return tuple(
        slice(*(int(bound) if bound else None for bound in part.split(":"))) if ":" in part else int(part)
        for part in location.replace(" ", "").split(",")
        if part
    )
