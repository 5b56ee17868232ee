"""Where a study's source data is, and its fingerprint. A source is never copied."""

import os
import re
import sys
from pathlib import Path

from quakemill.config.schema import ARCHIVE, SIMULATOR, ImportOptions
from quakemill.errors import QuakemillError, suggest
from quakemill.files import file_digest, read_json, walk, write_json

_PATTERNS = ("chunks", "*.csv", "*.hdf5")
_ANNOUNCE_BYTES = 2**30


def is_named(source: str, root: Path) -> bool:
    """Whether a source names a SeisBench data set, rather than the simulator, an archive or a folder."""
    return source not in (SIMULATOR, ARCHIVE) and bool(re.fullmatch(r"\w+", source)) and not (root / source).is_dir()


def source_folder(source: str, root: Path) -> Path:
    if source in (SIMULATOR, ARCHIVE):
        return root / "data/source"
    if is_named(source, root):
        return cache_folder(source)
    return root / Path(source).expanduser()


def cache_folder(name: str) -> Path:
    """Where SeisBench keeps a named data set."""
    return Path(os.environ.get("SEISBENCH_CACHE_ROOT", Path.home() / ".seisbench"), "datasets", name.lower())


def find_named(name: str) -> type:
    import seisbench.data

    classes = {
        key.lower(): value
        for key, value in vars(seisbench.data).items()
        if isinstance(value, type)
        and issubclass(value, seisbench.data.WaveformBenchmarkDataset)
        and not key.endswith("BenchmarkDataset")
    }
    if name.lower() not in classes:
        raise QuakemillError(
            f"'{name}' is neither a folder nor a SeisBench data set. {suggest(name, [SIMULATOR, *classes])}"
        )
    return classes[name.lower()]


def source_files(folder: Path) -> list[Path]:
    return sorted(path for pattern in _PATTERNS for path in folder.glob(pattern) if path.is_file())


def archive_files(options: ImportOptions, root: Path) -> dict[str, Path]:
    """Every input of an import, under a name that stays the same when the inputs are moved."""
    files: dict[str, Path] = {}
    for role, given in options.paths().items():
        top = root / Path(given).expanduser()
        found = walk([top]) if top.exists() else []
        files |= {f"{role}/{path.relative_to(top).as_posix()}": path for path in found if path.is_file()}
    return files


def fingerprint_files(files: dict[str, Path], memory: Path) -> dict[str, str]:
    """The SHA-256 of each file. ``memory`` keeps them, so a file is read again only after it was touched."""
    known = read_json(memory) if memory.is_file() else {}
    hashes, changed = {}, False
    try:
        for name, path in files.items():
            status, place = path.stat(), str(path.resolve())
            state = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
            if known.get(place, {}).get("state") != state:
                if status.st_size > _ANNOUNCE_BYTES:
                    print(f"Fingerprinting {path} ({status.st_size / 1e9:.0f} GB), once.", file=sys.stderr)
                known[place], changed = {"state": state, "sha256": file_digest(path)}, True
            hashes[name] = known[place]["sha256"]
    finally:
        if changed:
            write_json(memory, known)
    return hashes
