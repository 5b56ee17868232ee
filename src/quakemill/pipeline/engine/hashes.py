"""The content of files, read again only after a file was touched."""

import json
import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from quakemill.files import digest, file_digest, in_gigabytes, write_json
from quakemill.layout import PRIVATE
from quakemill.log import NOTE

logger = logging.getLogger(__name__)
_ANNOUNCE_BYTES = 2**29


def hash_sources(files: Mapping[str, Path], root: Path) -> dict[str, str]:
    """The SHA-256 of files that no job made, under the same names."""
    places = {name: str(path.resolve()) for name, path in files.items()}
    hashes = _remembered({place: Path(place) for place in places.values()}, root / PRIVATE / "fingerprints.json")
    return {name: hashes[place] for name, place in places.items()}


def hash_results(files: Mapping[str, Path], root: Path, job: str) -> dict[str, str]:
    """Each job has its own memory, since jobs on many nodes write theirs at the same time."""
    return _remembered(files, root / PRIVATE / "hashes" / f"{digest(job)}.json")


def _remembered(files: Mapping[str, Path], memory: Path) -> dict[str, str]:
    known = dict(_read_memory(memory, _state(memory))) if memory.is_file() else {}
    changed = False
    try:
        for name, path in files.items():
            state = list(_state(path))
            if known.get(name, {}).get("state") != state:
                if (size := path.stat().st_size) > _ANNOUNCE_BYTES:
                    logger.log(NOTE, f"fingerprinting {path} ({in_gigabytes(size)}), once.")
                known[name], changed = {"state": state, "sha256": file_digest(path)}, True
    finally:
        if changed:
            with suppress(OSError):  # a study that cannot be written to can still be looked at
                write_json(memory, known)
    return {name: known[name]["sha256"] for name in files}


def _state(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


@lru_cache(maxsize=4)
def _read_memory(memory: Path, state: tuple[int, ...]) -> dict[str, Any]:
    """Cached until the file changes: that of an archive's sources is large, and every job asks it."""
    try:
        return dict(json.loads(memory.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
