"""What Python files import, and a digest of what they do."""

import ast
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from quakemill.files import digest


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
    while pending:
        file = pending.pop()
        if file not in reached and not skips(file):
            reached.add(file)
            own = [name for name in _imports(file, top, file.read_bytes()) if package in ("", name.partition(".")[0])]
            pending += [found for name in own for found in files_of(name, top)]
    return reached


def files_of(module: str, top: Path) -> list[Path]:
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
