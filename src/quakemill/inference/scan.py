"""Slide a picker over ground motion."""

from collections.abc import Callable, Mapping

import numpy as np

from quakemill.models.network import Network
from quakemill.models.quick import QuickPicker
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.signal.window import cut_windows
from quakemill.waveforms.motion import Motion

_BATCH = 32
# A quick probability this far below a threshold is checked exactly. bfloat16 is off by about 0.01.
_SHARE_OF_THRESHOLD, _MARGIN = 0.75, 0.05


def windows_at(model: Network, motion: Motion, starts: np.ndarray) -> np.ndarray:
    """The model's windows from these samples on. Gaps are 0, as they are in training."""
    window, present = model.card.window, motion.has_data
    windows = cut_windows([motion.samples] * len(starts), starts, window.samples, window.highpass_hz)
    if not motion.is_whole:
        windows *= present[np.clip(starts[:, None] + np.arange(window.samples), 0, len(present) - 1)][:, None]
    return windows


class Scanner:
    """With ``thresholds``, a quick pass finds where a pick could be, and only there are the curves exact."""

    def __init__(self, model: Network, thresholds: Mapping[str, float] | None = None) -> None:
        self.model, self.thresholds = model, thresholds or {}
        quick = thresholds and model.has_quick_pass and model.device.type == "cpu"
        self._quick = QuickPicker(model) if quick else None
        # A network is least sure at the ends of its window.
        place = np.arange(model.card.window.samples, dtype=np.float32)
        self._weight = np.clip(np.minimum(place / SAMPLING_RATE, place[::-1] / (5 * SAMPLING_RATE)), 1e-3, 1)

    def probabilities(self, motion: Motion, first: int, last: int) -> dict[str, np.ndarray]:
        """Each of the model's curves, over all of ``motion`` but computed only from ``first`` to ``last``."""
        length, total = len(self._weight), motion.samples.shape[-1]
        # On a grid of absolute time, so that a result does not depend on how an archive was cut up.
        stride_s = length // (2 * SAMPLING_RATE)
        offset = round(-motion.start % stride_s * SAMPLING_RATE)
        grid = np.arange(offset - 2 * stride_s * SAMPLING_RATE, total, stride_s * SAMPLING_RATE)
        starts = np.unique(np.clip(grid[(grid < last) & (grid + length > first)], 0, max(total - length, 0)))
        starts = starts[_holding(motion.pickable, starts, length)]
        values = self._run(self._quick or self._exact, motion, starts)
        mean = self._blend(values, starts, total)
        if self._quick:
            doubtful = np.zeros(total, bool)
            for name, threshold in self.thresholds.items():
                doubtful |= mean[self.model.curves.index(name)] >= min(
                    threshold * _SHARE_OF_THRESHOLD, threshold - _MARGIN
                )
            # From a second before, since a pick's detection is read over the second after it.
            if (again := _holding(doubtful, starts - SAMPLING_RATE, length + SAMPLING_RATE + 1)).any():
                values[again] = self._run(self._exact, motion, starts[again])
                mean = self._blend(values, starts, total)
        return dict(zip(self.model.curves, mean, strict=True))

    def _exact(self, windows: np.ndarray) -> np.ndarray:
        return np.stack(list(self.model.estimate(windows).curves.values()), 1)

    def _run(self, network: Callable[[np.ndarray], np.ndarray], motion: Motion, starts: np.ndarray) -> np.ndarray:
        values = np.empty((len(starts), len(self.model.curves), len(self._weight)), np.float32)
        size = _BATCH if self.model.device.type == "cpu" else 8 * _BATCH  # on a CPU, what fits in the cache
        for i in range(0, len(starts), size):
            windows = windows_at(self.model, motion, starts[i : i + size])
            np.multiply(network(windows), self._weight, out=values[i : i + size])
        return values

    def _blend(self, values: np.ndarray, starts: np.ndarray, total: int) -> np.ndarray:
        length = len(self._weight)
        sums, weights = np.zeros((values.shape[1], total + length), np.float32), np.zeros(total + length, np.float32)
        for start, weighted in zip(starts.tolist(), values, strict=True):
            sums[:, start : start + length] += weighted
            weights[start : start + length] += self._weight
        sums /= np.maximum(weights, 1e-9)
        return sums[:, :total]


def _holding(marked: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Which windows hold a marked sample."""
    return np.array([marked[max(start, 0) : start + length].any() for start in starts.tolist()], bool)
