"""What Python files import, and a digest of what they do."""

import ast
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any, NamedTuple

from quakemill.errors import QuakemillError
from quakemill.files import digest, read_json, write_json

_OWN_TEXT = Path(__file__).read_bytes()


class Analysis(NamedTuple):
    imports: list[str]
    digest: str


def analysed(file: Path, top: Path) -> Analysis:
    """Return what a module under ``top`` imports, and its `syntax_digest`."""
    return _analysed(file, top, file.read_bytes())


@cache
def _analysed(file: Path, top: Path, text: bytes) -> Analysis:
    """It is kept beside the bytecode, since parsing a hundred files would add a second to every job."""
    kept, key = (
        Path(cache_from_source(str(file))).with_suffix(".json"),
        sha256(_OWN_TEXT + bytes(top) + text).hexdigest(),
    )
    with suppress(QuakemillError, KeyError):
        return Analysis(*read_json(kept)[key])
    analysis = Analysis(_imports(file, top, text), syntax_digest(text))
    with suppress(OSError):  # an installation may be read-only
        write_json(kept, {key: analysis})
    return analysis


def syntax_digest(text: bytes) -> str:
    """Return a digest of a Python file's content, in which comments, docstrings and layout have no part."""
    return digest(_syntax(_parse(text)))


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


def reachable(
    starts: Iterable[Path], top: Path, package: str, skips: Callable[[Path], bool] = lambda file: False
) -> set[Path]:
    """Follow the imports of modules under ``top``: those of ``package``, or all if it is empty."""
    reached, pending = set(), list(starts)
    looked_for: set[str] = set()  # most names are imported by many files
    while pending:
        file = pending.pop()
        if file not in reached and not skips(file):
            reached.add(file)
            new = {name for name in analysed(file, top).imports if package in ("", name.partition(".")[0])} - looked_for
            looked_for |= new
            pending += [found for name in new for found in files_of(name, top)]
    return reached


def files_of(module: str, top: Path) -> list[Path]:
    place = top.joinpath(*module.split("."))
    return [file for file in (place.with_suffix(".py"), place / "__init__.py") if file.is_file()]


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
