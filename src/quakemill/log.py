"""Show the package's log to a person. As a library, Quakemill leaves that to its caller."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

NOTE = logging.INFO + 5  # worth knowing, though nothing is wrong


class _Terminal(logging.Handler):
    """Progress goes to standard output, and notes, warnings and errors to standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= NOTE:
            level = "Note" if record.levelno == NOTE else record.levelname.capitalize()
            print(f"{level}: {record.getMessage()}", file=sys.stderr, flush=True)
        else:
            print(record.getMessage(), flush=True)


def show_log() -> None:
    logger = logging.getLogger("quakemill")
    if not any(isinstance(handler, _Terminal) for handler in logger.handlers):
        logger.addHandler(_Terminal())
        logger.setLevel(logging.INFO)


def grouped(remarks: Iterable[str]) -> list[str]:
    """Each once, and those that say the same of several stations as one: `A: why` and `B: why` are `A, B: why`."""
    names: dict[str, list[str]] = {}
    for remark in filter(None, dict.fromkeys(remarks)):
        name, _, cause = remark.partition(": ")
        if cause and " " not in name:
            names.setdefault(f": {cause}", []).append(name)
        else:
            names[remark] = []
    return [", ".join(sorted(own)) + text for text, own in names.items()]


def log_remarks(notes: list[str], faults: list[str]) -> None:
    logger = logging.getLogger("quakemill")
    for note in notes:
        logger.log(NOTE, f"{note}.")
    for fault in faults:
        logger.error(f"{fault}.")


@contextmanager
def progress_hidden() -> Iterator[None]:
    logger = logging.getLogger("quakemill")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)
