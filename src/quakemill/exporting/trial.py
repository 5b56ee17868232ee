"""The windows on which an export is compared with its model, and that comparison."""

from collections.abc import Mapping

import numpy as np

from quakemill.errors import QuakemillError
from quakemill.models.card import Card
from quakemill.signal.constants import SAMPLING_RATE

TOLERANCE = 1e-3  # in magnitude and in probability, and as a share of a distance


def trial_windows(card: Card, count: int, samples: int) -> np.ndarray:
    """Return float32 (count, 3, samples): noise with a P and an S, at amplitudes across the model's training range."""
    rng, time = np.random.default_rng(0), np.arange(samples) / SAMPLING_RATE
    p = rng.uniform(0.1, 0.3, (count, 1, 1)) * min(time[-1], 30)
    s = p + rng.uniform(1, 6, p.shape)
    envelope = 0.02 + sum(size * (time > at) * np.exp(-np.abs(time - at) / 1.5) for size, at in ((0.4, p), (1, s)))
    windows = rng.normal(size=(count, 3, samples)) * envelope
    peaks = np.logspace(*card.ranges.get("log_peak", (-7, -3)), count)[:, None, None]
    return (windows / np.abs(windows).max((1, 2), keepdims=True) * peaks).astype(np.float32)


def largest_difference(exported: Mapping[str, np.ndarray], own: Mapping[str, np.ndarray], name: str) -> float:
    """Return the largest difference over all outputs. Raise if it is above `TOLERANCE`."""
    differences = {}
    for output, expected in own.items():
        scale = np.abs(expected) if output == "distance_km" else 1
        same_shape = exported[output].shape == expected.shape
        differences[output] = float((np.abs(exported[output] - expected) / scale).max()) if same_shape else np.inf
        if not differences[output] <= TOLERANCE:  # NaN too
            raise QuakemillError(
                f"{name}: cannot be exported, since the export's `{output}` differs from the model's by "
                f"{differences[output]:.2g}. Nothing was written."
            )
    return max(differences.values())
