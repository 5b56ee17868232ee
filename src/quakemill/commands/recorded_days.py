"""Which days an archive has, and which of its files hold each."""

from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from quakemill.errors import QuakemillError
from quakemill.files import walk
from quakemill.studies.daily.archive_days import MARGIN_S, sds_day
from quakemill.waveforms.archive import Archive
from quakemill.waveforms.renaming import Renaming


def day_of(seconds: float) -> date:
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).date()


def days_between(start: float, end: float) -> list[date]:
    first = day_of(start)
    return [first + timedelta(days) for days in range((day_of(end) - first).days + 1)]


class RecordedDays:
    """An SDS file's name gives its day. Every other file's headers are read once."""

    def __init__(self, paths: list[Path], rename: dict[str, str], outputs: list[Path]) -> None:
        for path in (path for path in paths if not path.exists()):
            raise QuakemillError(f"{path}: not found. Check the path.")
        self.days: set[date] = set()
        self._files: dict[date, dict[Path, None]] = defaultdict(dict)
        others, outputs = [], [path.resolve() for path in outputs]
        for path in (path for path in walk(paths) if not any(map(path.resolve().is_relative_to, outputs))):
            if day := sds_day(path):
                self.days.add(day)
                for near in (-1, 0, 1):
                    self._files[day + timedelta(near)][path] = None
            else:
                others.append(path)
        archive = Archive(others, named=set(paths), renaming=Renaming(rename))
        archive.renaming.unused.clear()  # a rule may be for the SDS files
        self.inventories, self.notes = archive.inventories, archive.notes()
        self.faults = [f"{name}: {cause}" for name, cause in archive.faults.items()]
        for span in (span for spans in archive.spans.values() for span in spans):
            self.days.update(days_between(span.start, max(span.end - 1, span.start)))
            for day in days_between(span.start - 2 * MARGIN_S, span.end + 2 * MARGIN_S):
                self._files[day][span.holder[0]] = None

    def files(self, day: date) -> list[Path]:
        return list(self._files.get(day, ()))
