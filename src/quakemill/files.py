"""Reading and writing files so that a kill or a full disk leaves nothing half-written."""

import codecs
import hashlib
import json
import logging
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from quakemill.errors import QuakemillError

logger = logging.getLogger(__name__)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary name that becomes ``path`` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        yield temporary
        flush(temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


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
    with path.open("r+b") as file:  # Windows flushes only a file that is open for writing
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


def text_encoding(path: Path) -> str:
    """The encoding of a text file: by its byte-order mark, else UTF-8 if valid, else Windows-1252."""
    with path.open("rb") as file:
        head = file.read(4)
        if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        if head.startswith(codecs.BOM_UTF8):
            return "utf-8-sig"
        if head.count(0) == 2:
            return "utf-16-be" if head[0] == 0 else "utf-16-le"
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block := file.read(1 << 22):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"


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
