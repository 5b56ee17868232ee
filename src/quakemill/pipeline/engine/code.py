"""Which code made a result: the files that a step's function imports, and those that they import."""

import ast
import json
import subprocess
from collections.abc import Iterable, Iterator
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any

from quakemill.files import digest
from quakemill.models.registry import Architecture

_PACKAGE = Path(__file__).parents[2]
# These cannot change a result, or do so only through settings, which a receipt holds. So a new option is no change.
_NO_PART_IN_RESULTS = (
    *("__init__.py", "errors.py", "files.py", "layout.py", "locks.py", "log.py", "resources.py"),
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
    starts = [file for module in modules for file in _files_of(module, _PACKAGE.parent)]
    files = _reachable(starts, _PACKAGE.parent, "quakemill", left_out)
    renders = _PACKAGE / "report/page.py" in files
    templates = {page for file in files for page in file.parent.glob("*.html")} if renders else set()
    return sorted(file.relative_to(_PACKAGE).as_posix() for file in files | templates)


def settings_code() -> list[str]:
    """Return the code that a plugin's options are built on."""
    return [(_PACKAGE / "models" / name).read_text("utf-8") for name in ("options.py", "settings.py")]


def plugin_digest(architecture: Architecture) -> str:
    """Return a digest of a plugin's file, and of the files beside it, or in its package, that it imports."""
    module, file = architecture.module, Path(architecture.file or "").resolve()
    depth = module.count(".") + 1 if file.name == "__init__.py" else module.count(".")
    top = file.parents[depth]
    # Beside an installed plugin lie all the other packages.
    installed = top.name in ("site-packages", "dist-packages")
    files = _reachable([file], top, module.partition(".")[0] if installed else "")
    return digest({found.relative_to(top).as_posix(): found.read_bytes().hex() for found in files})


@cache
def _file_digest(file: Path) -> str:
    return digest(_syntax(_parse(file.read_bytes())) if file.suffix == ".py" else file.read_text("utf-8"))


@cache
def _parse(text: bytes) -> ast.Module:
    return ast.parse(text)


def _syntax(node: Any) -> Any:
    """Return a syntax tree as lists. Unlike `ast.dump`, this is the same in every Python."""
    if isinstance(node, list):
        return [
            _syntax(part) for part in node if not isinstance(part, ast.Expr) or type(part.value) is not ast.Constant
        ]
    if isinstance(node, ast.JoinedStr):  # some Pythons put empty strings among its parts
        return _syntax([part for part in node.values if getattr(part, "value", None) != ""])
    if not isinstance(node, ast.AST):
        return repr(node)
    return [
        type(node).__name__,
        *([name, _syntax(value)] for name, value in ast.iter_fields(node) if value not in (None, [])),
    ]


def _reachable(starts: Iterable[Path], top: Path, package: str, left_out: tuple[str, ...] = ()) -> set[Path]:
    """Follow the imports of modules under ``top``: those of ``package``, or all if it is empty."""
    reached, pending = set(), list(starts)
    while pending:
        file = pending.pop()
        name = file.relative_to(_PACKAGE).as_posix() if file.is_relative_to(_PACKAGE) else ""
        if file not in reached and not any(fnmatch(name, pattern) for pattern in (*_NO_PART_IN_RESULTS, *left_out)):
            reached.add(file)
            own = [name for name in _imports(file, top, file.read_bytes()) if package in ("", name.partition(".")[0])]
            pending += [found for name in own for found in _files_of(name, top)]
    return reached


def _files_of(module: str, top: Path) -> list[Path]:
    place = top.joinpath(*module.split("."))
    return [file for file in (place.with_suffix(".py"), place / "__init__.py") if file.is_file()]


@cache
def _imports(file: Path, top: Path, text: bytes) -> list[str]:
    names = []
    for node in _statements(_parse(text).body):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = file.parents[node.level - 1].relative_to(top).parts if node.level else ()
            module = ".".join([*above, *filter(None, [node.module])])
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]  # a name may be a module too
    return names


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """Yield the statements, also those inside functions, but none that only a type checker reads."""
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
    """Return the versions of the code, and the commit of the study at ``root``. What git does not know is None."""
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
