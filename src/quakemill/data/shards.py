"""Condition a part of the index into one Arrow file, a block of records at a time."""

import hashlib
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from quakemill.config.schema import Trim
from quakemill.data.folder import BadRecordError, find_chunks, open_waveforms
from quakemill.signal.conditioning import condition, dead_channels, to_zne
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE
from quakemill.signal.window import cut_windows_reference

WAVEFORMS = "waveforms.arrow"
RECORDS = "records.parquet"
KEYS = "keys.npy"  # for each waveform, a digest of all that it was made from
BLOCK_RECORDS = 256
_MIN_SAMPLES_AFTER_P = 20 * SAMPLING_RATE
SCALE_COLUMNS = [f"scale_{letter.lower()}" for letter in COMPONENTS]
_SCHEMA = pa.schema([("samples", pa.large_list(pa.float32()))])
_SOURCE_ONLY = [
    "chunk",
    "trace_name",
    "rate_hz",
    "components",
    "gain",
    "derivative",
    "unit",
    "time_first",
    "source_flags",
    "split_group",
    "start_s",
]
_MEASURED = {"onset_sample": float, "samples": float, "snr_db": float, "checksum": float, "flags": "str"}
_MEASURED |= dict.fromkeys([*SCALE_COLUMNS, "p_sample", "s_sample"], float)
MEASURED_COLUMNS = list(_MEASURED)
_SHORTEST_S = 1
_ONSET_BEFORE_PEAK_S = 8


class Reuse(NamedTuple):
    """How to avoid conditioning a record twice."""

    code: str = ""  # a digest of the code that conditions it
    find: Callable[[int], tuple[np.ndarray, dict[str, Any]] | None] = lambda key: None


def write_shard(
    source: Path | Mapping[str, Path], records: pd.DataFrame, trim: Trim, folder: Path, reuse: Reuse | None = None
) -> None:
    """Write the waveforms, and ``records`` with what was measured on them or why they were dropped.

    For records of several data sets, ``source`` has the folder of each.
    """
    folder.mkdir(parents=True, exist_ok=True)
    results: list[dict[str, Any]] = []
    waveforms = _conditioned(source, records, trim, results, reuse or Reuse())
    with pa.OSFile(str(folder / WAVEFORMS), "wb") as sink, pa.ipc.new_file(sink, _SCHEMA) as writer:
        while block := list(islice(waveforms, BLOCK_RECORDS)):
            offsets = np.cumsum([0, *(waveform.size for waveform in block)])
            values = np.concatenate([waveform.ravel() for waveform in block])
            writer.write_batch(pa.record_batch([pa.LargeListArray.from_arrays(offsets, values)], _SCHEMA))
    np.save(folder / KEYS, np.array([result["key"] for result in results if "key" in result], np.uint64))
    table = _with_results(records, results)
    table.assign(row=(table["drop_reason"] == "").cumsum() - 1).to_parquet(folder / RECORDS, index=False)


def measure(source: Path, records: pd.DataFrame, trim: Trim) -> pd.DataFrame:
    """What ``write_shard`` would find, without writing anything."""
    results: list[dict[str, Any]] = []
    deque(_conditioned(source, records, trim, results, Reuse()), maxlen=0)
    return _with_results(records, results)


def _with_results(records: pd.DataFrame, results: list[dict[str, Any]]) -> pd.DataFrame:
    types = _MEASURED | {"drop_reason": "str"}
    records = records.assign(origin_s=records["origin_s"].fillna(records["start_s"]))
    return records.drop(columns=_SOURCE_ONLY).assign(**pd.DataFrame(results, records.index, list(types)).astype(types))


def _conditioned(
    source: Path | Mapping[str, Path], records: pd.DataFrame, trim: Trim, results: list[dict[str, Any]], reuse: Reuse
) -> Iterator[np.ndarray]:
    """Yield each usable waveform, and add a row to ``results`` for every record."""
    for _, rows in records.groupby(records.columns.intersection(["data_set", "chunk"]).tolist(), sort=False):
        folder = source if isinstance(source, Path) else source[rows["data_set"].iloc[0]]
        with open_waveforms(find_chunks(folder)[rows["chunk"].iloc[0]][1]) as file:
            for record in rows.itertuples():
                try:
                    raw = file.read(record.trace_name, record.time_first)
                    key = _key(raw, record, trim, reuse.code)
                    waveform, measured = reuse.find(key) or _prepare(raw, record, trim)
                except BadRecordError as error:
                    results.append({"drop_reason": str(error)})
                else:
                    results.append(measured | {"drop_reason": "", "key": key})
                    yield waveform


def _key(raw: np.ndarray, record: Any, trim: Trim, code: str) -> int:
    """Return a digest of all that `_prepare` reads. Names are no guide: a file that is made again repacks them."""
    motion = record.components, record.rate_hz, record.gain, record.derivative
    labels = record.p_sample, record.s_sample, record.is_noise, np.isnan(record.magnitude), record.source_flags
    content = hashlib.sha256(repr((code, trim, motion, labels, raw.shape, raw.dtype)).encode())
    content.update(np.ascontiguousarray(raw).data)
    return int.from_bytes(content.digest()[:8])


def _prepare(raw: np.ndarray, record: Any, trim: Trim) -> tuple[np.ndarray, dict[str, Any]]:
    if raw.ndim != 2 or len(raw) != len(record.components):
        raise BadRecordError("its shape does not match its component order")
    if raw.shape[-1] < _SHORTEST_S * record.rate_hz:
        raise BadRecordError(f"shorter than {_SHORTEST_S} s")
    zne = to_zne(raw, record.components)
    finite = np.isfinite(zne)
    zne[~finite.any(-1)] = 0  # a channel of nothing but NaN is a missing one
    if not np.isfinite(zne).all() or not finite.any():
        raise BadRecordError("NaN or infinite samples")
    motion = condition(zne, record.rate_hz, record.gain, record.derivative)
    p, s = (pick * SAMPLING_RATE / record.rate_hz for pick in (record.p_sample, record.s_sample))
    if p < 0 or p >= motion.shape[-1]:
        raise BadRecordError("the P pick is outside the record")

    onset = _onset(motion, p, record.is_noise)
    first = max(onset - round(trim.before_p_s * SAMPLING_RATE), 0)
    motion = motion[:, first : onset + round(trim.after_p_s * SAMPLING_RATE)]
    onset -= first
    scale = motion.std(-1)
    if not motion[:, onset : onset + _MIN_SAMPLES_AFTER_P].std(-1).max() > 1e-9 * scale.max():
        raise BadRecordError("every channel is flat")
    if not 1e-20 < scale.max() < 1e20:
        raise BadRecordError("amplitudes that no instrument records")
    waveform = (motion / np.where(scale > 0, scale, 1)[:, None]).astype(np.float32)
    flags = [f"dead_{letter}" for letter, dead in zip(COMPONENTS, dead_channels(motion), strict=True) if dead]
    if "1" in record.components or "2" in record.components:
        flags.append("unoriented")
    if s <= p:  # one of the two is wrong, and P is the easier to pick
        s = np.nan
        flags.append("s_not_after_p")
    if np.isnan(p) and not record.is_noise:
        flags.append("no_p_pick")
    if np.isnan(record.magnitude) and not record.is_noise:
        flags.append("no_magnitude")
    if motion.shape[-1] - onset < _MIN_SAMPLES_AFTER_P:
        flags.append("short")
    return waveform, {
        "p_sample": p - first,
        "s_sample": s - first,
        "onset_sample": onset,
        "samples": motion.shape[-1],
        "snr_db": np.nan if np.isnan(p) else _snr_db(motion, onset),
        "checksum": zlib.crc32(waveform),
        "flags": " ".join(dict.fromkeys([*flags, *record.source_flags.split()])),
        **dict(zip(SCALE_COLUMNS, scale, strict=True)),
    }


def _onset(motion: np.ndarray, p: float, is_noise: bool) -> int:
    """The sample that windows are placed around: P, or without a pick a little before the strongest motion."""
    if not np.isnan(p):
        return min(round(p), motion.shape[-1] - 1)
    if is_noise:
        return min(10 * SAMPLING_RATE, motion.shape[-1] // 3)
    strongest = int(np.square(np.diff(motion)).sum(0).argmax())
    return max(strongest - _ONSET_BEFORE_PEAK_S * SAMPLING_RATE, 0)


def _snr_db(motion: np.ndarray, p: int) -> float:
    """Power in the 5 s after P over that in the 5 s before it, on all channels, above 1 Hz."""
    span = 5 * SAMPLING_RATE
    window = cut_windows_reference([motion], np.array([p - span]), 2 * span, 1.0)[0].astype(float) ** 2
    noise = window[:, max(span - p, 0) : span - 10]
    if noise.shape[-1] < SAMPLING_RATE // 2 or not noise.any():
        return np.nan
    return float(10 * np.log10(max(window[:, span:].mean() / noise.mean(), 1e-10)))
