"""Read params.yaml, and check all of it before any job starts."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events

from quakemill.config.entries import study_entries
from quakemill.config.schema import Config
from quakemill.errors import QuakemillError
from quakemill.files import text_encoding
from quakemill.models.settings import parse

MAX_BYTES = 200_000
MAX_DEPTH = 20
MAX_VALUES = 100_000


def load_config(path: Path, overrides: dict[str, Any] | None = None) -> Config:
    try:
        config = parse(Config, _merge(_read_yaml(path), overrides or {}))
        study_entries(config)
    except QuakemillError as error:
        raise QuakemillError(f"{path}: {error}") from None
    return config


def _read_yaml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise QuakemillError("not found. Run this in a study folder, or make one with `quakemill init DIR`.")
    if path.stat().st_size > MAX_BYTES:
        raise QuakemillError(f"is larger than {MAX_BYTES:,} bytes. Check that this is the right file.")
    try:
        text = path.read_text(text_encoding(path))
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
    return content


def _check_depth(text: str) -> None:
    depth = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        depth += isinstance(event, events.CollectionStartEvent) - isinstance(event, events.CollectionEndEvent)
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
