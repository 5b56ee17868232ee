"""Read params.yaml."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events

from quakemill.errors import QuakemillError
from quakemill.files import decode_text, warn_of_code_page
from quakemill.models.settings import SettingsT, parse

MAX_BYTES = 200_000
MAX_DEPTH = 20
MAX_VALUES = 100_000
_WARNED: set[Path] = set()  # a command reads its params.yaml several times


def read_params(path: Path, overrides: dict[str, Any] | None = None) -> dict[str, Any]:
    """The file's content, with ``overrides`` laid over it. Nothing in it is checked or run."""
    with naming(path):
        return _merge(_read_yaml(path), overrides or {})


def read_section(path: Path, key: str, kind: type[SettingsT]) -> SettingsT:
    """One section, checked. This runs no plugin, so it is safe on someone else's study."""
    params = read_params(path)
    with naming(path):
        return parse(kind, params.get(key), key)


def study_plugins(folder: Path) -> list[str]:
    """The plugins that a folder's params.yaml lists. Empty if the folder is no study, or that file is at fault."""
    try:
        listed = read_params(folder / "params.yaml").get("plugins") if (folder / "Snakefile").is_file() else None
    except QuakemillError:
        return []
    return [listed] if isinstance(listed, str) else [str(file) for file in listed] if isinstance(listed, list) else []


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except QuakemillError as error:
        raise QuakemillError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _read_yaml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise QuakemillError("not found. Run this in a study folder, or make one with `quakemill init DIR`.")
    if path.stat().st_size > MAX_BYTES:
        raise QuakemillError(f"is larger than {MAX_BYTES:,} bytes. Check that this is the right file.")
    text, encoding = decode_text(path)
    try:
        _check_depth(text)
        # YAML 1.2, as DVC reads it: 1e-3 is a number, and `no` is text.
        content = YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        cause = getattr(error, "problem", None) or error
        raise QuakemillError(
            f"{place}is not valid YAML ({cause}). Indent with plain spaces, and quote text with : or # in it."
        ) from None
    if not isinstance(content, dict):
        raise QuakemillError("holds no `key: value` lines. `quakemill init DIR` writes an example.")
    _check_expansion(content)
    if encoding == "cp1252" and path.resolve() not in _WARNED:
        _WARNED.add(path.resolve())
        warn_of_code_page(path)
    return content


def _check_depth(text: str) -> None:
    depth = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        if isinstance(event, events.CollectionStartEvent):
            depth += 1
        elif isinstance(event, events.CollectionEndEvent):
            depth -= 1
        if depth > MAX_DEPTH:
            raise QuakemillError(f"is nested more than {MAX_DEPTH} deep. Check the brackets and indentation.")


def _check_expansion(content: dict[str, Any]) -> None:
    pending: list[Any] = [content]
    for _ in range(MAX_VALUES):
        if not pending:
            return
        value = pending.pop()
        pending += value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    raise QuakemillError(f"its aliases expand to more than {MAX_VALUES:,} values. Write the values out.")


def _merge(base: Any, overrides: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(overrides, dict)):
        return overrides
    return base | {key: _merge(base.get(key), value) for key, value in overrides.items()}
