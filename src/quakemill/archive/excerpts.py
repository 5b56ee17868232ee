"""A few minutes of an archive, quickly: no file's headers are read but for those minutes."""

import copy
from collections import OrderedDict
from collections.abc import Collection
from pathlib import Path

from obspy import Stream

from quakemill.archive.days import Period, day_of, file_state, period_of, sds_day
from quakemill.archive.inputs import ArchiveInputs
from quakemill.waveforms.archive import InMemory, Waveforms
from quakemill.waveforms.formats import read_in_order, read_waveforms, waveform_format

_MARGIN_S = 45  # so that what was read for one view also serves after a pan or a zoom
_SDS_OVERLAP_S = 120  # by which a day's last record may reach into the next
_MOST_SAMPLES = 5 * 10**7  # that are kept


def _code_of(sds_file: Path) -> str:
    return sds_file.name.split(".")[1].upper()


class Excerpts:
    def __init__(self, inputs: ArchiveInputs) -> None:
        self._inputs = inputs
        self._kept: OrderedDict[Path, tuple[object, Period, Stream]] = OrderedDict()

    def read(self, start: float, end: float, codes: Collection[str]) -> Waveforms:
        """Return at least that period of the stations with these codes. Its ``faults`` name what cannot be read."""
        days, stream, faults = self._inputs.days, Stream(), {}
        for path in dict.fromkeys(path for time in (start, end) for path in days.files(day_of(time))):
            if self._may_hold(path, start, end, codes):
                try:
                    stream += self._of_file(path, start, end)
                except FileNotFoundError:
                    faults[str(path)] = "is no longer there. If the archive has moved, name it with --archive"
                except Exception as error:  # ObsPy raises bare Exceptions
                    faults[str(path)] = f"cannot be read ({' '.join(str(error).split())[:160]})"
        while sum(len(trace) for *_, kept in self._kept.values() for trace in kept) > _MOST_SAMPLES:
            self._kept.popitem(last=False)
        waveforms = InMemory(stream, copy.deepcopy(self._inputs.renaming))
        waveforms.faults = faults
        return waveforms

    def codes(self, start: float, end: float) -> set[str]:
        """Return the codes of the stations that have files then, or none if the files' names do not say."""
        paths = [path for time in (start, end) for path in self._inputs.days.files(day_of(time))]
        is_named = all(map(sds_day, paths)) and not self._inputs.options.rename
        return {_code_of(path) for path in paths} if is_named else set()

    def _may_hold(self, path: Path, start: float, end: float, codes: Collection[str]) -> bool:
        if (day := sds_day(path)) is None:
            return any(first < end and last > start for first, last in self._inputs.days.spans[path])
        (first, last), code = period_of(day), _code_of(path)
        # A file whose code the inventory lacks may be of a station that is renamed.
        is_other = code not in codes and code in self._inputs.stations.epochs and not self._inputs.options.rename
        return first - _SDS_OVERLAP_S < end and last + _SDS_OVERLAP_S > start and not is_other

    def _of_file(self, path: Path, start: float, end: float) -> Stream:
        state, period, stream = self._kept.get(path, ("", (0, 0), Stream()))
        if state != file_state(path) or start < period[0] or end > period[1]:
            period, kind = (start - _MARGIN_S, end + _MARGIN_S), waveform_format(path)
            stream = read_in_order(path, period) if kind == "MSEED" and sds_day(path) else Stream()
            if kind and not stream:
                stream = read_waveforms(path, kind, period)[0]
        self._kept[path] = file_state(path), period, stream
        self._kept.move_to_end(path)
        return stream
