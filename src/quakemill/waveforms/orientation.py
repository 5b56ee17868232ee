"""Turn a sensor's channels to Z, N and E."""

from typing import NamedTuple

import numpy as np

from quakemill.signal.conditioning import order_fault
from quakemill.waveforms.metadata.epochs import direction_by_name
from quakemill.waveforms.metadata.reading import Reading

_HORIZONTALS = str.maketrans("RTXY", "1221")  # at right angles, in unknown directions
_RIGHT_ANGLES = 0.9  # the least singular value of directions that are 10° from them
_INDEPENDENT = 0.3


class Orientation(NamedTuple):
    """By ``matrix`` if the inventory can be followed, and else by the components' ``names``."""

    matrix: np.ndarray | None
    names: str
    certain: bool
    remark: str = ""


class NotOrientableError(Exception):
    """The message gives the cause and the cure."""


def orientation(components: list[str], readings: list[Reading]) -> Orientation:
    if not all(components):
        raise NotOrientableError("has a channel without a name. Name each like HHZ, HHN and HHE, with --rename")
    if len(components) > 3:
        raise NotOrientableError(f"has the components {', '.join(components)}. Keep one set of three")
    names = _usual_names("".join(components))
    by_name = not order_fault(names) and not set(names) - set("ZNE12")
    stated = [reading.direction for reading in readings]
    doubt = next((reading.direction_doubt for reading in readings if reading.direction_doubt), "")
    directions = [known or direction_by_name(name) for known, name in zip(stated, names, strict=True)]
    if any(stated) and all(directions) and not doubt:
        rows = np.array(directions)
        # An inventory in which Z lies flat, or N or E stands upright, was filled in with defaults.
        upright = all(
            c not in "ZNE" or (abs(up) > 0.7) == (c == "Z") for c, up in zip(components, rows[:, 0], strict=True)
        )
        spread = np.linalg.svd(rows, compute_uv=False).min()
        if upright and spread > _RIGHT_ANGLES:
            return Orientation(np.linalg.pinv(rows), names, True)
        doubt = "its directions in the inventory are not at right angles"
        if not upright:
            doubt = "its dips in the inventory contradict its channels' names"
        elif not by_name and spread > _INDEPENDENT:
            return Orientation(np.linalg.pinv(rows), names, False, doubt)
    if not by_name:
        raise NotOrientableError(
            f"has the components {', '.join(components)}, and nothing says which is vertical or how they point. "
            "Give an --inventory that has their azimuths and dips at that time, or name them with --rename"
        )
    return Orientation(None, names, not doubt and not set(names) & set("12"), doubt)


def horizontals(components: list[str], turn: Orientation, channels: np.ndarray) -> dict[str, np.ndarray]:
    """Those of the recorded ``channels`` that lie flat, as they are. Slanted ones are turned to N and E."""
    if turn.matrix is None:
        return {c: row for c, name, row in zip(components, turn.names, channels, strict=True) if name != "Z"}
    upward = np.abs(np.linalg.pinv(turn.matrix)[:, 0])
    if ((upward > 0.2) & (upward < 0.95)).any():
        return dict(zip("NE", turn.matrix[1:] @ channels, strict=True)) if len(components) == 3 else {}
    return {c: row for c, up, row in zip(components, upward, channels, strict=True) if up <= 0.2}


def _usual_names(components: str) -> str:
    """U or V is the vertical, unless it is one of the slanted U, V and W."""
    slanted = set(components) & set("UVW")
    if slanted in ({"U"}, {"V"}) and "Z" not in components:
        components = components.replace(slanted.pop(), "Z")
    return components.translate(_HORIZONTALS)
