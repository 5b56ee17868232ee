"""Slide a picker over ground motion."""

from collections.abc import Callable, Mapping

import numpy as np

from quakemill.models.network import SCREEN_STEP, Network
from quakemill.models.quick import QuickPicker
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.signal.window import cut_windows
from quakemill.waveforms.motion import Motion

_BATCH = 32
# A quick probability this far below a threshold is checked exactly. bfloat16 is off by about 0.01.
_SHARE_OF_THRESHOLD, _MARGIN = 0.75, 0.05
# A screen gives the probability to expect. Where that is a tenth of a threshold, at most a tenth of places reach it.
_SCREEN_SHARE = 0.1
_LOWEST_SCREENED = 0.05  # below this threshold a screen would let all through
_SCREEN_OVERLAP_S = 4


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
        saves_work = bool(thresholds) and model.device.type == "cpu"
        self._screens = saves_work and model.has_screen and min(self.thresholds.values()) >= _LOWEST_SCREENED
        self._quick = QuickPicker(model) if saves_work and model.has_quick_pass else None
        self._exact: Callable[[np.ndarray], np.ndarray] = QuickPicker(model, exact=True) if self._quick else self._whole
        # A network is least sure at the ends of its window.
        place = np.arange(model.card.window.samples, dtype=np.float32)
        self._weight = np.clip(np.minimum(place / SAMPLING_RATE, place[::-1] / (5 * SAMPLING_RATE)), 1e-3, 1)

    def probabilities(self, motion: Motion, first: int, last: int) -> dict[str, np.ndarray]:
        """Each of the model's curves, over all of ``motion`` but computed only from ``first`` to ``last``."""
        length, total = len(self._weight), motion.samples.shape[-1]
        starts = _grid(motion, first, last, length, length // (2 * SAMPLING_RATE))
        if self._screens:
            return dict(zip(self.model.curves, self._screened(motion, first, last, starts), strict=True))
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

    def _screened(self, motion: Motion, first: int, last: int, starts: np.ndarray) -> np.ndarray:
        """Exact curves where the screen expects a pick and wherever else one turns up there, and 0 elsewhere."""
        length, total = len(self._weight), motion.samples.shape[-1]
        values = np.zeros((len(starts), len(self.model.curves), length), np.float32)
        rows = [self.model.curves.index(name) for name in self.thresholds]
        limits = np.array(list(self.thresholds.values()))[:, None] * self._weight
        marked, done = self._promising(motion, first, last), np.zeros(len(starts), bool)
        while (wanted := _holding(marked, starts - SAMPLING_RATE, length + SAMPLING_RATE + 1) & ~done).any():
            values[wanted] = self._run(self._exact, motion, starts[wanted])
            done |= wanted
            for start, weighted in zip(starts[wanted].tolist(), values[wanted], strict=True):
                marked[start : start + length] |= (weighted[rows] >= limits).any(0)[: total - start]
        return self._blend(values[done], starts[done], total)

    def _promising(self, motion: Motion, first: int, last: int) -> np.ndarray:
        """The samples at which the screen cannot rule out a pick."""
        assert self._quick
        length, total = len(self._weight), motion.samples.shape[-1]
        starts = _grid(motion, first, last, length, length // SAMPLING_RATE - _SCREEN_OVERLAP_S)
        marked, limit = np.zeros(total + 2 * length, bool), _SCREEN_SHARE * min(self.thresholds.values())
        for batch in (starts[i : i + _BATCH] for i in range(0, len(starts), _BATCH)):
            windows, steps = np.nonzero(self._quick.screen(windows_at(self.model, motion, batch)) >= limit)
            marked[(batch[windows] + SCREEN_STEP * steps)[:, None] + np.arange(SCREEN_STEP)] = True
        return marked[:total]

    def _whole(self, windows: np.ndarray) -> np.ndarray:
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


def _grid(motion: Motion, first: int, last: int, length: int, stride_s: int) -> np.ndarray:
    """Where windows start: at absolute times, so that a result does not depend on how an archive was cut up."""
    total, offset = motion.samples.shape[-1], round(-motion.start % stride_s * SAMPLING_RATE)
    grid = np.arange(offset - 2 * stride_s * SAMPLING_RATE, total, stride_s * SAMPLING_RATE)
    starts = np.unique(np.clip(grid[(grid < last) & (grid + length > first)], 0, max(total - length, 0)))
    return starts[_holding(motion.pickable, starts, length)]


def _holding(marked: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Which windows hold a marked sample."""
    return np.array([marked[max(start, 0) : start + length].any() for start in starts.tolist()], bool)
