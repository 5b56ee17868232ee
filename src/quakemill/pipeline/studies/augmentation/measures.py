"""How much generated records resemble real ones, and whether they are copies."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from scipy import fft, optimize

from quakemill.signal.constants import SAMPLING_RATE

BAND_EDGES_HZ = np.geomspace(1, 45, 21)
COPY_CORRELATION = 0.9
COMPARED_SAMPLES = 10 * SAMPLING_RATE
LAG_SAMPLES = 10
ENVELOPE_STEP = 25
ARRAYS, SUMMARY = "realism.npz", "realism.json"


def magnitude_edges(training_magnitudes: np.ndarray) -> list[float]:
    """Three ranges: the lower half, the next 40%, and the rare top tenth, where generated records should help most."""
    return [-np.inf, *np.unique(np.quantile(training_magnitudes, [0.5, 0.9]).round(1)).tolist(), np.inf]


def _relative_power(windows: np.ndarray) -> np.ndarray:
    motion = windows.astype(float)
    return motion / np.sqrt(np.square(motion).mean((1, 2), keepdims=True)).clip(1e-30)


def spectra(windows: np.ndarray) -> np.ndarray:
    """(records, bands): the power of z-scored windows in dB, over all channels."""
    power = np.square(np.abs(fft.rfft(_relative_power(windows), norm="ortho"))).mean(1)
    edges = np.searchsorted(fft.rfftfreq(windows.shape[-1], 1 / SAMPLING_RATE), BAND_EDGES_HZ)
    return 10 * np.log10(np.column_stack([power[:, a : max(b, a + 1)].mean(1) for a, b in pairwise(edges)]) + 1e-12)


def envelopes(windows: np.ndarray, step: int = ENVELOPE_STEP) -> np.ndarray:
    """(records, frames): the root mean square of z-scored windows, every ``step`` samples."""
    power = np.square(_relative_power(windows)).mean(1)
    return np.sqrt(power[:, : power.shape[1] // step * step].reshape(len(power), -1, step).mean(-1))


def spectral_distance(first: np.ndarray, second: np.ndarray) -> float:
    """Between equally many ``spectra``: each band's Wasserstein distance in dB, averaged over the bands."""
    return float(np.abs(np.sort(first, 0) - np.sort(second, 0)).mean())


def match_magnitudes(wanted: np.ndarray, offered: np.ndarray) -> np.ndarray:
    """For each wanted magnitude the place of an offered one that is near it, with none used twice."""
    return optimize.linear_sum_assignment(np.square(wanted[:, None] - offered))[1]


def _unit_rows(windows: np.ndarray) -> np.ndarray:
    flat = _relative_power(windows).reshape(len(windows), -1)
    return (flat / np.sqrt(flat.shape[1])).astype(np.float32)


def nearest_correlations(queries: np.ndarray, library: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each query's highest absolute correlation with a library window, and that window's number.

    Library windows come in batches, and are 2 × ``LAG_SAMPLES`` shorter than the queries, which slide along them.
    """
    length = queries.shape[-1] - 2 * LAG_SAMPLES
    slid = np.vstack([_unit_rows(queries[..., lag : lag + length]) for lag in range(2 * LAG_SAMPLES + 1)])
    best, which, seen = np.zeros(len(queries)), np.zeros(len(queries), int), 0
    for batch in library:
        correlation = np.abs(slid @ _unit_rows(batch).T).reshape(-1, len(queries), len(batch)).max(0)
        which = np.where(correlation.max(1) > best, seen + correlation.argmax(1), which)
        best, seen = np.maximum(best, correlation.max(1)), seen + len(batch)
    return best, which
