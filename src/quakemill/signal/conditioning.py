"""Bring a record to 100 Hz, ZNE order and velocity. Nothing here filters inside the band."""

from fractions import Fraction
from functools import cache

import numpy as np
import scipy  # which imports a module when it is first used: `signal` takes a second, and 100 Hz velocity needs none

from quakemill.signal.constants import COMPONENTS, DEAD_DECADES, SAMPLING_RATE

LOWEST_RATE = 10.0
# Only beyond this is the compiled loop used. Its rounding differs, which would change a store's fingerprint.
_CONTINUOUS_SAMPLES = 100_000
_ALIASES = {"1": "N", "2": "E"}


def to_zne(samples: np.ndarray, order: str) -> np.ndarray:
    """Reorder (channels, time) to (3, time). Components 1 and 2 stand in for N and E; absent ones are 0."""
    ordered = np.zeros((3, samples.shape[-1]))
    for letter, channel in zip(order, samples, strict=True):
        letter = _ALIASES.get(letter, letter)
        if letter in COMPONENTS:
            ordered[COMPONENTS.index(letter)] = channel
    return ordered


def order_fault(order: str) -> str | None:
    """Why a component order cannot be brought to ZNE, if it cannot."""
    known = [letter for letter in (_ALIASES.get(c, c) for c in order) if letter in COMPONENTS]
    if "3" in order:
        return "components 1, 2, 3 do not say which is vertical"
    if not known or len(set(known)) < len(known):
        return "components cannot be read as Z, N, E"
    return None


def detrend(samples: np.ndarray, valid: np.ndarray | None = None) -> np.ndarray:
    """Remove the least-squares line through the valid samples of (..., time); the others become 0.

    ``valid`` broadcasts against ``samples``, and what it hides has no effect at all on the result.
    """
    if valid is None and samples.shape[-1] > _CONTINUOUS_SAMPLES:
        from quakemill.signal.kernels import remove_line

        motion = np.array(samples, np.float64, order="C")
        remove_line(motion.reshape(-1, motion.shape[-1]))
        return motion
    valid = np.ones(samples.shape[-1], dtype=bool) if valid is None else valid
    count = np.maximum(valid.sum(-1, keepdims=True), 1)
    time = np.arange(samples.shape[-1], dtype=np.float64)
    time = (time - (time * valid).sum(-1, keepdims=True) / count) * valid
    # Subtracting a sample first makes a constant channel exactly 0, not rounding noise.
    first = np.broadcast_to(valid.argmax(-1, keepdims=True), (*samples.shape[:-1], 1))
    centred = np.where(valid, samples - np.take_along_axis(samples, first, -1).astype(np.float64), 0.0)
    centred -= centred.sum(-1, keepdims=True) / count * valid
    slope = np.einsum("...t,...t->...", centred, time)[..., None]
    centred -= slope / np.maximum((time * time).sum(-1, keepdims=True), 1e-9) * time
    return centred


@cache
def _anti_alias_taps(up: int, down: int) -> np.ndarray:
    factor = max(up, down)
    return scipy.signal.firwin(2 * 24 * factor + 1, 1 / factor, window=("kaiser", 7.0))


def resample(samples: np.ndarray, rate: float) -> np.ndarray:
    """Resample (..., time) to 100 Hz without delay: sample i moves to i * 100 / rate.

    The response is flat up to 90% of the lower Nyquist frequency.
    """
    exact = SAMPLING_RATE / rate
    ratio = Fraction(exact).limit_denominator(1000)
    if ratio != 1:
        up, down = ratio.numerator, ratio.denominator
        samples = scipy.signal.resample_poly(samples, up, down, -1, _anti_alias_taps(up, down), padtype="edge")
    drift = float(ratio) / exact
    if abs(drift - 1) * samples.shape[-1] > 0.05:  # an odd clock rate, which no small fraction matches
        times = np.arange(samples.shape[-1])
        samples = scipy.interpolate.CubicSpline(times, samples, axis=-1)(np.arange(0, times[-1], drift))
    return samples


def condition(samples: np.ndarray, rate: float, gain: float = 1.0, derivative: int = 0) -> np.ndarray:
    """Turn ZNE samples (3, time) into detrended velocity at 100 Hz.

    ``gain`` is counts for each physical unit. ``derivative`` is 1 for acceleration and -1 for displacement.
    """
    motion = resample(detrend(samples if gain == 1 else samples / gain), rate)
    if derivative == 1:
        # The trapezoid rule would lose 14% at 20 Hz, so integrate on a finer grid.
        fine = scipy.signal.resample_poly(motion, 4, 1, -1, _anti_alias_taps(4, 1))
        motion = detrend(scipy.integrate.cumulative_simpson(fine, dx=0.25 / SAMPLING_RATE, initial=0)[..., ::4])
    elif derivative == -1:
        fine = scipy.signal.resample_poly(motion, 8, 1, -1, _anti_alias_taps(8, 1), padtype="edge")
        motion = detrend(np.gradient(fine, 0.125 / SAMPLING_RATE, axis=-1)[..., ::8])
    return motion


def dead_channels(motion: np.ndarray) -> np.ndarray:
    """Which channels of (..., 3, time) are flat, or silent beside the loudest."""
    scale = motion.std(-1)
    return scale <= scale.max(-1, keepdims=True) * 10**-DEAD_DECADES
