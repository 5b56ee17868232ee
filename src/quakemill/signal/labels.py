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
    from quakemill.signal.kernels import draw_labels

    labels = np.zeros((len(p), len(CURVES), samples), np.float32)
    draw_labels(p.astype(float), s.astype(float), is_noise.astype(bool), _SIGMA, _HALF_WIDTH, labels)
    return labels
