"""The one reader of tables. Everything is text until a caller asks for numbers or times."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NoReturn, TextIO

import numpy as np
import pandas as pd

from quakemill.errors import OtherKindError, QuakemillError
from quakemill.files import atomic, decode_text, warn_of_code_page
from quakemill.log import NOTE
from quakemill.tables.rows import Rows, is_workbook, text_rows, workbook_rows
from quakemill.tables.times import parse_times, time_fault, year_first

logger = logging.getLogger(__name__)
MAX_BYTES = 4 * 2**30
_BLOCK_ROWS = 50_000
_MISSING = ("", "none", "nan", "na", "n/a", "#n/a", "null", "nat", "-", "--")
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_COMMA_NUMBER = r"[+-]?\d*,\d+([eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1,234 and 1.234 may be a thousand and more
_SURELY_GROUPED = r"[+-]?[1-9]\d{0,2}(([ ']\d{3})+([.,]\d+)?|(,\d{3})+\.\d+|(\.\d{3})+,\d+)"
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[](.*)[)\]]|[/_, ]\s*(km|m|ft|deg|°?[nsew]|utc|gmt))\s*", re.IGNORECASE)
# In capitals, SUM and MEAN may be stations.
_TOTALS = re.compile(r"\s*((?i:(grand |sub-?)?totals?([\s:].*)?)|([Ss]um|[Mm]ean|[Aa]verage|[Cc]ount):?)\s*")
_UNIT = re.compile(r"[(\[]?\s*(|-+|km|m|ft|s|sec|hz|utc|°|deg(?:rees)?|°?[nsew])\s*[)\]]?", re.IGNORECASE)
Required = Mapping[str, Sequence[str]]


def header_key(header: str) -> str:
    """Headers match whatever their case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


def _unit_in(header: str) -> str:
    match = _WITH_UNIT.fullmatch(header.strip())
    return (match[2] or match[3] or "").strip().lower() if match else ""


class Table:
    """The wanted columns of one file. Rows are indexed by their line numbers."""

    def __init__(self, path: Path, cells: pd.DataFrame, header: list[str], places: dict[str, int]) -> None:
        self.path, self._cells, self._header, self._places = path, cells, header, places
        self.index = cells.index
        self._asked: set[int] = set()
        self._decimal_comma = any(
            (sample.str.fullmatch(_COMMA_NUMBER) & ~sample.str.fullmatch(_GROUPED)).any()
            for _, sample in cells.head(10_000).items()
        )

    def __contains__(self, column: str) -> bool:
        return header_key(column) in self._places

    def first_of(self, columns: Sequence[str]) -> str:
        """The first of these names that the table has; failing that, the first."""
        return next((column for column in columns if column in self), columns[0])

    def header(self, column: str) -> str:
        """As the file spells it."""
        return self._header[self._places[header_key(column)]].strip() if column in self else ""

    def unit(self, column: str) -> str:
        """What the header adds to the name, in lower case: km for `Depth (km)` or `depth_km`."""
        return _unit_in(self.header(column))

    def text(self, column: str) -> pd.Series:
        """Cells as they are, so NA and 00 stay text. An absent column is all ''."""
        if column not in self:
            return pd.Series("", self.index, dtype="str")
        self._asked.add(self._places[header_key(column)])
        return self._cells[header_key(column)]

    def present(self, column: str) -> pd.Series:
        """Like ``text``, with the spellings of 'no value' as ''."""
        text = self.text(column)
        return text.mask(text.str.lower().isin(_MISSING), "")

    def numbers(self, column: str, text: pd.Series | None = None) -> pd.Series:
        """``text`` stands in for the column's cells, where the caller has taken a unit off them."""
        text = self.present(column) if text is None else text
        if not text.str.isascii().all():
            text = text.str.normalize("NFKC").str.replace("−", "-")
        if (grouped := text.str.fullmatch(_SURELY_GROUPED)).any():
            text = text.mask(grouped, text[grouped].str.replace(r"[ ']|,(?=.*\.)|\.(?=.*,)", "", regex=True))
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

    def times(self, column: str, text: pd.Series | None = None) -> pd.Series:
        """``text`` stands in for the column's cells, where a time is put together from several."""
        text = self.present(column) if text is None else text
        codes, distinct = pd.factorize(text)
        times = parse_times(year_first(pd.Series(distinct, dtype="str"))).take(codes).set_axis(self.index)
        invalid = (text != "") & times.isna()
        if invalid.any():
            cause = time_fault(text[invalid].iloc[0])
            self.refuse(column, invalid, cause, "Write it like 2019-07-04T17:33:49.25Z", text)
        return times

    def refuse(self, column: str, rows: pd.Series, cause: str, cure: str, shown: pd.Series | None = None) -> NoReturn:
        line = rows.idxmax()
        more = f" ({rows.sum() - 1} more rows are like it)" if rows.sum() > 1 else ""
        cell = (self.text(column) if shown is None else shown)[line]
        raise QuakemillError(
            f"{self.path}: row {line}, column '{self.header(column)}': {cell[:80]!r} {cause}{more}. {cure}."
        )

    def note_unread(self) -> None:
        """Name the columns that nobody has asked for, so that no depth or magnitude is dropped in silence."""
        unread = [name.strip() for place, name in enumerate(self._header) if place not in self._asked and name.strip()]
        if unread:
            logger.log(NOTE, f"{self.path}: these columns are not used: {', '.join(unread)}.")


def read_table(path: Path, required: Required, optional: Sequence[str] = (), units: bool = False) -> Table:
    """Read a table that has, for each meaning in ``required``, one of the columns listed for it.

    With ``units``, `Depth (km)` is found as `depth`, and the caller has to heed ``Table.unit``.
    """
    if not path.is_file():
        raise QuakemillError(f"{path}: not found. Check the path.")
    if path.stat().st_size > MAX_BYTES:
        raise QuakemillError(f"{path}: is larger than {MAX_BYTES >> 30} GB. Split it into parts.")
    wanted = _Wanted(required, optional, units)
    if is_workbook(path):
        return _as_table(path, workbook_rows(path, wanted.score), wanted)
    text, encoding = decode_text(path)
    table = _as_table(path, text_rows(path, text, wanted.score), wanted)
    if encoding == "cp1252" and not all(cells.str.isascii().all() for _, cells in table._cells.items()):  # noqa: SLF001
        warn_of_code_page(path)
    return table


def frame_as_table(frame: pd.DataFrame, name: str, required: Required, optional: Sequence[str]) -> Table:
    """A DataFrame, to be read by the same rules as a file."""
    cells = frame.astype(object).map(str).mask(frame.isna(), "").to_numpy().tolist()
    rows = Rows([str(column) for column in frame], enumerate(cells), "")
    return _as_table(Path(name), rows, _Wanted(required, optional, units=True))


class _Wanted:
    """The columns that a caller can use."""

    def __init__(self, required: Required, optional: Sequence[str], units: bool) -> None:
        self.required, self.units = required, units
        self._keys = {header_key(name) for names in (*required.values(), optional) for name in names}

    def key(self, header: str) -> str | None:
        """The wanted name that a header stands for."""
        match = _WITH_UNIT.fullmatch(header.strip()) if self.units else None
        return next((key for key in (header_key(header), match and header_key(match[1])) if key in self._keys), None)

    def lacking(self, header: list[str]) -> list[str]:
        keys = set(map(self.key, header))
        return [meaning for meaning, names in self.required.items() if keys.isdisjoint(map(header_key, names))]

    def score(self, header: list[str]) -> tuple[bool, int]:
        return not self.lacking(header), len(set(map(self.key, header)) - {None})


def _as_table(path: Path, rows: Rows, wanted: _Wanted) -> Table:
    for meaning in wanted.lacking(rows.header):
        names = " or ".join(wanted.required[meaning][:4])
        raise OtherKindError(f"{path}: has no column for {meaning}. Add one named {names}.")
    rows = _with_row_of_units(rows, wanted.units)
    places: dict[str, int] = {}
    for place, name in enumerate(rows.header):
        if (key := wanted.key(name)) in places:
            both = f"'{rows.header[places[key]]}' and '{name}'"
            raise QuakemillError(f"{path}: has two columns for the same thing, {both}. Remove or rename one.")
        if key:
            places[key] = place
    records, blocks = _records(path, rows, list(places.values())), []
    while block := dict(islice(records, _BLOCK_ROWS)):
        blocks.append(pd.DataFrame(block.values(), list(block), list(places), dtype="str"))
    cells = pd.concat(blocks) if blocks else pd.DataFrame(columns=list(places), dtype="str")
    return Table(path, cells.assign(**{key: cells[key].str.strip() for key in places}), rows.header, places)


def _with_row_of_units(rows: Rows, usable: bool) -> Rows:
    """Units below the header join it. Those that contradict it, or cannot be used, stay, and are refused as cells."""
    number, first = next(rows.below, (0, []))
    found = [_UNIT.fullmatch(cell.strip()) for cell in first]
    units = [match[1].strip("-").lower() for match in found if match]
    if len(units) == len(first) == len(rows.header):
        pairs = list(zip(rows.header, units, strict=True))
        if all(not unit or unit == _unit_in(name) or (usable and not _unit_in(name)) for name, unit in pairs):
            return rows._replace(header=[f"{n} ({unit})" if unit and not _unit_in(n) else n for n, unit in pairs])
    return rows._replace(below=chain([(number, first)], rows.below))


def _records(path: Path, rows: Rows, places: list[int]) -> Iterator[tuple[int, list[str]]]:
    header = rows.header
    width = max(place for place, name in enumerate(header) if name.strip()) + 1
    for number, row in rows.below:
        first = next(filter(str.strip, row), None)
        if first is None or row == header or first.strip() == "```":
            continue
        if _TOTALS.fullmatch(first):
            logger.log(NOTE, f"{path}: row {number} starts with '{first.strip()}', and is left out as a summary.")
        elif len(row) < width or any(map(str.strip, row[len(header) :])):
            quotes = f", and put quotes around cells that contain {rows.separator!r}" if rows.separator else ""
            raise QuakemillError(
                f"{path}: row {number} has {len(row)} cells, and the header has {width}. "
                f"Complete or remove the row{quotes}."
            )
        else:
            yield number, [row[place] for place in places]


def write_csv(table: pd.DataFrame, path: Path, digits: int = 6) -> None:
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        append_csv(table, file, digits)


def append_csv(table: pd.DataFrame, file: TextIO, digits: int = 6) -> None:
    """With a header if the file is empty. No text in it can run as a spreadsheet formula."""
    safe = table.copy()
    for name in table.select_dtypes("datetimetz"):
        safe[name] = pd.Series(np.datetime_as_string(table[name].dt.tz_convert(None), "us", "UTC"), table.index).where(
            table[name].notna()
        )
    for name in table.select_dtypes(include=["str", "object"]):
        text = table[name].astype("str")
        safe[name] = text.mask(text.str.match(r"\s*[=+\-@]|[\t\r]"), "'" + text)
    safe.to_csv(file, header=not file.tell(), index=False, float_format=f"%.{digits}g")
