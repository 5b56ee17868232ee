import csv
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakemill import QuakemillError
from quakemill.tables.reader import read_table, write_csv
from quakemill.tables.times import parse_times

PLAIN = "id,network,place,mag,time\n007,NA,Zürich,1.5,2007-01-01T01:42:45.08Z\n008,00,Bern,,2007-01-02T00:00:00Z\n"
SAVED = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "code page": PLAIN.encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "tabs": PLAIN.replace(",", "\t").encode(),
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ",").encode(),
    "title and empty rows": f"Events, 2007\n\n{PLAIN.replace('008', ',,,,' + chr(10) + '008')}\n\n".encode(),
    "other headers": PLAIN.replace("id,network,place,mag", " ID , Network,PLACE,Mag ").encode(),
}


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, {"the id": ["id"]}, ["network", "place", "mag", "time"])


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, way):
    table = read(tmp_path, SAVED[way])
    assert [table.text(name).tolist() for name in ("id", "network", "place")] == [
        ["007", "008"],
        ["NA", "00"],
        ["Zürich", "Bern"],
    ]
    np.testing.assert_array_equal(table.numbers("mag"), [1.5, np.nan])
    assert table.times("time").iloc[0] == datetime(2007, 1, 1, 1, 42, 45, 80000, UTC)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,big,", "row 3, column 'mag': 'big' is not a number"),
        ('1,"1,234",', "row 3, column 'mag'.*thousands"),
        ("1,2,04/07/2019 10:00:00", "row 3, column 'time'.*ambiguous"),
        ("1,2,2019-07-04 17:33", "row 3, column 'time'.*lost its seconds"),
        ("1,2,2019-02-30 17:33:00", "row 3, column 'time'.*is not a time"),
        ("1,2,5,2019-07-04 17:33:00", "row 3 has 4 cells"),
        ("1,2", "row 3 has 2 cells"),
        ('1,2,"x\n2,3,', "row 4: .*Check its quotes"),
    ],
)
def test_a_doubtful_cell_is_named(tmp_path, row, message):
    with pytest.raises(QuakemillError, match=f"table.csv: {message}"):
        table = read(tmp_path, f"id,mag,time\n0,1.0,\n{row}\n")
        table.numbers("mag"), table.times("time")


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "no column for the id"), ("id,ID\n1,2\n", "two columns"), ("id\n" + "x" * 200_000, "not a table")],
    ids=["empty", "repeated header", "endless line"],
)
def test_a_broken_table_is_refused(tmp_path, content, message):
    with pytest.raises(QuakemillError, match=message):
        read(tmp_path, content)


@given(
    numbers=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5),
    delimiter=st.sampled_from(",;\t|"),
)
def test_numbers_come_back_exactly(tmp_path_factory, numbers, delimiter):
    text = f"id{delimiter}mag\n" + "".join(f"a{delimiter}{number!r}\n" for number in numbers)
    assert read(tmp_path_factory.mktemp("table"), text).numbers("mag").tolist() == numbers


@given(
    moment=st.datetimes(datetime(1900, 1, 2), datetime(2100, 1, 1), timezones=st.just(UTC)),
    spelling=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f", "%Y/%m/%d %H:%M:%S,%f", "%Y%m%dT%H%M%S.%f", "%Y.%m.%d %I:%M:%S.%f %p"]
    ),
    offset=st.sampled_from([None, 0, 330, -480]),
)
def test_times_come_back_in_any_spelling(moment, spelling, offset):
    local = moment.astimezone(timezone(timedelta(minutes=offset or 0)))
    text = local.strftime(spelling + ("" if offset is None else "%z"))
    assert parse_times(pd.Series([text])).item() == moment


def test_second_60_rolls_over():
    assert parse_times(pd.Series(["2016-12-31 23:59:60.5"])).item() == datetime(2017, 1, 1, 0, 0, 0, 500000, UTC)


def test_written_text_is_never_a_formula(tmp_path):
    write_csv(pd.DataFrame({"text": ["=1+1", " @x", "-A1", "plain", None], "number": -1.5}), tmp_path / "out.csv")
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))[1:]
    assert rows == [[text, "-1.5"] for text in ("'=1+1", "' @x", "'-A1", "plain", "")]


@pytest.mark.parametrize("name", ["Zürich", "ÅÄÖ", "12° → 13°", "nm/s²", "東京"])
@pytest.mark.parametrize("rows", [1, 300])
def test_a_few_letters_or_symbols_do_not_make_a_file_another_encoding(tmp_path, name, rows):
    text = "id,place\n" + "1,the place of the station\n" * rows + f"2,{name}\n"
    for encoding in ("utf-8", "utf-16", "utf-32", "cp1252"):
        saved = text.encode(encoding, "replace")
        assert read(tmp_path, saved).text("place").iloc[-1] == saved.decode(encoding).splitlines()[-1][2:]
