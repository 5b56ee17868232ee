"""What a monitoring network is taught at each sample. NaN is 'not known', and is masked in the loss."""

import numpy as np

from quakemill.signal.constants import SAMPLING_RATE

CURVES = ("detection", "P", "S")
_HALF_WIDTH = 0.25 * SAMPLING_RATE
_SIGMA = 0.1 * SAMPLING_RATE


def curve_labels(p: np.ndarray, s: np.ndarray, is_noise: np.ndarray, samples: int) -> np.ndarray:
    """(batch, 3, samples) from picks in window samples, which may be NaN or lie outside the window.

    Detection is 1 from P to P + 2 (S − P), and a pick is a Gaussian 0.5 s wide. Without an S pick, S and
    detection are unknown from P on. Without a P pick, P and detection are unknown throughout.
    """
    time = np.arange(samples, dtype=np.float32)
    p, s = p.astype(np.float32)[:, None], s.astype(np.float32)[:, None]
    labels = np.stack([(time >= p) & (time <= p + 2 * (s - p)), _bump(time - p), _bump(time - s)], 1)
    no_p, no_s = np.broadcast_to(np.isnan(p), (len(p), samples)), np.isnan(s) & ~(time < p)
    labels[np.stack([no_p | no_s, no_p, no_s], 1) & ~is_noise[:, None, None]] = np.nan
    return labels


def _bump(offset: np.ndarray) -> np.ndarray:
    near = np.abs(offset) <= _HALF_WIDTH
    bump = np.zeros(offset.shape, np.float32)
    bump[near] = np.exp(-0.5 * (offset[near] / _SIGMA) ** 2)
    return bump
