"""Reading and writing files so that a kill or a full disk leaves nothing half-written."""

import hashlib
import io
import json
import logging
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TextIO

from charset_normalizer import from_path

from quakemill.errors import OtherKindError, QuakemillError

logger = logging.getLogger(__name__)
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252"]  # the first two are tried only with a byte-order mark


@contextmanager
def _errors_naming(path: object) -> Iterator[None]:
    """Put ``path`` into an error of the system that names no file, as that of a full disk does not."""
    try:
        yield
    except OSError as error:
        if error.errno and (error.filename is None or str(error.filename).endswith(f".{Path(str(path)).name}")):
            error.filename = str(path)
        raise


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary name that becomes ``path`` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        with _errors_naming(path):
            yield temporary
            flush(temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replaced_together(folder: Path, names: list[str]) -> Iterator[Path]:
    """Yield an empty folder whose files replace those of ``names`` in ``folder``: all of them, or after an error none.

    One process at a time may do this to a folder. A name that the block does not write is removed.
    """
    new, old = folder / ".new", folder / ".old"
    for scratch in (new, old):
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
    try:
        yield new
        for path in new.iterdir():
            flush(path)
        # All old files go before a new one comes, so that not even a kill leaves a mixture.
        moves = [(folder / name, old / name) for name in names] + [(new / name, folder / name) for name in names]
        with ExitStack() as undo:
            for source, target in moves:
                if source.exists():
                    undo.callback(source.rename(target).rename, source)
            undo.pop_all()
    except OSError as error:
        name = folder / Path(error.filename or "").name
        raise QuakemillError(f"{name}: cannot be written ({error.strerror}), so no file there was replaced.") from error
    finally:
        for scratch in (new, old):
            shutil.rmtree(scratch, ignore_errors=True)


class _FileThatNamesItself(io.FileIO):
    def write(self, content: Any) -> int:
        with _errors_naming(self.name):
            return super().write(content)


def open_for_writing(path: Path) -> TextIO:
    """Open a UTF-8 text file. Unlike Python's own, it names itself in the error of a full disk."""
    return io.TextIOWrapper(io.BufferedWriter(_FileThatNamesItself(path, "w")), "utf-8", newline="")


@contextmanager
def replace_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the place of ``folder`` only if the block succeeds."""
    new, old = (folder.with_name(f".{folder.name}.{ending}") for ending in ("partial", "old"))
    for scratch in (new, old):
        shutil.rmtree(scratch, ignore_errors=True)
    new.mkdir(parents=True)
    try:
        yield new
        if folder.exists():
            folder.rename(old)
        new.rename(folder)
        shutil.rmtree(old, ignore_errors=True)
    finally:
        shutil.rmtree(new, ignore_errors=True)


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yield a temporary folder that becomes ``path``, which must be empty, only if the block succeeds."""
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise QuakemillError(f"{path}: exists already, and nothing was changed. Name a new folder.")
    staging = path.resolve().with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    staging.mkdir(parents=True)
    try:
        yield staging
        if path.exists():
            path.resolve().rmdir()  # Windows renames no folder onto another, even an empty one
        staging.rename(path.resolve())
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def flush(path: Path) -> None:
    """Force a file to disk: a network file system may report a full disk only now."""
    with _errors_naming(path), path.open("r+b") as file:  # Windows flushes only a file that is open for writing
        os.fsync(file.fileno())


def existing_parent(path: Path) -> Path:
    """The path itself, or the nearest folder above it that exists."""
    return next(place for place in (path.resolve(), *path.resolve().parents) if place.exists())


def free_bytes(path: Path) -> int:
    return shutil.disk_usage(existing_parent(path)).free


def in_gigabytes(size: int) -> str:
    return f"{size / 1e9:,.0f} GB" if size >= 1e10 else f"{size / 1e9:.2f} GB"


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(_without_nan(content), indent=2, allow_nan=False) + "\n")


def _without_nan(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _without_nan(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_without_nan(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise QuakemillError(f"{path}: cannot be read ({error}). Restore it, or make it again.") from error


def read_versioned(path: Path, supported: int) -> dict[str, Any]:
    """Read the JSON file that describes a stored format, and refuse one from a later release."""
    content = read_json(path)
    version = content.get("format") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise QuakemillError(f"{path}: has no format version, so Quakemill did not write it. Check the path.")
    if version > supported:
        raise QuakemillError(f"{path}: has format {version}, and this release reads {supported}. Upgrade.")
    return content


def digest(content: Any) -> str:
    """A fingerprint of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def decode_text(path: Path) -> tuple[str, str]:
    """Return a file's text and its encoding. Only the usual ones are tried: a free guess garbles short files."""
    found = from_path(path, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    if not found:
        raise OtherKindError(f"{path}: is not text in a known encoding. Save it in UTF-8.")
    # Not the library's `best`, which takes UTF-8 with a few symbols in it for Windows-1252.
    first = min(found, key=lambda match: _ENCODINGS.index(match.encoding))
    return str(first), first.encoding


def warn_of_code_page(path: Path) -> None:
    logger.warning(f"{path} is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8.")


def walk(tops: Iterable[Path]) -> Iterator[Path]:
    """Each file at or below these paths once, in order, without hidden ones. Links are followed, and may loop."""
    seen: set[str] = set()
    pending = list(tops)[::-1]
    while pending:
        path = pending.pop()
        if (real := os.path.realpath(path)) not in seen:
            seen.add(real)
            if path.is_dir():
                pending += sorted((entry for entry in path.iterdir() if not entry.name.startswith(".")), reverse=True)
            elif path.is_file() or path.is_symlink():
                yield path
