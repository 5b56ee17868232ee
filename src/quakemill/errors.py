"""The error that users see, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class QuakemillError(Exception):
    """Bad input or an impossible request. The message names the file, the cause and the cure."""


class SettingsError(QuakemillError):
    """The settings are at fault, not the data or the machine: they are invalid, or training diverges."""


class OtherKindError(QuakemillError):
    """A file is not of the kind that was asked for, rather than a faulty one of that kind."""


def private_attribute(owner: object, name: str, package: str) -> Any:
    """Return an attribute for which ``package`` has no public name, and so may drop in any release."""
    if not hasattr(owner, name):
        raise QuakemillError(
            f"this release of {package} has no `{name}`, which Quakemill needs. Upgrade Quakemill, or install the "
            f"release of {package} that its constraints.txt names."
        )
    return getattr(owner, name)


def suggest(given: object, choices: Iterable[str]) -> str:
    """Name the nearest valid choice, and list them all."""
    choices = list(choices)
    nearest = get_close_matches(str(given).lower(), choices, n=1, cutoff=0.4)
    listing = f"Choices: {', '.join(choices)}."
    return f"Did you mean '{nearest[0]}'? {listing}" if nearest else listing
