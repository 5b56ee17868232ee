"""The folder of decisions. Lines are only ever added, and each process adds to a file of its own."""

import logging
import os
import uuid
from bisect import insort
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, TypeVar

from pydantic import ValidationError

from quakemill.decisions.format import FORMAT, Decision, Heading, Review, Stored
from quakemill.errors import QuakemillError
from quakemill.layout import DECISIONS, PRIVATE
from quakemill.locks import file_lock

logger = logging.getLogger(__name__)
T = TypeVar("T", bound=Heading)


class _Versioned(Stored):
    format: int


class Line(NamedTuple):
    """Only the headings stay in memory, since years of reviews would not fit."""

    heading: Heading
    path: Path
    offset: int

    def read(self) -> Decision:
        with self.path.open("rb") as file:
            file.seek(self.offset)
            return _parse(Decision, file.readline(), self.path, self.offset)


class History:
    """One event's lines, in order, and those of them that are in force."""

    def __init__(self) -> None:
        self.lines: list[Line] = []
        self.done: list[Line] = []  # the automatic state, and each change that is not undone
        self.undone: list[Line] = []
        self.has_clash = False  # two copies of the folder were changed apart, and then joined

    @property
    def is_reviewed(self) -> bool:
        return len(self.done) > 1

    @property
    def now(self) -> Heading:
        return self.done[-1].heading

    def review(self) -> Review:
        return Review(self.done[-1].read(), self.done[0].read())

    def add(self, line: Line) -> None:
        insort(self.lines, line, key=lambda one: (one.heading.number, one.heading.when))

    def replay(self) -> None:
        done: list[Line] = []
        undone: list[Line] = []
        for line in self.lines:
            kind = line.heading.kind
            if kind == "automatic" or not done:
                done, undone = [line], []
            elif kind == "change":
                done, undone = [*done, line], []
            elif kind == "undo" and len(done) > 1:
                undone.append(done.pop())
            elif kind == "redo" and undone:
                done.append(undone.pop())
        self.done, self.undone = done, undone
        self.has_clash = len(self.lines) > 1 and self.lines[-1].heading.number == self.lines[-2].heading.number


def log_files(home: Path) -> list[Path]:
    return sorted((home / DECISIONS).glob("[!.]*.jsonl"))


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


class Decisions:
    """Those of the catalogue or the study in ``home``."""

    def __init__(self, home: Path) -> None:
        self.home, self.histories = home, dict[str, History]()
        self.changed: list[str] = []  # the event of each line, in the order in which they were read
        self._read_to: dict[Path, int] = {}
        self._name = uuid.uuid4().hex[:8]
        self.catch_up()

    def reviewed(self) -> list[History]:
        return [history for history in self.histories.values() if history.is_reviewed]

    def catch_up(self) -> None:
        """Read the lines that were added since the last time, by any process."""
        sizes = {path: path.stat().st_size for path in log_files(self.home)}
        if any(sizes.get(path, -1) < offset for path, offset in self._read_to.items()):  # as after `git checkout`
            self.changed += self.histories
            self.histories, self._read_to = {}, {}
        lines = [line for path, size in sizes.items() if size > self._read_to.get(path, 0) for line in self._new(path)]
        for line in lines:
            self.histories.setdefault(line.heading.event, History()).add(line)
            self.changed.append(line.heading.event)
        for event in dict.fromkeys(line.heading.event for line in lines):
            self.histories[event].replay()
            if self.histories[event].has_clash:
                logger.warning(f"{event}: was reviewed in two copies of {DECISIONS}/. The later holds. Look at it.")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other processes from deciding, and know all that they have decided."""
        with file_lock(self.home / PRIVATE / "locks/decisions.lock"):
            self.catch_up()
            yield

    def add(self, lines: Sequence[Heading]) -> None:
        """Store lines, within `held`. They are on the disk when this returns."""
        path = self.home / DECISIONS / f"{lines[0].when[:10]}-{self._name}.jsonl"
        text = "".join(line.model_dump_json(exclude_defaults=True) + "\n" for line in lines)
        try:
            path.parent.mkdir(exist_ok=True)
            with path.open("ab") as file:
                file.truncate(self._read_to.get(path, 0))  # what a full disk left of a line
                file.write(text.encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise QuakemillError(f"{path}: cannot be written ({error.strerror}), so this is not stored.") from error
        self.catch_up()

    def _new(self, path: Path) -> list[Line]:
        lines, offset = [], self._read_to.get(path, 0)
        with path.open("rb") as file:
            file.seek(offset)
            for text in file:
                try:
                    if text.strip():
                        lines.append(Line(_parse(Heading, text, path, offset), path, offset))
                except QuakemillError:
                    if text.endswith(b"\n") or b"\r" in text:
                        raise
                    break  # it is being written, or a kill came before the person was told that it is stored
                offset += len(text)
        self._read_to[path] = offset
        return lines


def _parse(kind: type[T], text: bytes, path: Path, offset: int) -> T:
    try:
        if (version := _Versioned.model_validate_json(text).format) > FORMAT:
            raise QuakemillError(f"{path}: has format {version}, and this release reads {FORMAT}. Upgrade.")
        return kind.model_validate_json(text)
    except ValidationError:
        number = path.read_bytes().count(b"\n", 0, offset) + 1
        raise QuakemillError(f"{path}, line {number}: is not a decision. Restore the file, or mend the line.") from None
