"""What a monitoring network is taught at each sample. NaN is 'not known', and is masked in the loss."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quakemill.errors import QuakemillError
from quakemill.signal.constants import SAMPLING_RATE

CURVES = ("detection", "P", "S")
_LONGEST_REACH_S = 10
_STEPS_IN_A_SAMPLE = 64  # since a pick may lie between two samples


def gaussian_label(seconds: np.ndarray, phase: str) -> np.ndarray:
    """Return the usual label at these seconds after a pick: a Gaussian with a deviation of 0.1 s, and 0.5 s wide."""
    return np.exp(-0.5 * (seconds / 0.1) ** 2) * (np.abs(seconds) <= 0.25)


class LabelShape(NamedTuple):
    """A pick's label, tabulated so that a shape of the user's own is drawn as quickly as the usual one."""

    heights: np.ndarray
    first: float  # the samples from the pick to the first height
    step: float


def tabulate_labels(label: Callable[[np.ndarray, str], np.ndarray] = gaussian_label) -> tuple[LabelShape, LabelShape]:
    """Return the shapes of P and of S, from a function like `gaussian_label`."""
    reach = _LONGEST_REACH_S * SAMPLING_RATE * _STEPS_IN_A_SAMPLE
    offsets, shapes = np.arange(-reach, reach + 1) / _STEPS_IN_A_SAMPLE, []
    for phase in CURVES[1:]:
        heights = np.asarray(label(offsets / SAMPLING_RATE, phase), float)
        if heights.shape != offsets.shape or not (heights.min() >= 0 and 0 < heights.max() <= 1):
            raise QuakemillError("`pick_label` must give a height from 0 to 1 for each time, and not 0 for all.")
        first, last = np.flatnonzero(heights)[[0, -1]]
        shapes.append(LabelShape(heights[first : last + 1].copy(), offsets[first], 1 / _STEPS_IN_A_SAMPLE))
    return shapes[0], shapes[1]


def curve_labels(
    p: np.ndarray, s: np.ndarray, is_noise: np.ndarray, samples: int, shapes: tuple[LabelShape, LabelShape]
) -> np.ndarray:
    """(batch, 3, samples) from picks in window samples, which may be NaN or lie outside the window.

    Detection is 1 from P to P + 2 (S − P). Without an S pick, S and detection are unknown from P on.
    Without a P pick, P and detection are unknown throughout.
    """
    from quakemill.signal.kernels import draw_detection, draw_picks

    labels, p, s = np.zeros((len(p), len(CURVES), samples), np.float32), np.asarray(p, float), np.asarray(s, float)
    draw_picks(p, *shapes[0], labels, 1)
    draw_picks(s, *shapes[1], labels, 2)
    draw_detection(p, s, np.asarray(is_noise, bool), labels)
    return labels
