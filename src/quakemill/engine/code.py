"""Which code made a result: the files that a step's function imports, and those that they import."""

import ast
import json
import subprocess
import sys
from collections.abc import Iterable, Iterator
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

from quakemill.files import digest

_PACKAGE = Path(__file__).parents[1]
# These cannot change a result, or do so only through settings, which a receipt holds. So a new option is no change.
_NO_PART_IN_RESULTS = (
    *("engine/*", "errors.py", "files.py", "layout.py", "locks.py", "log.py", "resources.py"),
    *("config/*", "*/settings.py", "models/options.py", "models/architectures/*/__init__.py"),
    "tracking/live.py",  # only watches a training
    "inference/streams.py",  # a model's `annotate`, which no step calls
)


@cache
def code_digest(*modules: str) -> str:
    """Of ``code_files``. Their text is read with universal newlines, so a checkout on any system gives the same."""
    return digest({name: (_PACKAGE / name).read_text("utf-8") for name in code_files(*modules)})


def code_files(*modules: str) -> list[str]:
    """The files of Quakemill that these modules can run, with the page templates beside them."""
    starts = [file for module in modules for file in _files_of(module, _PACKAGE.parent)]
    files = _reachable(starts, _PACKAGE.parent)
    renders = _PACKAGE / "report/page.py" in files
    templates = {page for file in files for page in file.parent.glob("*.html")} if renders else set()
    return sorted(file.relative_to(_PACKAGE).as_posix() for file in files | templates)


def plugin_digest(module: str) -> str:
    """Of a plugin's file, and of the files beside it, or in its package, that it imports."""
    file = Path(sys.modules[module].__file__ or "").resolve()
    depth = module.count(".") + 1 if file.name == "__init__.py" else module.count(".")
    top = file.parents[depth]
    # Beside an installed plugin lie all the other packages.
    installed = top.name in ("site-packages", "dist-packages")
    files = _reachable([file], top, module.partition(".")[0] if installed else "")
    return digest({found.relative_to(top).as_posix(): found.read_bytes().hex() for found in files})


def _reachable(starts: Iterable[Path], top: Path, package: str = "quakemill") -> set[Path]:
    """By imports of modules under ``top``: those of ``package``, or all if it is empty."""
    reached, pending = set(), list(starts)
    while pending:
        file = pending.pop()
        if file not in reached and not _has_no_part(file):
            reached.add(file)
            own = [name for name in _imports(file, top, file.read_bytes()) if package in ("", name.partition(".")[0])]
            pending += [found for name in own for found in _files_of(name, top)]
    return reached


def _has_no_part(file: Path) -> bool:
    if not file.is_relative_to(_PACKAGE):
        return False
    return any(fnmatch(file.relative_to(_PACKAGE).as_posix(), pattern) for pattern in _NO_PART_IN_RESULTS)


def _files_of(module: str, top: Path) -> list[Path]:
    place = top.joinpath(*module.split("."))
    return [file for file in (place.with_suffix(".py"), place / "__init__.py") if file.is_file()]


@cache
def _imports(file: Path, top: Path, text: bytes) -> list[str]:
    names = []
    for node in _statements(ast.parse(text).body):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = file.parents[node.level - 1].relative_to(top).parts if node.level else ()
            module = ".".join([*above, *filter(None, [node.module])])
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]  # a name may be a module too
    return names


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """Those inside functions too, but not those that only a type checker reads."""
    for node in body:
        yield node
        if not (isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"):
            for part in ("body", "orelse", "finalbody", "handlers", "cases"):
                yield from _statements(getattr(node, part, []))


def _git_commit(folder: Path) -> str | None:
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def code_version(root: Path) -> dict[str, str | None]:
    """Quakemill's version and commit, and the study's commit. Those that git does not know are None."""
    from importlib import metadata

    origin = json.loads(metadata.distribution("quakemill").read_text("direct_url.json") or "{}")
    editable = origin.get("dir_info", {}).get("editable")
    return {
        "quakemill": metadata.version("quakemill"),
        "commit": _git_commit(_PACKAGE) if editable else origin.get("vcs_info", {}).get("commit_id"),
        "study_commit": _git_commit(root),
        "torch": metadata.version("torch"),
        "seisbench": metadata.version("seisbench"),
    }
