"""Which code made a result: the files that a step's function imports, and those that they import."""

import json
import os
import subprocess
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

from quakemill.files import digest
from quakemill.models.plugin_source import plugin_files, text_digest
from quakemill.models.registry import Architecture
from quakemill.source_files import analysed, files_of, reachable

_PACKAGE = Path(__file__).parents[2]
# These cannot change a result, or do so only through settings, which a receipt holds. So a new option is no change.
_NO_PART_IN_RESULTS = (
    *("__init__.py", "errors.py", "files.py", "layout.py", "locks.py", "log.py", "resources.py"),
    *("source_files.py", "models/plugin_source.py"),
    *("pipeline/engine/*", "pipeline/migrations/*", "pipeline/archive_*.py"),
    *("config/*", "*/settings.py", "models/options.py", "models/architectures/*/__init__.py"),
    "tracking/live.py",  # only watches a training
    "inference/streams.py",  # a model's `annotate`, which no step calls
)


@cache
def code_digest(modules: tuple[str, ...], left_out: tuple[str, ...] = ()) -> str:
    """Return a digest of what the `code_files` do. Comments, docstrings and layout have no part in it."""
    return digest({name: _file_digest(_PACKAGE / name) for name in code_files(modules, left_out)})


def code_files(modules: tuple[str, ...], left_out: tuple[str, ...] = ()) -> list[str]:
    """Return the files of Quakemill that ``modules`` can run, with the page templates beside them.

    A file that matches a pattern of ``left_out`` is not listed, and what it imports is not followed.
    """

    def skips(file: Path) -> bool:
        name = file.relative_to(_PACKAGE).as_posix()
        return any(fnmatch(name, part) for part in (*_NO_PART_IN_RESULTS, *left_out))

    starts = [file for module in modules for file in files_of(module, _PACKAGE.parent)]
    files = reachable(starts, _PACKAGE.parent, "quakemill", skips)
    renders = _PACKAGE / "report/page.py" in files
    templates = {page for file in files for page in file.parent.glob("*.html")} if renders else set()
    if (paper := _PACKAGE / "paper") / "templates.py" in files:
        templates |= {*paper.glob("*.tex"), *paper.glob("*.bib")}
    return sorted(file.relative_to(_PACKAGE).as_posix() for file in files | templates)


def settings_code() -> list[str]:
    """Return the code that a plugin's options are built on."""
    return [(_PACKAGE / "models" / name).read_text("utf-8") for name in ("options.py", "settings.py")]


def plugin_digest(architecture: Architecture) -> str:
    """Return a digest of a plugin's files as they are on disk now."""
    return text_digest(plugin_files(architecture.module, Path(architecture.file or "")))


@cache
def _file_digest(file: Path) -> str:
    return analysed(file, _PACKAGE.parent).digest if file.suffix == ".py" else digest(file.read_text("utf-8"))


def _git_commit(folder: Path) -> str | None:
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def code_version(root: Path) -> dict[str, str | None]:
    """Return the versions of the code, and the commit of the study at ``root``. What git does not know is None."""
    from importlib import metadata

    origin = json.loads(metadata.distribution("quakemill").read_text("direct_url.json") or "{}")
    editable = origin.get("dir_info", {}).get("editable")
    return {
        "quakemill": metadata.version("quakemill"),
        "commit": _git_commit(_PACKAGE) if editable else origin.get("vcs_info", {}).get("commit_id"),
        "study_commit": _git_commit(root),
        "dvc_experiment": os.environ.get("DVC_EXP_NAME"),
        "torch": metadata.version("torch"),
        "seisbench": metadata.version("seisbench"),
    }
