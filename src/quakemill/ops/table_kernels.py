"""The Numba kernel of EffiSeisM's radial basis as a table. It has no backward pass."""

import numpy as np
from numpy import ndarray

from quakemill.ops.launch import Kernel
from quakemill.ops.simd import LANES, accumulate, load, splat, store
from quakemill.ops.simd_math import inlined, sigmoid


@inlined
def _find_bins(values: ndarray, bins: int, work: ndarray, places: ndarray) -> None:
    """Standardise each step of ``values`` (steps × channels). The bins span all that the result can be."""
    channels, steps = places.shape
    middle, reach = np.float32(bins / 2), np.float32(bins / 2 / np.sqrt(channels - 1))
    mean, spread = work[channels], work[channels + 1]
    mean[:], spread[:] = 0, 0
    for c in range(channels):
        column = work[c]
        for t in range(steps):
            column[t] = values[np.uintp(t * channels + c)]
        for t in range(steps):
            mean[t] += column[t] * np.float32(1 / channels)
    for c in range(channels):
        column = work[c]
        for t in range(steps):
            column[t] -= mean[t]
            spread[t] += column[t] * column[t]
    for t in range(steps):
        spread[t] = reach / np.sqrt(spread[t] / np.float32(channels) + np.float32(1e-5))
    for c in range(channels):
        column, place, last = work[c], places[c], np.float32(bins - 1)
        for t in range(steps):
            position = column[t] * spread[t] + middle
            place[t] = np.int32(min(position, last) if position > 0 else np.float32(0))


@Kernel
def table_convolution(start: int, stop: int, x: ndarray, table: ndarray, base: ndarray, out: ndarray) -> None:
    """``out`` = SiLU(``base``) + a centred convolution of tabulated functions of ``x``, standardised at each step.

    Sequences are dense (batch, steps, channels). ``table`` is (stride, channels, bins, reach, outputs), with an
    entry's last two axes in whole vectors: what step t adds to the outputs from t // stride - reach // 2 on.
    """
    steps, (stride, channels, bins, reach, outputs) = x.shape[1], table.shape
    entries, entry = np.ascontiguousarray(table).reshape(-1), reach * outputs
    values, sums = np.empty(steps * channels, np.float32), np.empty((out.shape[1] + reach) * outputs, np.float32)
    work, places = np.empty((channels + 2, steps), np.float32), np.empty((channels, steps), np.int32)
    for b in range(start, stop):
        given, plain = np.ascontiguousarray(x[b]).reshape(-1), np.ascontiguousarray(base[b]).reshape(-1)
        for i in range(0, len(values), LANES):
            at = min(i, len(values) - LANES)  # the last vector may overlap the one before
            store(values, (at,), load(given, (at,)))
        _find_bins(values, bins, work, places)
        for c in range(channels):
            place = places[c]
            for t in range(steps):
                place[t] = (c * bins + place[t]) * entry
        sums[:] = 0
        for phase in range(stride):
            target = 0
            for t in range(phase, steps, stride):
                for i in range(0, entry, 2 * LANES):
                    first, second = splat(0.0), splat(0.0)
                    at = phase * channels * bins * entry + i
                    after = LANES if i + LANES < entry else 0
                    for c in range(channels):
                        row = at + places[np.uintp(c), np.uintp(t)]
                        first += load(entries, (row,))
                        second += load(entries, (row + after,))
                    accumulate(sums, (target + i,), first)
                    if after:
                        accumulate(sums, (target + i + LANES,), second)
                target += outputs
        result = np.ascontiguousarray(out[b]).reshape(-1)
        for i in range(0, len(result), LANES):
            at = min(i, len(result) - LANES)
            value = load(plain, (at,))
            store(result, (at,), value * sigmoid(value) + load(sums, (at + reach // 2 * outputs,)))
