"""Slide a picker over ground motion."""

import numpy as np
from scipy import ndimage

from quakemill.models.network import Network
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.signal.window import cut_windows
from quakemill.waveforms.motion import Motion

_STRIDE_S = 15
_BATCH = 32
_EDGE_SAMPLES = SAMPLING_RATE // 2


def windows_at(model: Network, motion: Motion, starts: np.ndarray) -> np.ndarray:
    """The model's windows from these samples on. Gaps are 0, as they are in training."""
    window, present = model.card.window, motion.has_data
    windows = cut_windows([motion.samples] * len(starts), starts, window.samples, window.highpass_hz)
    if not present.all():
        windows *= present[np.clip(starts[:, None] + np.arange(window.samples), 0, len(present) - 1)][:, None]
    return windows


def probabilities(model: Network, motion: Motion, first: int, last: int) -> dict[str, np.ndarray]:
    """Each of the model's curves, over all of ``motion`` but computed only from ``first`` to ``last``."""
    length, total = model.card.window.samples, motion.samples.shape[-1]
    # On a grid of absolute time, so that a result does not depend on how an archive was cut up.
    offset = round(-motion.start % _STRIDE_S * SAMPLING_RATE)
    grid = np.arange(offset - 2 * _STRIDE_S * SAMPLING_RATE, total, _STRIDE_S * SAMPLING_RATE)
    starts = np.unique(np.clip(grid[(grid < last) & (grid + length > first)], 0, max(total - length, 0)))
    usable = pickable(motion)
    starts = starts[[usable[start : start + length].any() for start in starts]] if len(starts) else starts

    # A network is least sure at the ends of its window.
    place = np.arange(length)
    weight = np.clip(np.minimum(place / SAMPLING_RATE, place[::-1] / (5 * SAMPLING_RATE)), 1e-3, 1)
    sums, weights = np.zeros((len(model.curves), total + length)), np.zeros(total + length)
    for batch in (starts[i : i + _BATCH] for i in range(0, len(starts), _BATCH)):
        curves = np.stack(list(model.estimate(windows_at(model, motion, batch)).curves.values()), 1)
        for start, values in zip(batch, curves, strict=True):
            sums[:, start : start + length] += values * weight
            weights[start : start + length] += weight
    mean = (sums / np.maximum(weights, 1e-9))[:, :total].astype(np.float32)
    return dict(zip(model.curves, mean, strict=True))


def pickable(motion: Motion) -> np.ndarray:
    """The samples that are at least 0.5 s from the start or end of any channel's data."""
    edges = np.diff(motion.present, prepend=False, append=False).any(0)
    near = ndimage.maximum_filter1d(edges, 2 * _EDGE_SAMPLES + 1)[:-1]
    # Where every channel is flat there is nothing to pick, and z-scoring would only blow up rounding errors.
    moving = np.abs(np.diff(motion.samples, 2, prepend=0, append=0)).max(0) > 1e-12 * np.abs(motion.samples).max()
    return motion.has_data & ~near & ndimage.maximum_filter1d(moving, 4 * SAMPLING_RATE + 1)
