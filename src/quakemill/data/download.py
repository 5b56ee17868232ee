"""Fetch a named data set into SeisBench's cache: announced, only where it fits, and from where it stopped."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urljoin

import requests

from quakemill.data.sources import cache_folder, find_named
from quakemill.errors import QuakemillError
from quakemill.files import flush, free_bytes, in_gigabytes, write_text
from quakemill.locks import file_lock, lock_fault

logger = logging.getLogger(__name__)
ELSEWHERE = "To put it elsewhere, set SEISBENCH_CACHE_ROOT to a folder that the compute nodes can read."
KNOWN_BYTES = {"stead": 92 * 10**9}  # for when the repository is not asked, or does not answer
_HEADERS = {"User-Agent": "SeisBench", "Accept-Encoding": "identity"}
_TIMEOUT_S = 10, 120  # to connect, and between two blocks
_BLOCK_BYTES = 2**20
_OVERLAP_BYTES = 2**16
_PROGRESS_BYTES = 2 * 10**9


class RemoteFile(NamedTuple):
    url: str
    path: Path
    size: int | None  # None if the server does not say

    @property
    def partial(self) -> Path:
        """SeisBench's name for it, so that each knows the other's unfinished download."""
        return self.path.with_name(f"{self.path.name}.partial")

    @property
    def bytes_held(self) -> int:
        return self.partial.stat().st_size if self.partial.is_file() else 0


def is_downloaded(name: str) -> bool:
    """From the file names alone: SeisBench would load all the metadata to find out."""
    folder, chunks = cache_folder(name), []
    if (folder / "chunks").is_file():
        chunks = (folder / "chunks").read_text().split()
    elif any(folder.glob("metadata?*.csv")):  # SeisBench itself fetched a set that names its chunks in code
        with _explained(name):
            chunks = find_named(name).available_chunks()
    return all(path.is_file() for path in _paths(folder, chunks or [""]))


def _paths(folder: Path, chunks: list[str]) -> list[Path]:
    return [folder / name for chunk in chunks for name in (f"metadata{chunk}.csv", f"waveforms{chunk}.hdf5")]


def missing_files(name: str) -> list[RemoteFile] | None:
    """What is still to be fetched; None for a data set that is not in SeisBench's own repository."""
    import seisbench

    dataset = find_named(name)
    files = []
    with _explained(name):
        for path in _paths(cache_folder(name), dataset.available_chunks(force=True)):
            if path.is_file():
                continue
            url = urljoin(seisbench.remote_data_root, f"{name.lower()}/{path.name}")
            # Not HEAD, which some servers refuse. The body is never read.
            with requests.get(url, headers=_HEADERS, stream=True, timeout=_TIMEOUT_S) as response:
                if response.status_code == requests.codes.not_found:
                    return None
                response.raise_for_status()
                size = response.headers.get("Content-Length")
            files.append(RemoteFile(url, path, int(size) if size else None))
    return files


def bytes_to_fetch(files: list[RemoteFile]) -> int:
    return sum(max((file.size or 0) - file.bytes_held, 0) for file in files)


def download_named(name: str) -> None:
    if is_downloaded(name):
        return
    find_named(name)  # before a folder is made for a misspelt name
    folder = cache_folder(name)
    with _one_at_a_time(folder):
        files = missing_files(name)
        if files is None:
            _let_seisbench_fetch(name)
            _list_chunks(name)
            return
        needed, free = bytes_to_fetch(files), free_bytes(folder)
        if needed > free:
            raise QuakemillError(
                f"{folder}: has {in_gigabytes(free)} of free space, and {name} needs {in_gigabytes(needed)} more. "
                f"{ELSEWHERE}"
            )
        logger.info(f"Downloading {in_gigabytes(needed)} of {name} to {folder}, with {in_gigabytes(free)} free.")
        logger.info(ELSEWHERE)
        with _explained(name):
            for file in files:
                _fetch(file)
        _list_chunks(name)


def _list_chunks(name: str) -> None:
    """Write the file `chunks` for a set that names them in code, so that nothing has to ask SeisBench again."""
    listing = cache_folder(name) / "chunks"
    if not listing.is_file() and (chunks := find_named(name).available_chunks()) != [""]:
        write_text(listing, "\n".join(chunks) + "\n")


def _one_at_a_time(folder: Path) -> AbstractContextManager[Any]:
    """Studies share the cache. Where it has no locks, only the study's own lock guards it."""
    return nullcontext() if lock_fault(folder) else file_lock(folder / ".download.lock")


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError) as error:
        raise QuakemillError(
            f"{cache_folder(name)}: {name} could not be fetched ({' '.join(str(error).split())[:300]}). Check the "
            "connection, the free space and your quota, and run this again: what has arrived is kept. "
            "Or set data.source to a folder that holds the data."
        ) from error


def _let_seisbench_fetch(name: str) -> None:
    folder = cache_folder(name)
    logger.info(
        f"{name} is not in SeisBench's repository, so SeisBench converts it from its authors' files. That can take "
        f"hours, and their size is unknown. {folder} has {in_gigabytes(free_bytes(folder))} free."
    )
    logger.info(ELSEWHERE)
    try:
        with _explained(name):  # `force` clears the .partial files of an earlier attempt
            find_named(name)(dimension_order="NCW", force=True, compile_from_source=True)
    except (ImportError, AssertionError, NotImplementedError, TypeError) as error:
        raise QuakemillError(
            f"{folder}: SeisBench cannot make {name} ({' '.join(str(error).split())[:300]}). "
            "Install what it asks for, or set data.source to a folder that holds the data."
        ) from error


def _fetch(file: RemoteFile) -> None:
    start = file.bytes_held if _can_resume(file) else 0
    if start:
        logger.info(f"{file.path.name}: going on after {in_gigabytes(start)}")
    if start != file.size:
        headers = _HEADERS | ({"Range": f"bytes={start}-"} if start else {})
        with requests.get(file.url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response:
            response.raise_for_status()
            _write(response, file, append=response.status_code == requests.codes.partial_content)
    if file.size is not None and file.bytes_held != file.size:
        raise OSError(f"{file.path.name} ended after {file.bytes_held:,} of {file.size:,} bytes")
    flush(file.partial)
    file.partial.replace(file.path)


def _can_resume(file: RemoteFile) -> bool:
    """Whether the server sends parts, and the partial file ends in the bytes that the server has there."""
    held = file.bytes_held
    if not held or file.size is None or held > file.size:
        return False
    first = max(held - _OVERLAP_BYTES, 0)
    headers = _HEADERS | {"Range": f"bytes={first}-{held - 1}"}
    with requests.get(file.url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response:
        response.raise_for_status()
        if response.status_code != requests.codes.partial_content:
            return False
        with file.partial.open("rb") as partial:
            partial.seek(first)
            return partial.read() == response.content


def _write(response: requests.Response, file: RemoteFile, append: bool) -> None:
    with file.partial.open("ab" if append else "wb") as partial:
        announced = partial.tell()
        for block in response.iter_content(_BLOCK_BYTES):
            partial.write(block)
            if partial.tell() - announced >= _PROGRESS_BYTES:
                announced = partial.tell()
                logger.info(f"{file.path.name}: {in_gigabytes(announced)}")
