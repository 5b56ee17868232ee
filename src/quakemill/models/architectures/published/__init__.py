"""One of SeisBench's pickers with its published weights, named as `seisbench:PhaseNet/NAME` or `.../PATH`."""

import re
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field

from quakemill.errors import QuakemillError, suggest
from quakemill.models.options import MonitoringOptions
from quakemill.models.registry import builtin

ARCHITECTURE = "seisbench"
PREFIX = "seisbench:"
# Those of SeisBench's models that give P and S from one station.
PICKERS = (
    *("PhaseNet", "PhaseNetLight", "VariableLengthPhaseNet", "EQTransformer", "OBSTransformer", "EQTP"),
    *("BasicPhaseAE", "GPD", "Skynet", "LFEDetect", "DKPN"),
)
UNKNOWN_EVENTS = "its training events are unknown"
_EXTRAS = ("highpass", "lowpass", "version")


@builtin(ARCHITECTURE, "PublishedPicker", task="monitoring", gives_magnitude=False, listed=False)
class PublishedOptions(MonitoringOptions):
    """All of these come from the reference and its settings file."""

    amplitude: Literal["none"] = Field("none", description="It sees only the shape of the motion.")
    picker: Literal[PICKERS] = Field("PhaseNet", description="SeisBench's class.")  # type: ignore[valid-type]
    model_args: dict[str, Any] = Field({}, description="The arguments that build it.")
    default_args: dict[str, Any] = Field({}, description="Its default arguments for `annotate`.")
    highpass_hz: float | None = Field(None, description="The corner of a high-pass before it.")
    lowpass_hz: float | None = Field(None, description="The corner of a low-pass before it.")


class Reference(NamedTuple):
    picker: str
    weights: str  # a name in SeisBench's repository, or a path without its suffix
    highpass_hz: float | None = None
    lowpass_hz: float | None = None
    version: str | None = None

    def files(self, root: Path) -> tuple[Path, Path] | None:
        """The settings and the weights, or None for a name in SeisBench's repository."""
        stem, version = root / Path(self.weights).expanduser(), f".v{self.version}" if self.version else ""
        settings, weights = (Path(f"{stem}{suffix}{version}") for suffix in (".json", ".pt"))
        is_name = re.fullmatch(r"\w[\w.-]*", self.weights) and not (settings.exists() or weights.exists())
        return None if is_name else (settings, weights)


def is_published(reference: object) -> bool:
    return str(reference).startswith(PREFIX)


def parse_reference(text: str) -> Reference:
    """``seisbench:PICKER/WEIGHTS``, with any of ``@highpass=1,lowpass=45,version=2`` after it."""
    match = re.fullmatch(rf"{PREFIX}(\w+)/(.+?)(?:\.pt|\.json)?(?:@(\w+=[^/]*))?", text)
    if not match:
        raise QuakemillError(f"{text}: write it as {PREFIX}PhaseNet/NAME, or {PREFIX}PhaseNet/PATH for saved files.")
    pickers = {name.lower(): name for name in PICKERS}
    if match[1].lower() not in pickers:
        raise QuakemillError(
            f"{text}: {match[1]} is not a SeisBench model that picks P and S at one station. "
            + suggest(match[1], PICKERS)
        )
    extras = dict(part.partition("=")[::2] for part in match[3].split(",")) if match[3] else {}
    for key in extras.keys() - _EXTRAS:
        raise QuakemillError(f"{text}: '{key}' is not known. {suggest(key, _EXTRAS)}")
    highpass, lowpass = _corner(text, extras.get("highpass"), 0.01, 20), _corner(text, extras.get("lowpass"), 1, 49.9)
    if highpass and lowpass and highpass >= lowpass:
        raise QuakemillError(f"{text}: these filters leave nothing. Give a lowpass above the highpass.")
    return Reference(pickers[match[1].lower()], match[2], highpass, lowpass, extras.get("version"))


def _corner(text: str, given: str | None, lowest: float, highest: float) -> float | None:
    if given is None:
        return None
    if not re.fullmatch(r"\d*\.?\d+", given) or not lowest <= float(given) <= highest:
        raise QuakemillError(f"{text}: '{given}' is no corner of that filter. Give {lowest:g} to {highest:g}, in Hz.")
    return float(given)
