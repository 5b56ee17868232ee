"""The settings that a job ran with, each with its default and with whether the user set it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python

from quakemill.models.settings import Settings


class Choice(NamedTuple):
    """A new setting's ``default`` must keep the old behaviour: results from before it are taken to have had that."""

    value: Any
    default: Any = None
    given: bool = True


Choices = dict[str, Choice]


def choices_at(config: Settings, key: str) -> Choices:
    """The setting with this dotted key, or all those below it."""
    *above, last = key.split(".")
    section: Any = config
    for part in above:
        section = section[part] if isinstance(section, dict) else getattr(section, part)
    return choices_in(section[last], key) if isinstance(section, dict) else dict(_field(section, last, key))


def choices_in(section: Settings, key: str) -> Choices:
    return {k: choice for name in type(section).model_fields for k, choice in _field(section, name, f"{key}.{name}")}


def _field(section: Settings, name: str, key: str) -> Iterator[tuple[str, Choice]]:
    value, field = getattr(section, name), type(section).model_fields[name]
    if isinstance(value, Settings):
        yield from choices_in(value, key).items()
    elif isinstance(value, dict) and value and all(isinstance(item, Settings) for item in value.values()):
        for item_name, item in value.items():
            yield from choices_in(item, f"{key}.{item_name}").items()
    else:
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        yield key, Choice(to_jsonable_python(value), to_jsonable_python(default), name in section.model_fields_set)


def is_below(key: str, section: str) -> bool:
    return f"{key}.".startswith(f"{section}.")
