"""One line of `quakemill check`."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    level: Literal["ok", "warning", "FAILED"]
    topic: str
    text: str
