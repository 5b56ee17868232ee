"""The one reader of waveform files: loose files, folders and SDS archives of miniSEED, SAC and K-NET."""

import glob
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import obspy
from obspy import Stream, Trace, UTCDateTime
from obspy.core.util.misc import buffered_load_entry_point

from quakemill.errors import QuakemillError
from quakemill.files import walk
from quakemill.signal.conditioning import LOWEST_RATE
from quakemill.waveforms.sensor import Sensor, identify, is_seismic

# Named, because ObsPy would otherwise also try to unpickle a file.
_FORMATS = ("MSEED", "SAC", "KNET")
_NOT_WAVEFORMS = {".xml", ".csv", ".tsv", ".txt", ".md", ".json", ".yaml", ".log", ".png", ".pdf", ".parquet"}


class Span(NamedTuple):
    """Where some of a sensor's data is, in seconds since 1970."""

    start: float
    end: float
    holder: Any  # a file, or a trace


class Waveforms:
    """An index of who has data when. Samples are loaded only on request."""

    def __init__(self) -> None:
        self.spans: dict[Sensor, list[Span]] = defaultdict(list)
        self.faults: dict[str, str] = {}  # what could not be read, and why
        self.passed_over: set[str] = set()  # channels that are not ground motion

    def worth_reading(self) -> dict[Sensor, list[Span]]:
        """``spans`` in order, without the long-period channels that a site records beside a usable one."""
        usable = {sensor[:2] for sensor in self.spans if sensor.rate >= LOWEST_RATE}
        slow = {sensor for sensor in self.spans if sensor.rate < LOWEST_RATE and sensor[:2] in usable}
        self.passed_over |= {sensor.name for sensor in slow}
        return {sensor: self.spans[sensor] for sensor in sorted(self.spans.keys() - slow)}

    def load(self, sensor: Sensor, start: float, end: float) -> list[Trace]:
        holders = {
            id(span.holder): span.holder for span in self.spans[sensor] if span.start <= end and span.end >= start
        }
        return [trace for holder in holders.values() for trace in self._traces(holder, sensor, start, end)]

    def _traces(self, holder: Any, sensor: Sensor, start: float, end: float) -> list[Trace]:
        return [holder]

    def _add(self, trace: Trace, holder: Any) -> None:
        sensor, stats = identify(trace.stats)[0], trace.stats
        if not is_seismic(sensor):
            self.passed_over.add(trace.id)
        elif stats.npts:
            span, spans = Span(stats.starttime.timestamp, stats.endtime.timestamp, holder), self.spans[sensor]
            if spans and spans[-1].holder is holder and -60 < span.start - spans[-1].end < 60:
                span = Span(min(span.start, spans[-1].start), max(span.end, spans.pop().end), holder)
            spans.append(span)


class InMemory(Waveforms):
    def __init__(self, stream: Stream) -> None:
        super().__init__()
        for trace in stream:
            self._add(trace, trace)


class Archive(Waveforms):
    def __init__(self, paths: list[Path], named: bool = True) -> None:
        """A file that the user ``named`` must be a waveform; one that was found may be a README."""
        super().__init__()
        self.sac_headers: list[Any] = []
        self.places: dict[Sensor, tuple[float, ...]] = {}  # from SAC headers
        for path in paths:
            if named and not path.exists():
                raise QuakemillError(f"{path}: not found. Check the path.")
        for path in walk(paths):
            kind = self._format(path)
            if kind is not None:
                holder = (path, kind)
                for trace in self._read(holder, headonly=True):
                    self._add(trace, holder)
                    if kind == "SAC":
                        self._note_header(trace.stats)
            elif (named and path in paths) or path.suffix.lower() not in _NOT_WAVEFORMS:
                self.faults.setdefault(str(path), "is not miniSEED, SAC or K-NET. Convert it, or leave it out")

    def _note_header(self, stats: Any) -> None:
        self.sac_headers.append(stats)
        if "stla" in stats.sac and "stlo" in stats.sac:
            self.places[identify(stats)[0]] = tuple(
                float(stats.sac.get(key, "nan")) for key in ("stla", "stlo", "stel")
            )

    def _format(self, path: Path) -> str | None:
        try:
            path.open("rb").close()
        except OSError as error:
            self.faults[str(path)] = f"cannot be opened ({error.strerror}). Check that it is there and readable"
            return None
        with warnings.catch_warnings(action="ignore"):
            for kind in _FORMATS:
                try:
                    if buffered_load_entry_point("obspy", f"obspy.plugin.waveform.{kind}", "isFormat")(str(path)):
                        return kind
                except Exception:  # a sniffer may raise anything on another format's bytes
                    continue
        return None

    def _traces(self, holder: Any, sensor: Sensor, start: float, end: float) -> list[Trace]:
        stream = self._read(holder, starttime=UTCDateTime(start), endtime=UTCDateTime(end))
        return [trace for trace in stream if trace.stats.npts and identify(trace.stats)[0] == sensor]

    def _read(self, holder: tuple[Path, str], **selection: Any) -> Stream:
        path, kind = holder
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                stream = obspy.read(glob.escape(str(path)), kind, check_compression=False, **selection)
        except Exception as error:  # ObsPy raises bare Exceptions
            self.faults[str(path)] = f"cannot be read ({' '.join(str(error).split())[:160]}). Fetch it again"
            return Stream()
        damage = [str(w.message) for w in caught if w.category.__name__ == "InternalMSEEDWarning"]
        if kind == "MSEED" and path.stat().st_size % min((t.stats.mseed.record_length for t in stream), default=1):
            damage.append("it ends within a record")
        if damage:
            self.faults[str(path)] = f"is damaged ({damage[0][:120]}); what could be read is used. Fetch it again"
        return stream
