"""The header and the rows of a table, from delimited text or from a workbook."""

import csv
import logging
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from quakemill.errors import OtherKindError, QuakemillError
from quakemill.files import decode_text
from quakemill.log import NOTE

logger = logging.getLogger(__name__)
MAX_LINE_CHARACTERS = 100_000
MAX_WORKBOOK_BYTES = 2**30  # unpacked
_SHORT_TEXT_BYTES = 2**28
_SPACES = " "
_DELIMITERS = (",", ";", "\t", "|", _SPACES)  # a tie goes to the first
_HEADER_SEARCH_LINES = 50
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|.+")  # str.splitlines would hold all lines at once
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_HEADER_WORD = re.compile(r'"([^"]*)"|([^\s#%(\[]+(?:\s*[(\[][^)\]]*[)\]])?)')  # a unit stays with its name
_DATE_AND_TIME = re.compile(r"(?<!\S)(\d{4}[-/.]\d\d?[-/.]\d\d?\s+\d\d?:\S+)")
Score = Callable[[list[str]], tuple[bool, int]]  # whether a row has the required columns, and how many wanted ones


class Rows(NamedTuple):
    header: list[str]
    below: Iterator[tuple[int, list[str]]]  # each with its number in the file
    separator: str


def text_rows(path: Path, text: str, score: Score) -> Rows:
    """Return the rows of ``text``, which is the content of ``path``. Titles above the header are passed over."""
    top = list(enumerate(islice(_lines(path, text), _HEADER_SEARCH_LINES), 1))
    candidates = [(number, mark, _header(line, mark)) for mark in _DELIMITERS for number, line in top]
    if any(mark != _SPACES and score(cells)[0] for _, mark, cells in candidates):
        candidates = [c for c in candidates if c[1] != _SPACES]  # or `Origin Time` would count as two columns
    skipped, delimiter, header = max(candidates, key=lambda c: score(c[2]), default=(0, ",", []))
    lines = islice(_lines(path, text), skipped, None)
    if delimiter == _SPACES:
        return Rows(header, ((n, _words(line, len(header))) for n, line in enumerate(lines, skipped + 1)), delimiter)
    return Rows(header, _delimited(path, lines, delimiter, skipped), delimiter)


def _lines(path: Path, text: str) -> Iterator[str]:
    for line in (match[0] for match in _LINE.finditer(text)):
        if len(line) >= MAX_LINE_CHARACTERS or "\0" in line:
            raise OtherKindError(f"{path}: is not a table of text lines. Save it as CSV in UTF-8, or as .xlsx.")
        yield line


def _header(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return [quoted or plain for quoted, plain in _HEADER_WORD.findall(line)]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _words(line: str, width: int) -> list[str]:
    words = _WORD.findall(line)
    if len(words) > width and '"' not in line:  # a date and its time of day may be one column
        words = _WORD.findall(_DATE_AND_TIME.sub(r'"\1"', line))
    return [quoted or plain for quoted, plain in words]


def _delimited(path: Path, lines: Iterator[str], delimiter: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    # Strict, or a quote that is never closed would swallow the rest of the file.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            yield skipped + reader.line_num, row
    except csv.Error as error:
        raise QuakemillError(f"{path}: row {skipped + reader.line_num}: {error}. Check its quotes.") from error


def short_text(path: Path) -> str:
    """Return a file's text, in which to look for another program's format. A workbook or a huge file gives ''."""
    is_short = path.is_file() and path.stat().st_size < _SHORT_TEXT_BYTES
    text = decode_text(path)[0] if is_short and not is_workbook(path) else ""
    return unicodedata.normalize("NFKC", text).replace("\r\n", "\n").replace("\r", "\n")


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\3\4"


def workbook_rows(path: Path, score: Score) -> Rows:
    """From the sheet whose header fits best."""
    sheets = _sheets(path)
    tops = {name: max(rows[:_HEADER_SEARCH_LINES], key=score, default=[]) for name, rows in sheets.items()}
    best = max(map(score, tops.values()), default=(False, 0))
    names = [name for name, header in tops.items() if score(header) == best]
    if not best[0]:
        return Rows(tops[names[0]] if names else [], iter(()), "")
    if len(names) > 1:
        raise QuakemillError(f"{path}: the sheets {', '.join(names)} all have such a table. Join them, or keep one.")
    if others := [name for name, rows in sheets.items() if name != names[0] and any(map(any, rows))]:
        logger.log(NOTE, f"{path}: the sheet {names[0]} is read, and not {', '.join(others)}.")
    rows, header = sheets[names[0]], tops[names[0]]
    skipped = rows.index(header) + 1
    padded = (row + [""] * (len(header) - len(row)) for row in rows[skipped:])
    return Rows(header, enumerate(padded, skipped + 1), "")


def _sheets(path: Path) -> dict[str, list[list[str]]]:
    try:
        with zipfile.ZipFile(path) as packed:
            size = sum(member.file_size for member in packed.infolist())
        if size > MAX_WORKBOOK_BYTES:
            raise ValueError(f"it unpacks to over {MAX_WORKBOOK_BYTES >> 30} GB")
        values, formulas = _cells(path, results=True), _cells(path, results=False)
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise QuakemillError(f"{path}: cannot be read as .xlsx ({error}). Save it as CSV.") from error
    return {
        name: [list(map(_cell_text, *pair)) for pair in zip(rows, formulas[name], strict=True)]
        for name, rows in values.items()
    }


def _cells(path: Path, results: bool) -> dict[str, list[tuple[Any, ...]]]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=results).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
        return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in sheets}


def _cell_text(value: Any, formula: Any) -> str:
    """A formula that was never calculated stays as it is written, so it is refused as a number."""
    if value is None:
        return str(formula or "")
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    return str(value)
