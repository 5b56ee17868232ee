"""Changes to a batch of windows that leave their magnitudes as they are."""

import numpy as np

from quakemill.signal.conditioning import dead_channels


def flip_polarity(windows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Negate half of the windows in (batch, 3, time), as the opposite slip would."""
    return windows * rng.choice(np.array([-1, 1], np.float32), (len(windows), 1, 1))


def rotate_horizontals(windows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Turn each sensor about the vertical by a random angle."""
    angle = rng.uniform(0, 2 * np.pi, (len(windows), 1)).astype(np.float32)
    vertical, north, east = windows.transpose(1, 0, 2)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([vertical, cos * north + sin * east, cos * east - sin * north], axis=1)


def drop_channels(windows: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Silence one or two channels in a share of the windows, never the last live one."""
    keep = rng.random((len(windows), 3)) < 0.5
    keep[np.arange(len(windows)), rng.integers(3, size=len(windows))] = True
    keep |= rng.random((len(windows), 1)) >= share
    for i in np.flatnonzero(~keep.all(-1)):
        keep[i] |= dead_channels(windows[i].astype(float))[keep[i]].all()
    return windows * keep[..., None]
