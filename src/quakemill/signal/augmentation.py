"""Changes to a batch of windows that leave their magnitudes as they are. Those of a whole batch work in place."""

import numpy as np

from quakemill.signal.conditioning import dead_channels


def flip_polarity(windows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Negate half of the windows in (batch, 3, time), as the opposite slip would, and say which."""
    flipped = np.flatnonzero(rng.choice([True, False], len(windows)))
    for i in flipped:
        windows[i] *= -1
    return flipped


def rotate_horizontals(windows: np.ndarray, rng: np.random.Generator) -> None:
    """Turn each sensor about the vertical by a random angle."""
    angle = rng.uniform(0, 2 * np.pi, (len(windows), 1)).astype(np.float32)
    north, east = windows[:, 1], windows[:, 2]
    cos, sin = np.cos(angle), np.sin(angle)
    north[:], east[:] = cos * north + sin * east, cos * east - sin * north


def scale_horizontals(windows: np.ndarray, decades: float, rng: np.random.Generator) -> None:
    """Amplify each window's horizontals at random, as the soil under another station would."""
    windows[:, 1:] *= (10 ** rng.normal(0, decades, (len(windows), 1, 1))).astype(np.float32)


def drop_channels(windows: np.ndarray, share: float, rng: np.random.Generator) -> None:
    """Silence one or two channels in a share of the windows, never the last live one."""
    keep = rng.random((len(windows), 3)) < 0.5
    keep[np.arange(len(windows)), rng.integers(3, size=len(windows))] = True
    keep |= rng.random((len(windows), 1)) >= share
    for i in np.flatnonzero(~keep.all(-1)):
        keep[i] |= dead_channels(windows[i].astype(float))[keep[i]].all()
    windows[~keep] = 0


def mirrored(noise: np.ndarray, first: int, last: int) -> np.ndarray:
    """Samples ``first`` up to ``last`` of (3, time), which goes on past both of its ends as its own mirror image."""
    there_and_back = np.hstack([noise[:, :-1], noise[:, :0:-1]])
    return there_and_back.take(np.arange(first, last), axis=1, mode="wrap")
