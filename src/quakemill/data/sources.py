"""Where a study's source data is. A source is never copied."""

import os
import re
from pathlib import Path
from typing import Any

from quakemill.config.schema import ARCHIVE, SIMULATOR, ImportOptions
from quakemill.decisions.lessons import home_of
from quakemill.errors import QuakemillError, suggest
from quakemill.files import walk

_PATTERNS = ("chunks", "*.csv", "*.hdf5")


def is_named(source: str, root: Path) -> bool:
    """Whether a source names a SeisBench data set, rather than the simulator, an archive or a folder."""
    return source not in (SIMULATOR, ARCHIVE) and bool(re.fullmatch(r"\w+", source)) and not (root / source).is_dir()


def catalogue_home(source: str, root: Path) -> Path | None:
    """Return where a source's decisions are, if it names the folder of `quakemill catalog`, or a study with one."""
    return None if source in (SIMULATOR, ARCHIVE) else home_of(root / Path(source).expanduser())


def source_folder(source: str, root: Path) -> Path:
    if source in (SIMULATOR, ARCHIVE) or catalogue_home(source, root):
        return root / "data/source"
    if is_named(source, root):
        return cache_folder(source)
    return root / Path(source).expanduser()


def cache_folder(name: str) -> Path:
    """Where SeisBench keeps a named data set."""
    return Path(os.environ.get("SEISBENCH_CACHE_ROOT", Path.home() / ".seisbench"), "datasets", name.lower())


def find_named(name: str) -> Any:
    """Return SeisBench's class for a data set."""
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
