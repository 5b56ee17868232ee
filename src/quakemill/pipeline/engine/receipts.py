"""What a finished job leaves in its folder: how its result was made, and what that result is."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from quakemill.files import read_versioned, write_json

FORMAT = 3
RECEIPT = "receipt.json"
SET_ASIDE = "receipt.outdated.json"


class Input(NamedTuple):
    """Something that a job reads, and that no job makes."""

    name: str  # as the user wrote it
    digest: str | None  # None if it is not on this machine
    shipped: bool = False  # it comes with Quakemill, so only an upgrade changes it


@dataclass
class Receipt:
    job: str
    digest: str  # of the result, for the jobs that need it
    code: str
    settings: dict[str, Any]  # every value, defaults too
    given: list[str]  # those of the settings that the user set
    needs: dict[str, str | None]  # job -> the digest of its result
    inputs: dict[str, Input]
    files: dict[str, str]  # in the job's folder -> SHA-256
    published: dict[str, str]  # in the study folder -> SHA-256

    def write(self, folder: Path) -> None:
        inputs = {role: found._asdict() for role, found in self.inputs.items()}
        write_json(folder / RECEIPT, {"format": FORMAT} | asdict(self) | {"inputs": inputs})

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Receipt":
        fields = {name: value for name, value in stored.items() if name != "format"}
        fields["inputs"] = {role: Input(**found) for role, found in stored["inputs"].items()}
        return cls(**fields)


def read_stored(folder: Path) -> dict[str, Any] | None:
    """Return the receipt as it is on disk, or None. A later release's is refused, so its result is not overwritten."""
    try:
        json.loads((folder / RECEIPT).read_bytes())
    except (OSError, ValueError):
        return None
    return read_versioned(folder / RECEIPT, FORMAT)
