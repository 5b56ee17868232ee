"""The formats of waveform files."""

import glob
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy import Stream, Trace, UTCDateTime

from quakemill.tables.obspy_files import detect_format

# ObsPy's, without PICKLE, which runs code, and those that hold no station or no time of day, such as SEG-Y and WAV.
_OBSPY_FORMATS = (
    *("MSEED", "SAC", "KNET", "GSE2", "GSE1", "SEISAN", "SACXY", "SH_ASC", "Q", "SLIST", "TSPAIR", "Y"),
    *("CSS", "NNSA_KB_CORE", "AH", "PDAS", "KINEMETRICS_EVT", "GCF", "DMX", "REFTEK130", "RG16", "WIN"),
)
FORMAT_NAMES = "miniSEED, SAC, GSE2, SEISAN or another waveform format that is read"
DATA_FILES = {"Q": ".qbn", "CSS": ".w", "NNSA_KB_CORE": ".w"}  # read through the file that describes them


def waveform_format(path: Path) -> str | None:
    with path.open("rb") as file:
        if file.read(3) == b"MS\3":
            return "MSEED3"
    return detect_format(path, "waveform", _OBSPY_FORMATS)


def read_waveforms(path: Path, kind: str, period: tuple[float, float] | None) -> tuple[Stream, str]:
    """The traces in a period, or without one only the headers; and how the file is damaged, if it is."""
    if kind == "MSEED3":
        return _read_miniseed3(path, period)
    selection: dict[str, Any] = {"headonly": True}
    if period:
        selection = {"starttime": UTCDateTime(period[0]), "endtime": UTCDateTime(period[1])}
    with warnings.catch_warnings(record=True, action="always") as caught:
        stream = obspy.read(glob.escape(str(path)), kind, check_compression=False, **selection)
    damage = [str(w.message) for w in caught or () if w.category.__name__ == "InternalMSEEDWarning"]
    if kind == "MSEED" and path.stat().st_size % min((t.stats.mseed.record_length for t in stream), default=1):
        damage.append("it ends within a record")
    return stream, damage[0] if damage else ""


def read_in_order(path: Path, period: tuple[float, float]) -> Stream:
    """Return a period of one channel's miniSEED by bisection, or nothing if that may have missed some of it."""
    first, last = map(UTCDateTime, period)
    with warnings.catch_warnings(action="ignore"):
        stream = obspy.read(
            glob.escape(str(path)), "MSEED", starttime=first, endtime=last, check_compression=False, use_bisection=True
        )
    # Records that came late lie elsewhere in the file, and leave a gap here.
    is_whole = (
        len(stream) == 1
        and stream[0].stats.endtime - stream[0].stats.starttime >= last - first - 2 * stream[0].stats.delta
    )
    return stream if is_whole else Stream()


def _read_miniseed3(path: Path, period: tuple[float, float] | None) -> tuple[Stream, str]:
    import pymseed

    found, stream, damage = pymseed.MS3TraceList(), Stream(), ""
    first, last = (f"{UTCDateTime(time)}" for time in period) if period else (None, None)
    try:
        found.add_file(path, unpack_data=period is not None, starttime=first, endtime=last)
    except pymseed.PymseedError as error:
        if not len(found):
            raise
        damage = str(error)
    if period is None and not damage:
        with pymseed.MS3RecordReader(str(path)) as records:
            try:
                whole = sum(record.reclen for record in records) == path.stat().st_size
            except pymseed.PymseedError:
                whole = False
        damage = "" if whole else "it ends within a record"
    for channel in found:
        codes = dict(
            zip(("network", "station", "location", "channel"), pymseed.sourceid2nslc(channel.sourceid), strict=True)
        )
        for segment in channel:
            header = codes | {"starttime": UTCDateTime(ns=segment.starttime), "sampling_rate": segment.samprate}
            if period is None:
                stream += Trace(header=header | {"npts": segment.samplecnt})
            elif segment.sampletype != "t":  # a log's text
                stream += Trace(np.array(segment.np_datasamples), header)
    return stream, damage
