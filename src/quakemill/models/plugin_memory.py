"""What a study's plugins said of their options, so that planning need not run them, and so import torch.

The memory holds for one params.yaml and one text of the plugins. In their place it registers stand-ins, which know
each set of options that the plan asks about, and no network. A job that is about to run loads the real ones.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, create_model
from pydantic_core import to_jsonable_python

from quakemill.errors import QuakemillError
from quakemill.files import read_json, write_json
from quakemill.models.options import NetworkOptions
from quakemill.models.registry import Architecture, add_from_plugin, from_plugins

_TRAITS = ("module", "file", "task", "gives_magnitude", "plugin")
Digest = Callable[[Architecture], str]  # of a plugin's code


class _RememberedOptions(NetworkOptions):
    _recipe: dict[str, Any]
    _columns: tuple[str, ...]

    def recipe(self) -> dict[str, Any]:
        return self._recipe

    def columns(self) -> tuple[str, ...]:
        return self._columns


def remember_plugins(path: Path, key: str, code_of: Digest) -> None:
    """Store, under ``key``, the plugins that are loaded, with every set of options that they have been given."""
    described = {}
    for name, architecture in from_plugins().items():
        parsed, fields = architecture.parsed_options, architecture.options.model_fields
        if any(isinstance(value, BaseModel | dict) for options in parsed.values() for _, value in options):
            return  # a receipt lists nested options one by one, and a stand-in could not
        described[name] = {trait: getattr(architecture, trait) for trait in _TRAITS} | {
            "code": code_of(architecture),
            "defaults": {option: field.get_default(call_default_factory=True) for option, field in fields.items()},
            "parsed": {
                given: [dict(options), options.recipe(), options.columns()] for given, options in parsed.items()
            },
        }
    with suppress(OSError, ValueError):  # then they are run again next time
        if described:
            write_json(path, {"key": key, "architectures": to_jsonable_python(described)})


def recall_plugins(path: Path, key: str, code_of: Digest) -> bool:
    """Register stand-ins and return True, if ``path`` was stored under ``key`` and no plugin has changed since."""
    try:
        memory = read_json(path)
        known = {name: (_stand_in(name, told), told["code"]) for name, told in memory["architectures"].items()}
        if from_plugins() or memory["key"] != key or any(code_of(one) != code for one, code in known.values()):
            return False
    except (QuakemillError, OSError, SyntaxError):
        return False
    for name, (architecture, _) in known.items():
        add_from_plugin(name, architecture)
    return True


def _stand_in(name: str, told: dict[str, Any]) -> Architecture:
    fields: dict[str, Any] = {option: (Any, default) for option, default in told["defaults"].items()}
    schema = create_model(name, __base__=_RememberedOptions, **fields)
    architecture = Architecture(load=None, options=schema, **{trait: told[trait] for trait in _TRAITS})
    for given, (values, recipe, columns) in told["parsed"].items():
        options = architecture.parsed_options[given] = schema.model_construct(**values)
        options._recipe, options._columns = recipe, tuple(columns)  # noqa: SLF001
    return architecture
