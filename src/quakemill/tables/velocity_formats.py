"""The velocity models of other programs, as the rows of a table of depth, Vp and Vs."""

import logging
import re
from pathlib import Path

import numpy as np

from quakemill.errors import QuakemillError
from quakemill.log import NOTE
from quakemill.tables.nonlinloc import statements

logger = logging.getLogger(__name__)
Rows = list[tuple[float, float, float]]  # as in a table: if a depth is repeated, speeds change evenly between rows
_USUAL_VP_VS = 1.73
_LAST_GRADIENT_KM = 30  # NonLinLoc's goes on to the bottom of a grid, which its model does not state
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_SEISAN_STATION = re.compile(r".{6}[ \d]{2}[ \d.]{5}[NS][ \d]{3}[ \d.]{5}[EW]")


def read_other_model(path: Path, text: str) -> Rows | None:
    """Return the rows of the model in ``text``, which is the content of ``path``, or None if it has no known format."""
    lines = [line.rstrip() for line in text.splitlines()]
    try:
        return _taup(path) or _nonlinloc(text) or _seisan(path, lines) or _velest(path, lines) or _crh(path, lines)
    except (ValueError, IndexError) as error:
        raise QuakemillError(
            f"{path}: looks like another program's velocity model, but cannot be read ({error}). "
            "Correct it, or give a table of depth, vp and vs."
        ) from error


def _taup(path: Path) -> Rows:
    if path.suffix.lower() not in (".nd", ".tvel"):
        return []
    from obspy.taup.velocity_model import VelocityModel  # it takes half a second

    layers = (VelocityModel.read_nd_file if path.suffix.lower() == ".nd" else VelocityModel.read_tvel_file)(path).layers
    is_solid = layers["top_s_velocity"] > 0
    below_sea = np.maximum.accumulate(is_solid)
    above_core = ~np.maximum.accumulate(below_sea & ~is_solid)
    rows = [
        (layer[f"{side}_depth"], layer[f"{side}_p_velocity"], layer[f"{side}_s_velocity"])
        for layer in layers[below_sea & above_core]
        for side in ("top", "bot")
    ]
    return [*rows, rows[-1]]


def _nonlinloc(text: str) -> Rows:
    """Read the LAYER statements: the top, then the speed there and its gradient for P and for S."""
    found = [words for _, words in statements(text, "LAYER") if re.fullmatch(_NUMBER, words[0])]
    layers = np.array([words[:5] for words in found], float).reshape(len(found), 5)
    if not layers[:, [2, 4]].any():
        return [(top, vp, vs) for top, vp, _, vs, _ in layers]
    heights = np.diff(layers[:, 0], append=layers[-1, 0] + _LAST_GRADIENT_KM)
    rows = [
        (top + down, vp + down * p_gradient, vs + down * s_gradient)
        for (top, vp, p_gradient, vs, s_gradient), height in zip(layers, heights, strict=True)
        for down in (0, height)
    ]
    return [*rows, rows[-1]]


def _seisan(path: Path, lines: list[str]) -> Rows:
    """Read STATION0.HYP: after the stations and a blank line come Vp, depth and perhaps Vs, and then Vp/Vs."""
    stations = [number for number, line in enumerate(lines) if _SEISAN_STATION.match(line)]
    if not stations and not any(line.upper().startswith("RESET TEST") for line in lines):
        return []
    rest = "\n".join(lines[max(stations, default=0) :])
    layers, control = re.split(r"\n{2,}", rest)[1:3]
    stated = control.partition("\n")[0][15:20].strip()
    ratio = float(stated) if stated else _assumed_ratio(path)
    rows = []
    for line in layers.splitlines():
        numbers = re.findall(_NUMBER, re.split(r"[A-Za-z!]", line)[0])
        vp, depth, vs = map(float, [*numbers, 0][:3])
        rows.append((depth, vp, vs or vp / ratio))
    return rows


def _velest(path: Path, lines: list[str]) -> Rows:
    """Read a title, and then for P and perhaps for S the count of layers, each with its speed, top and damping."""
    rest, blocks = [line for line in lines[1:] if line], []
    while rest and (count := re.fullmatch(r"\s*(\d+)(\s+[A-Za-z(].*)?", rest[0])):
        block, rest = rest[1 : 1 + int(count[1])], rest[1 + int(count[1]) :]
        if len(block) < int(count[1]):
            raise ValueError(f"it announces {count[1]} layers, and has {len(block)}")
        blocks.append(np.array([line.split()[:2] for line in block], float).T)
    if not blocks:
        return []
    vp, p_tops = blocks[0]
    vs, s_tops = blocks[1] if len(blocks) > 1 else (vp / _assumed_ratio(path), p_tops)
    if (np.diff(p_tops) < 0).any() or (np.diff(s_tops) < 0).any():
        raise ValueError("its layers are not in order of depth")

    def speed_at(depth: float, speeds: np.ndarray, tops: np.ndarray) -> float:
        return speeds[max(int(np.searchsorted(tops, depth, "right")) - 1, 0)]

    return [(top, speed_at(top, vp, p_tops), speed_at(top, vs, s_tops)) for top in np.union1d(p_tops, s_tops)]


def _crh(path: Path, lines: list[str]) -> Rows:
    """Read Hypoinverse's title, and then Vp and the top of each layer, in five columns each."""
    cells = [line.split() if len(line.split()) == 2 else [line[:5], line[5:]] for line in lines[1:] if line]
    if not cells or not all(re.fullmatch(_NUMBER, cell.strip()) for row in cells for cell in row):
        return []
    if re.fullmatch(rf"(\s*{_NUMBER})+", lines[0]) or float(cells[0][1]) > 0 or float(cells[0][0]) <= 0:
        return []  # a table without a header, or one whose depths come first
    ratio = _assumed_ratio(path)
    implied = 1 if any("." in cell for row in cells for cell in row) or float(cells[0][0]) < 14 else 100  # as in F5.2
    return [(float(top) / implied, float(vp) / implied, float(vp) / implied / ratio) for vp, top in cells]


def _assumed_ratio(path: Path) -> float:
    logger.log(
        NOTE, f"{path}: has no S speeds, so Vp/Vs is {_USUAL_VP_VS}. For another, give a table of depth, vp and vp/vs."
    )
    return _USUAL_VP_VS
