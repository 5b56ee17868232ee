"""Dev and test records that nearly repeat a training record at the same station, as those of one fault patch do."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import fft

from quakemill.data.store import Store
from quakemill.files import atomic, digest
from quakemill.layout import PRIVATE
from quakemill.locks import file_lock
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.signal.window import cut_windows

CORRELATION = 0.9
SAMPLES, BEFORE_P, LARGEST_LAG = 10 * SAMPLING_RATE, SAMPLING_RATE // 2, SAMPLING_RATE
_PADDED = 1152  # so that no lag wraps around
_HIGHPASS_HZ = 1.0
_BLOCK_RECORDS, _MOST_CANDIDATES = 2048, 32


def twins_in_study(store: Store, root: Path) -> np.ndarray:
    """``find_twins``, worked out once for all of a study's jobs."""
    name = digest([store.fingerprint, CORRELATION, SAMPLES, BEFORE_P, LARGEST_LAG])
    path = root / PRIVATE / "twins" / f"{name}.parquet"
    with file_lock(root / PRIVATE / "locks/twins.lock"):
        if not path.is_file():
            with atomic(path) as temporary:
                pd.DataFrame({"twin": find_twins(store)}).to_parquet(temporary)
    return pd.read_parquet(path)["twin"].to_numpy()


def find_twins(store: Store) -> np.ndarray:
    """For each row of the store, whether it is such a record."""
    records = store.metadata
    twins = np.zeros(len(records), bool)
    for _, station in records[~records["is_noise"]].groupby("station"):
        in_training = station["split"] == "train"
        training, held_out = station.index[in_training].to_numpy(), station.index[~in_training].to_numpy()
        if not len(training) or not len(held_out):
            continue
        later = _spectra(store, held_out)
        for first in range(0, len(training), _BLOCK_RECORDS):
            undecided = ~twins[held_out]
            known = _spectra(store, training[first : first + _BLOCK_RECORDS])
            twins[held_out[undecided]] = _repeat_any(later[undecided], known)
    return twins


def onset_windows(store: Store, rows: np.ndarray) -> np.ndarray:
    """(records, 3, samples) from just before P, each with an energy of 1."""
    starts = store.metadata["onset_sample"].to_numpy()[rows] - BEFORE_P
    records = map(store.excerpt, rows, starts.clip(0), starts + SAMPLES)
    windows = cut_windows(records, starts.clip(max=0), SAMPLES, _HIGHPASS_HZ).astype(float)
    return windows / np.sqrt(np.square(windows).sum((1, 2), keepdims=True)).clip(1e-300)


def _spectra(store: Store, rows: np.ndarray) -> np.ndarray:
    blocks = (rows[first : first + _BLOCK_RECORDS] for first in range(0, len(rows), _BLOCK_RECORDS))
    return np.concatenate([fft.rfft(onset_windows(store, block).astype(np.float32), _PADDED) for block in blocks])


def _repeat_any(spectra: np.ndarray, known: np.ndarray) -> np.ndarray:
    """No lag correlates better than the amplitude spectra do. So one matrix product rules out nearly every pair."""
    width = known[0].size
    bounds = np.abs(spectra).reshape(-1, width) @ np.abs(known).reshape(-1, width).T * (2 / _PADDED)
    repeats = np.zeros(len(spectra), bool)
    for row in np.flatnonzero(bounds.max(1) >= CORRELATION):
        candidates = np.argsort(-bounds[row])[:_MOST_CANDIDATES]
        candidates = candidates[bounds[row, candidates] >= CORRELATION]
        by_lag = fft.irfft((known[candidates] * spectra[row].conj()).sum(1), _PADDED)
        repeats[row] = by_lag[:, np.arange(-LARGEST_LAG, LARGEST_LAG + 1)].max() >= CORRELATION
    return repeats
