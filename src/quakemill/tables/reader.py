"""The one reader of delimited tables. Everything is text until a caller asks for numbers or times."""

import csv
import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from quakemill.errors import QuakemillError
from quakemill.files import atomic, text_encoding
from quakemill.tables.times import parse_times, time_fault

logger = logging.getLogger(__name__)
MAX_BYTES = 20 * 2**30
MAX_LINE_CHARACTERS = 100_000
_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 50
_BLOCK_ROWS = 50_000
_MISSING = ("", "none", "nan", "na", "n/a", "#n/a", "null", "nat", "-", "--")
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_COMMA_NUMBER = r"[+-]?\d*,\d+([eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1,234 and 1.234 may be a thousand and more


def header_key(header: str) -> str:
    """Headers match whatever their case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


class Table:
    """The wanted columns of one file. Rows are indexed by their line numbers."""

    def __init__(self, path: Path, cells: pd.DataFrame, headers: dict[str, str]) -> None:
        self.path, self._cells, self._headers = path, cells, headers
        self.index = cells.index
        self._decimal_comma = any(
            (sample.str.fullmatch(_COMMA_NUMBER) & ~sample.str.fullmatch(_GROUPED)).any()
            for _, sample in cells.head(10_000).items()
        )

    def __contains__(self, column: str) -> bool:
        return header_key(column) in self._headers

    def first_of(self, columns: Sequence[str]) -> str:
        """The first of these names that the table has; failing that, the first."""
        return next((column for column in columns if column in self), columns[0])

    def text(self, column: str) -> pd.Series:
        """Cells as they are, so NA and 00 stay text. An absent column is all ''."""
        if column not in self:
            return pd.Series("", self.index, dtype="str")
        return self._cells[header_key(column)]

    def present(self, column: str) -> pd.Series:
        """Like ``text``, with the spellings of 'no value' as ''."""
        text = self.text(column)
        return text.mask(text.str.lower().isin(_MISSING), "")

    def numbers(self, column: str) -> pd.Series:
        text = self.present(column).str.replace("−", "-")
        doubtful = text.str.fullmatch(_GROUPED) & (text.str.contains(",") != self._decimal_comma)
        if doubtful.any():
            self.refuse(column, doubtful, "may have a decimal or a thousands separator", "Write it like 1234.5")
        text = text.mask(text.str.fullmatch(_COMMA_NUMBER), text.str.replace(",", "."))
        invalid = (text != "") & ~text.str.fullmatch(_NUMBER)
        if invalid.any():
            self.refuse(column, invalid, "is not a number", "Write it like 1234.5, or leave the cell empty")
        numbers = text.mask(text == "").astype("float64[pyarrow]").astype(float)
        if np.isinf(numbers).any():
            self.refuse(column, np.isinf(numbers), "is too large", "Correct it, or leave the cell empty")
        return numbers

    def times(self, column: str, date_column: str | None = None) -> pd.Series:
        """A cell with only a time of day takes its date from ``date_column``."""
        text = self.present(column)
        if date_column is not None and date_column in self:
            text = text.mask(text.str.match(r"\d\d?:"), self.present(date_column) + " " + text)
        codes, distinct = pd.factorize(text)
        times = parse_times(pd.Series(distinct, dtype="str")).take(codes).set_axis(self.index)
        invalid = (text != "") & times.isna()
        if invalid.any():
            cause = time_fault(text[invalid].iloc[0])
            self.refuse(column, invalid, cause, "Write it like 2019-07-04T17:33:49.25Z")
        return times

    def refuse(self, column: str, rows: pd.Series, cause: str, cure: str) -> NoReturn:
        line = rows.idxmax()
        more = f" ({rows.sum() - 1} more rows are like it)" if rows.sum() > 1 else ""
        raise QuakemillError(
            f"{self.path}: row {line}, column '{self._headers[header_key(column)]}': "
            f"{self.text(column)[line][:80]!r} {cause}{more}. {cure}."
        )


def frame_as_table(frame: pd.DataFrame, name: str, required: Mapping[str, Sequence[str]]) -> Table:
    """A DataFrame, to be read by the same rules as a file."""
    headers = {header_key(str(column)): str(column) for column in frame}
    _require(Path(name), headers, required)
    cells = {header_key(str(column)): frame[column].map(str).mask(frame[column].isna(), "") for column in frame}
    return Table(Path(name), pd.DataFrame(cells, dtype="str").reset_index(drop=True), headers)


def _require(path: Path, found: Iterable[str], required: Mapping[str, Sequence[str]]) -> None:
    keys = set(map(header_key, found))
    for meaning, names in required.items():
        if keys.isdisjoint(map(header_key, names)):
            raise QuakemillError(f"{path}: has no column for {meaning}. Add one named {' or '.join(names)}.")


def read_table(path: Path, required: Mapping[str, Sequence[str]], optional: Sequence[str] = ()) -> Table:
    """Read a table that has, for each meaning in ``required``, one of the columns listed for it."""
    if not path.is_file():
        raise QuakemillError(f"{path}: not found. Check the path.")
    if path.stat().st_size > MAX_BYTES:
        raise QuakemillError(f"{path}: is larger than {MAX_BYTES >> 30} GB. Split it into parts.")
    wanted = {header_key(name) for names in (*required.values(), optional) for name in names}
    encoding = text_encoding(path)
    skipped, delimiter, header = _find_header(path, encoding, required, wanted)
    keys = [header_key(name) for name in header]
    places = {key: place for place, key in enumerate(keys) if key in wanted}
    for key, place in places.items():
        if keys.count(key) > 1:
            raise QuakemillError(f"{path}: has two columns named '{header[place]}'. Remove or rename one.")
    rows = _rows(path, encoding, skipped, delimiter, header, list(places.values()))
    blocks = []
    while block := dict(islice(rows, _BLOCK_ROWS)):
        blocks.append(pd.DataFrame(block.values(), list(block), list(places), dtype="str"))
    cells = pd.concat(blocks) if blocks else pd.DataFrame(columns=list(places), dtype="str")
    cells = cells.assign(**{key: cells[key].str.strip() for key in places})
    if encoding == "cp1252" and not all(cells[key].str.isascii().all() for key in places):
        logger.warning(f"{path} is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8.")
    return Table(path, cells, {key: header[place].strip() for key, place in places.items()})


def _lines(path: Path, encoding: str) -> Iterator[str]:
    try:
        with path.open(encoding=encoding, newline="") as file:
            while line := file.readline(MAX_LINE_CHARACTERS):
                if len(line) == MAX_LINE_CHARACTERS or "\0" in line:
                    raise QuakemillError(f"{path}: is not a table of text lines. Save it as CSV.")
                yield line
    except UnicodeError as error:
        raise QuakemillError(f"{path}: is not text in a known encoding. Save it as CSV in UTF-8.") from error


def _find_header(
    path: Path, encoding: str, required: Mapping[str, Sequence[str]], wanted: set[str]
) -> tuple[int, str, list[str]]:
    """The line, delimiter and cells that name the most wanted columns; titles above it are passed over."""
    candidates = [
        (number, delimiter, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
        for number, line in enumerate(islice(_lines(path, encoding), _HEADER_SEARCH_LINES), 1)
        for delimiter in _DELIMITERS
    ]
    best = max(candidates, key=lambda c: len(wanted & set(map(header_key, c[2]))), default=(0, ",", []))
    _require(path, best[2], required)
    return best


def _rows(
    path: Path, encoding: str, skipped: int, delimiter: str, header: list[str], places: list[int]
) -> Iterator[tuple[int, list[str]]]:
    lines = islice(_lines(path, encoding), skipped, None)
    # Strict, or a quote that is never closed would swallow the rest of the file.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    width = max(place for place, name in enumerate(header) if name.strip()) + 1
    try:
        for row in reader:
            if not any(map(str.strip, row)) or row == header:
                continue
            if len(row) < width or any(map(str.strip, row[len(header) :])):
                raise QuakemillError(
                    f"{path}: row {skipped + reader.line_num} has {len(row)} cells, and the header has {width}. "
                    f"Complete or remove the row, and put quotes around cells that contain {delimiter!r}."
                )
            yield skipped + reader.line_num, [row[place] for place in places]
    except csv.Error as error:
        raise QuakemillError(f"{path}: row {skipped + reader.line_num}: {error}. Check its quotes.") from error


def write_csv(table: pd.DataFrame, path: Path, digits: int = 6) -> None:
    """Write a CSV in which no text can run as a spreadsheet formula."""
    safe = table.copy()
    for name in table.select_dtypes(include=["str", "object"]):
        text = table[name].astype("str")
        safe[name] = text.mask(text.str.match(r"\s*[=+\-@]|[\t\r]"), "'" + text)
    with atomic(path) as temporary:
        safe.to_csv(temporary, index=False, float_format=f"%.{digits}g")
