"""The one reader of waveform files: loose files, folders and SDS archives."""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from obspy import Stream, Trace

from quakemill.errors import QuakemillError
from quakemill.files import walk
from quakemill.signal.conditioning import LOWEST_RATE
from quakemill.tables.codes import ANY
from quakemill.waveforms.formats import DATA_FILES, FORMAT_NAMES, read_waveforms, waveform_format
from quakemill.waveforms.metadata.epochs import Place, as_place
from quakemill.waveforms.metadata.files import metadata_format
from quakemill.waveforms.renaming import Renaming
from quakemill.waveforms.sensor import Sensor, identify, is_seismic

_NOT_WAVEFORMS = {".xml", ".csv", ".tsv", ".txt", ".md", ".json", ".yaml", ".log", ".png", ".pdf", ".parquet", ".xlsx"}
_NOT_SEISMIC = "its code is not that of ground motion. If it is, give it another with --rename"


class Span(NamedTuple):
    """Where some of a sensor's data is, in seconds since 1970."""

    start: float
    end: float
    holder: Any  # a file, or a trace


class Waveforms:
    """An index of who has data when. Samples are loaded only on request."""

    def __init__(self, renaming: Renaming | None = None) -> None:
        self.renaming = renaming or Renaming()
        self.spans: dict[Sensor, list[Span]] = defaultdict(list)
        self.segments: dict[Sensor, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
        self.first_headers: dict[tuple[Sensor, str], Any] = {}  # by sensor and component
        self.former_sites: dict[Sensor, set[tuple[str, str]]] = defaultdict(set)  # which picks may still name
        self.faults: dict[str, str] = {}  # what could not be read, and why
        self.passed_over: dict[str, str] = {}  # channels that are not used, and why
        self._unnamed: set[str] = set()

    def worth_reading(self) -> dict[Sensor, list[Span]]:
        """``spans`` in order, without the long-period channels that a site records beside a usable one."""
        usable = {sensor[:2] for sensor in self.spans if sensor.rate >= LOWEST_RATE}
        slow = {sensor for sensor in self.spans if sensor.rate < LOWEST_RATE and sensor[:2] in usable}
        self.passed_over |= dict.fromkeys((sensor.name for sensor in slow), f"it is sampled below {LOWEST_RATE:g} Hz")
        return {sensor: self.spans[sensor] for sensor in sorted(self.spans.keys() - slow)}

    def notes(self) -> list[str]:
        """Every channel that is not used, and every rule that renamed none."""
        notes = [f"The rule to rename {rule} fits no channel" for rule in sorted(self.renaming.unused)]
        for cause in sorted(set(self.passed_over.values())):
            names = sorted(name for name, why in self.passed_over.items() if why == cause)
            notes.append(f"{len(names)} channels are left out: {_listed(names)}. For each, {cause}")
        notes += self._split_sensors()
        if self._unnamed:
            notes.append(
                f"WIN files have only channel numbers, so each of {', '.join(sorted(self._unnamed))} is taken for a "
                "vertical sensor of its own. Name them with --rename, as in a100=NET.STA..HHZ"
            )
        return notes

    def _split_sensors(self) -> list[str]:
        """Return a note on each sensor whose components seem to be spread over several location codes."""
        parts: dict[Sensor, list[Sensor]] = defaultdict(list)
        for sensor in sorted(sensor for sensor, components in self.segments.items() if len(components) < 3):
            parts[sensor._replace(location=ANY)].append(sensor)
        notes = []
        for whole, sensors in parts.items():
            components = [component for sensor in sensors for component in self.segments[sensor]]
            if len(sensors) > 1 and len(set(components)) == len(components) <= 3:
                notes.append(
                    f"{whole.name} has its components under the location codes "
                    f"{', '.join(sensor.location or '--' for sensor in sensors)}, so each is taken for a sensor. "
                    f"If they are one, add --rename '{whole.name}?=*.*..*'"
                )
        return notes

    def load(self, sensor: Sensor, start: float, end: float) -> list[Trace]:
        holders = {
            id(span.holder): span.holder for span in self.spans[sensor] if span.start <= end and span.end >= start
        }
        return [trace for holder in holders.values() for trace in self._traces(holder, sensor, start, end)]

    def _traces(self, holder: Any, sensor: Sensor, start: float, end: float) -> list[Trace]:
        return [holder]

    def _named(self, trace: Trace) -> Trace:
        named = self.renaming.trace(trace)
        if named is not trace:
            self.former_sites[identify(named.stats)[0]].add(identify(trace.stats)[0][:2])
        elif trace.stats.get("_format") == "WIN" and not trace.stats.station:
            self._unnamed.add(trace.stats.channel)
            return Renaming({"*": f".{trace.stats.channel}..Z"}).trace(trace)
        return named

    def _add(self, trace: Trace, holder: Any) -> None:
        (sensor, component), stats = identify(trace.stats), trace.stats
        if not is_seismic(sensor, component):
            self.passed_over[trace.id] = _NOT_SEISMIC
        elif stats.npts:
            span, spans = Span(stats.starttime.timestamp, stats.endtime.timestamp, holder), self.spans[sensor]
            self.first_headers.setdefault((sensor, component), stats)
            self.segments[sensor][component].append(span[:2])
            if spans and spans[-1].holder is holder and -60 < span.start - spans[-1].end < 60:
                span = Span(min(span.start, spans[-1].start), max(span.end, spans.pop().end), holder)
            spans.append(span)


def _listed(names: list[str]) -> str:
    """A large network has the same few channels at every station."""
    if len(names) <= 12:
        return ", ".join(names)
    return "those named " + ", ".join(sorted({name.rpartition(".")[2] for name in names}))


class InMemory(Waveforms):
    def __init__(self, stream: Stream, renaming: Renaming | None = None) -> None:
        super().__init__(renaming)
        for trace in map(self._named, stream):
            self._add(trace, trace)


class Archive(Waveforms):
    def __init__(self, paths: list[Path], named: bool | set[Path] = True, renaming: Renaming | None = None) -> None:
        """A file that the user ``named`` must be a waveform or an inventory; one that was found may be a README.

        ``named`` is which of ``paths`` the user named: all, none, or these.
        """
        named = set(paths if named is True else named or ())
        super().__init__(renaming)
        self.sac_headers: list[Any] = []
        self.places: dict[Sensor, Place] = {}  # from SAC headers
        self.inventories: list[Path] = []  # as when the shell expands `--inventory *.xml`
        for path in paths:
            if path in named and not path.exists():
                raise QuakemillError(f"{path}: not found. Check the path.")
        unknown, data_files = [], set()
        for path in walk(paths):
            try:
                if kind := waveform_format(path):
                    self._index(path, kind)
                    data_files.add(DATA_FILES.get(kind))
                elif path not in named and path.suffix.lower() in _NOT_WAVEFORMS:
                    continue
                elif not metadata_format(path):
                    unknown.append(path)
                elif path in named:
                    self.inventories.append(path)
            except OSError as error:
                self.faults[str(path)] = f"cannot be opened ({error.strerror}). Check that it is there and readable"
        for path in (path for path in unknown if path.suffix.lower() not in data_files):
            self.faults[str(path)] = f"is not {FORMAT_NAMES}. Convert it, or leave it out"

    def _index(self, path: Path, kind: str) -> None:
        holder = (path, kind)
        for trace in self._read(holder, None):
            self._add(trace, holder)
            if "sac" in trace.stats:
                self.sac_headers.append(trace.stats)
                if place := as_place(*(trace.stats.sac.get(key) for key in ("stla", "stlo", "stel"))):
                    self.places[identify(trace.stats)[0]] = place

    def _traces(self, holder: Any, sensor: Sensor, start: float, end: float) -> list[Trace]:
        return [t for t in self._read(holder, (start, end)) if t.stats.npts and identify(t.stats)[0] == sensor]

    def _read(self, holder: tuple[Path, str], period: tuple[float, float] | None) -> list[Trace]:
        path, kind = holder
        try:
            stream, damage = read_waveforms(path, kind, period)
        except Exception as error:  # ObsPy raises bare Exceptions
            self.faults[str(path)] = f"cannot be read ({' '.join(str(error).split())[:160]}). Fetch it again"
            return []
        if damage:
            self.faults[str(path)] = f"is damaged ({damage[:120]}); what could be read is used. Fetch it again"
        return [self._named(trace) for trace in stream]
