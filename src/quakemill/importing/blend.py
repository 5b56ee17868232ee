"""Recorded data sets, varied many times over and blended with simulated records: what the shipped weights learn."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy

from quakemill.config.schema import Data, Simulator
from quakemill.data.folder import find_chunks, open_waveforms
from quakemill.data.index import read_index
from quakemill.errors import QuakemillError
from quakemill.signal.augmentation import mirrored
from quakemill.signal.conditioning import condition, to_zne
from quakemill.signal.constants import SAMPLING_RATE, VELOCITY
from quakemill.signal.window import cut_windows_reference
from quakemill.simulator.catalogue import Record, simulate
from quakemill.simulator.noise import field_noise
from quakemill.simulator.physics import RECORD_SAMPLES, Site

# Far records are the rarer kind, and the one that the simulator imitates worst.
_COPIES_OF_NEAR, _COPIES_OF_FAR, _COPIES_OF_NOISE = 12, 30, 4
_FAR_KM, _FAR_S_MINUS_P = 60, 8 * SAMPLING_RATE
_STRETCHED_SHARE, _NOISY_SHARE = 0.6, 0.6
_STRETCH_OCTAVES, _STRETCH_STEPS = (-0.5, 0.6), 20
_FAINTEST_ONSET = 2  # times the added noise
_TYPICAL_NOISE = 1e-7  # m/s, for a record without a gain
# Taught the simulator's magnitudes as they are, a network gives recorded earthquakes too high a one.
_SIMULATED_EXCESS = 0.06
_HELD_OUT_EVERY = 40  # of the simulated events, one each for dev and test
_FAR_EVENTS = {"magnitudes": (2.5, 6), "distances_km": (60, 380), "deep_share": 0.2, "blast_share": 0, "noise_share": 0}


class Recorded(NamedTuple):
    data_set: str
    row: Any  # of its index
    motion: np.ndarray  # Z, N and E velocity at 100 Hz


def blend(settings: Simulator, folder: Path) -> Iterator[Record]:
    """Yield copies of every record of the data sets in ``folder``, and then simulated records.

    All that is recorded is for training. So dev and test are simulated, and no score on the recorded sets can arise.
    """
    recorded = [one for path in sorted(folder.glob("*/")) if any(path.glob("*.hdf5")) for one in _read(path)]
    noises = [_at_unit_size(one.motion) for one in recorded if one.row.is_noise]
    if not noises:
        raise QuakemillError(f"{folder}: has no data set with noise records. Name a folder of data sets' folders.")
    rng = np.random.default_rng([settings.seed, 4])
    for one in recorded:
        is_far = one.row.distance_km >= _FAR_KM or one.row.s_sample - one.row.p_sample >= _FAR_S_MINUS_P
        for _ in range(_COPIES_OF_NOISE if one.row.is_noise else _COPIES_OF_FAR if is_far else _COPIES_OF_NEAR):
            yield _varied(one, noises, rng)
    far = settings.model_copy(update=_FAR_EVENTS | {"events": settings.events // 4, "seed": settings.seed + 1})
    for kind in (settings, far):
        for number, (metadata, velocity) in enumerate(simulate(kind, partial(_either_noise, noises))):
            if "source_magnitude" in metadata:
                metadata["source_magnitude"] -= _SIMULATED_EXCESS
            place = number // kind.stations_per_event % _HELD_OUT_EVERY
            yield metadata | {"split": {1: "dev", 2: "test"}.get(place, "train"), "source_origin_time": ""}, velocity


def _read(folder: Path) -> Iterator[Recorded]:
    records = read_index(folder, Data(require_magnitude=False)).records
    # A set's records in another unit than its usual one still teach picks.
    usable = records[(records["drop_reason"] == "") | records["drop_reason"].str.startswith("in ")]
    for chunk, rows in usable.groupby("chunk"):
        with open_waveforms(find_chunks(folder)[str(chunk)][1]) as file:
            row: Any
            for row in rows.itertuples():
                raw = to_zne(file.read(row.trace_name, row.time_first), row.components)
                motion, steps = condition(raw, row.rate_hz, row.gain, row.derivative), SAMPLING_RATE / row.rate_hz
                if row.unit != VELOCITY:
                    motion *= _TYPICAL_NOISE / np.median(np.abs(np.diff(motion)).max(0)).clip(1e-30)
                row = row._replace(p_sample=row.p_sample * steps, s_sample=row.s_sample * steps)
                yield Recorded(folder.name, row, motion)


def _high_passed(motion: np.ndarray) -> np.ndarray:
    return cut_windows_reference([motion], np.zeros(1, int), motion.shape[-1], 1.0)[0].astype(float)


def _at_unit_size(noise: np.ndarray) -> np.ndarray:
    settled = _high_passed(noise)[:, SAMPLING_RATE:]
    return settled / settled.std()


def _recorded_noise(noises: list[np.ndarray], samples: int, rng: np.random.Generator) -> np.ndarray:
    noise = noises[rng.integers(len(noises))]
    first = int(rng.integers(2 * noise.shape[-1]))
    return mirrored(noise, first, first + samples)


def _either_noise(noises: list[np.ndarray], site: Site, rng: np.random.Generator) -> np.ndarray:
    return _recorded_noise(noises, RECORD_SAMPLES, rng) if rng.random() < 0.5 else field_noise(site, rng)


def _varied(one: Recorded, noises: list[np.ndarray], rng: np.random.Generator) -> Record:
    """Return a copy that may be stretched in time, as a larger event further away would be, and made noisier."""
    row, motion, stretch = one.row, one.motion, 1.0
    if rng.random() < _STRETCHED_SHARE:
        steps = round(_STRETCH_STEPS * 2 ** rng.uniform(*_STRETCH_OCTAVES))
        motion = scipy.signal.resample_poly(motion, steps, _STRETCH_STEPS, axis=1, padtype="line")
        stretch = steps / _STRETCH_STEPS
    metadata = {"station_code": one.data_set, "split": "train", "trace_category": "noise"}
    if row.is_noise:
        return metadata, motion
    p, second = row.p_sample * stretch, SAMPLING_RATE
    if rng.random() < _NOISY_SHARE and p > 2 * second:  # the labels favour clear events
        filtered, at = _high_passed(motion), int(p)
        own, onset = filtered[:, max(at - 3 * second, 0) : at - 10].std(), filtered[:, at : at + second].std()
        level = own * max(onset / _FAINTEST_ONSET / max(own, 1e-30), 1) ** rng.random()
        motion = motion + level * _recorded_noise(noises, motion.shape[-1], rng) * filtered.any(-1, keepdims=True)
    labels = {"trace_p_arrival_sample": p, "trace_s_arrival_sample": row.s_sample * stretch}
    if stretch == 1 and row.unit == VELOCITY:
        labels |= {"source_magnitude": row.magnitude, "path_ep_distance_km": row.distance_km}
    return metadata | labels | {"source_id": f"{one.data_set}:{row.event}", "trace_category": "earthquake"}, motion
