"""The files of a data set: SeisBench's format, raw STEAD, or DiTing.

SeisBench's own reader is not used: it guesses the types of codes, and turns components 1 and 2 into zeros.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from quakemill.errors import QuakemillError

MAX_RECORD_SAMPLES = 50_000_000
_GROUPS = ("data", "earthquake/local", "non_earthquake/noise", "earthquake")


class BadRecordError(Exception):
    """One record cannot be used. The message is the reason that is listed for it."""


def find_chunks(folder: Path) -> dict[str, tuple[Path, Path]]:
    """Each chunk's metadata and waveform file, by the chunk's name."""
    if not folder.is_dir():
        raise QuakemillError(f"{folder}: is not a folder. Name the one with the CSV and HDF5 files.")
    listing = folder / "chunks"
    names = set(listing.read_text("utf-8-sig").split()) if listing.is_file() else set()
    if not names:
        names = {path.stem.removeprefix("metadata") for path in folder.glob("metadata*.csv")}
        names |= {path.stem.removeprefix("waveforms") for path in folder.glob("waveforms*.hdf5")}
    chunks = {name: (folder / f"metadata{name}.csv", folder / f"waveforms{name}.hdf5") for name in sorted(names)}
    chunks = chunks or _paired_by_name(folder)
    for path in (path for pair in chunks.values() for path in pair):
        if not path.is_file():
            raise QuakemillError(
                f"{path}: not found. Each chunk has a CSV and an HDF5 file. Restore it, or remove the other."
            )
    return chunks


def _paired_by_name(folder: Path) -> dict[str, tuple[Path, Path]]:
    """As STEAD (chunk2.csv, chunk2.hdf5) and DiTing (DiTing330km_part_0.csv, ...) are downloaded."""
    tables, arrays = sorted(folder.glob("*.csv")), sorted(folder.glob("*.hdf5"))
    if not arrays:
        raise QuakemillError(
            f"{folder}: has no .hdf5 file, so it is not a SeisBench, STEAD or DiTing data set. "
            "`quakemill import` makes one from waveform files and a bulletin."
        )
    if len(tables) == len(arrays) == 1:
        return {"": (tables[0], arrays[0])}
    parts = [path for path in tables if re.search(r"\d$", path.stem)]  # DiTing also has one CSV of all parts
    return {p.stem: (p.with_suffix(".csv"), p.with_suffix(".hdf5")) for p in sorted([*arrays, *parts])}


@contextmanager
def open_waveforms(path: Path) -> Iterator["WaveformFile"]:
    try:
        file = h5py.File(path, "r", locking=False)  # a source may lie on a file system without locks
    except OSError as error:
        raise QuakemillError(f"{path}: is truncated, or is not HDF5 ({error}). Copy or download it again.") from error
    with file:
        yield WaveformFile(file)


class WaveformFile:
    def __init__(self, file: h5py.File) -> None:
        self._groups = [file[name] for name in _GROUPS if name in file]
        if not self._groups:
            raise QuakemillError(f"{file.filename}: has no group `data`. Write it with SeisBench's writer.")
        self._last: tuple[str, Any] = ("", None)  # opening a bucket costs more than reading from it
        self.format = {key: _plain(value[()]) for key, value in file.get("data_format", {}).items()}

    def read(self, trace_name: str, time_first: bool) -> np.ndarray:
        """One record as (channels, time)."""
        name, _, location = trace_name.partition("$")
        try:
            if self._last[0] != name:
                self._last = (name, next((group[name] for group in self._groups if name in group), None))
            array, selection = self._last[1], _selection(location)
            shape = np.broadcast_to(0, array.shape)[selection].shape
            if np.prod(shape) > MAX_RECORD_SAMPLES:
                raise BadRecordError(f"more than {MAX_RECORD_SAMPLES:,} samples")
            samples = np.asarray(array[selection], dtype=np.float64)
        except (KeyError, IndexError, ValueError, TypeError, AttributeError) as error:
            raise BadRecordError("trace_name is not in the waveform file") from error
        except OSError as error:
            raise BadRecordError("the waveform file is damaged there") from error
        return np.atleast_2d(samples.T if time_first else samples)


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
