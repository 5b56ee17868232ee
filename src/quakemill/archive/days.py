"""Which days an archive has, and which of its files hold each."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from pathlib import Path

from quakemill.errors import QuakemillError
from quakemill.files import digest, read_json, walk, write_json

MARGIN_S = 300  # longer than any S takes across a regional network
_SDS_DAY = re.compile(r"\.[A-Z]\.(\d{4}\.\d{3})$")
Period = tuple[float, float]  # in seconds since 1970


def period_of(day: date) -> Period:
    start = datetime.combine(day, time(), UTC).timestamp()
    return start, start + 86_400


def day_of(seconds: float) -> date:
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).date()


def _days_between(start: float, end: float) -> list[date]:
    first = day_of(start)
    return [first + timedelta(days) for days in range((day_of(end) - first).days + 1)]


def sds_day(path: Path) -> date | None:
    """Return the day in a file's name, or None if it is not named as in an SDS archive."""
    try:
        return datetime.strptime(match[1], "%Y.%j").date() if (match := _SDS_DAY.search(path.name)) else None
    except ValueError:
        return None


def file_state(path: Path) -> list[int] | None:
    """Return a file's size and time. Hashing a year of a network would take as long as picking it."""
    return [(status := path.stat()).st_size, status.st_mtime_ns] if path.is_file() else None


class ArchiveDays:
    """The days at or below ``paths``. An SDS file's name gives its day, and any other file's headers do.

    ``rename`` has the user's rules for channels, which decide what is ground motion. What the headers said is kept
    below ``private`` by `remember`. Nothing at or below ``outputs`` is taken for a part of the archive.
    """

    def __init__(self, paths: list[Path], rename: dict[str, str], private: Path, outputs: Sequence[Path] = ()) -> None:
        self.days: set[date] = set()
        self.inventories: list[Path] = []  # among ``paths``, as after `--inventory *.xml`
        self.notes: list[str] = []
        self.faults: dict[str, str] = {}  # why a file cannot be read, by its path
        self._files: dict[date, dict[Path, None]] = defaultdict(dict)
        self._state = cache(file_state)
        self._memory = private / "headers" / f"{digest([list(map(str, paths)), rename])}.json"
        self._sound: dict[str, list] = {}  # the state and the spans of each file that was read without a fault
        outputs, others = [path.resolve() for path in outputs], []
        for path in (path for path in walk(paths) if not any(map(path.resolve().is_relative_to, outputs))):
            if day := sds_day(path):
                self._add(path, [day], [day - timedelta(1), day, day + timedelta(1)])
            else:
                others.append(path)
        self.spans = self._spans(others, set(paths), rename)  # of the files whose names say no day
        for path, spans in self.spans.items():
            for start, end in spans:
                near = _days_between(start - 2 * MARGIN_S, end + 2 * MARGIN_S)
                self._add(path, _days_between(start, max(end - 1, start)), near)

    def files(self, day: date) -> list[Path]:
        """Return the files that hold ``day``, or the minutes on either side of it."""
        return list(self._files.get(day, ()))

    def states(self, day: date) -> list[tuple[str, list[int] | None]]:
        """Return the name, size and time of each of the day's files, in an order that no move changes."""
        return sorted(((path.name, self._state(path)) for path in self.files(day)), key=lambda s: (s[0], s[1] or []))

    def fault_lines(self) -> list[str]:
        return [f"{name}: {cause}" for name, cause in self.faults.items()]

    def remember(self) -> None:
        """Store what the headers said, so that the next run reads only those of new files."""
        with suppress(OSError):  # a folder that cannot be written to can still be looked at
            if self._sound != self._remembered():
                write_json(self._memory, self._sound)

    def _remembered(self) -> dict[str, list]:
        with suppress(QuakemillError):
            return read_json(self._memory)
        return {}

    def _add(self, path: Path, days: list[date], near: list[date]) -> None:
        self.days.update(days)
        for day in near:
            self._files[day][path] = None

    def _spans(self, paths: list[Path], named: set[Path], rename: dict[str, str]) -> dict[Path, list[Period]]:
        known = self._remembered()
        spans = {path: kept[1] for path in paths if (kept := known.get(str(path))) and kept[0] == self._state(path)}
        if unread := [path for path in paths if path not in spans]:
            spans |= self._read_headers(unread, named, rename)
        self._sound = {str(path): [self._state(path), spans[path]] for path in spans if str(path) not in self.faults}
        return {path: spans.get(path, []) for path in paths}

    def _read_headers(self, paths: list[Path], named: set[Path], rename: dict[str, str]) -> dict[Path, list]:
        from quakemill.waveforms.archive import Archive
        from quakemill.waveforms.formats import DATA_FILES
        from quakemill.waveforms.renaming import Renaming

        archive = Archive(paths, named, Renaming(rename))
        self.inventories, self.faults = archive.inventories, archive.faults
        spans: dict[Path, list] = {path: [] for path in paths if path.suffix.lower() in DATA_FILES.values()}
        for span in (span for own in archive.spans.values() for span in own):
            spans.setdefault(span.holder[0], []).append([span.start, span.end])
        # No day will read the files without ground motion, so what there is to say of them is said here.
        unused = Archive([path for path in paths if path not in spans], named=False, renaming=Renaming(rename))
        unused.renaming.unused.clear()
        self.notes = unused.notes()
        return spans
