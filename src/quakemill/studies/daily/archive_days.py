"""The files of an archive that each day's job reads."""

import re
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path

from quakemill.files import digest, walk

_SDS_DAY = re.compile(r"\.[A-Z]\.(\d{4}\.\d{3})$")
MARGIN_S = 300  # longer than any S takes across a regional network


def period_of(day: date) -> tuple[float, float]:
    """In seconds since 1970."""
    start = datetime.combine(day, time(), UTC).timestamp()
    return start, start + 86_400


def sds_day(path: Path) -> date | None:
    try:
        return datetime.strptime(match[1], "%Y.%j").date() if (match := _SDS_DAY.search(path.name)) else None
    except ValueError:
        return None


class ArchiveDays:
    """Which files of an archive can hold a day. An SDS file's name says so; any other file could hold any day."""

    def __init__(self, top: Path) -> None:
        self.top = top

    @cached_property
    def _by_day(self) -> dict[str, list[Path]]:
        files = defaultdict(list)
        for path in walk([self.top]) if self.top.exists() else ():
            files[match[1] if (match := _SDS_DAY.search(path.name)) else ""].append(path)
        return files

    @cached_property
    def _states(self) -> dict[str, str]:
        """By size and time, since hashing a year of a network would take as long as picking it."""
        return {day: digest([(path.name, file_state(path)) for path in paths]) for day, paths in self._by_day.items()}

    def files(self, day: date) -> list[Path]:
        return [path for name in _around(day) for path in self._by_day.get(name, ())]

    def state(self, day: date) -> list[str | None]:
        return [self._states.get(name) for name in _around(day)]


def _around(day: date) -> list[str]:
    """The days on either side too, since windows and records reach across midnight."""
    return ["", *(f"{day + timedelta(days):%Y.%j}" for days in (-1, 0, 1))]


def file_state(path: Path) -> tuple[int, int] | None:
    return ((status := path.stat()).st_size, status.st_mtime_ns) if path.is_file() else None
