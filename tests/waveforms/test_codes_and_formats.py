"""Waveforms under codes that are not SEED's, in other formats, and `quakemill inspect` on an archive."""

from pathlib import Path

import obspy
import pandas as pd
import pymseed
import pytest
from predicting import predict
from records import GAIN, START, as_stream, channel, ground_velocity, inventory, p_rows
from support import run

from quakemill import QuakemillError
from quakemill.waveforms.archive import Archive

MOTION = ground_velocity(60, [20])


def found(folder, whole=True, **options):
    assert predict([folder], "builtin:millnet", folder.parent / "out.parquet", unit="nm/s", **options) == whole
    return p_rows(pd.read_parquet(folder.parent / "out.parquet"))


def saved(folder, kind="SAC", channels=("HHZ", "HHN", "HHE"), **codes):
    folder.mkdir(exist_ok=True)
    for number, trace in enumerate(as_stream(MOTION, channels, gain=1e9)):
        trace.data = trace.data.round().astype("int32")
        trace.stats.update(codes)
        trace.write(str(folder / f"{trace.stats.channel}{number}"), kind)
    return folder


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    (row,) = found(saved(tmp_path_factory.mktemp("plain") / "data")).itertuples()
    return row


def assert_same(rows, plain, flags=""):
    (row,) = rows.itertuples()
    assert (row.second, row.magnitude, row.flags) == (plain.second, pytest.approx(plain.magnitude, abs=1e-3), flags)


@pytest.mark.parametrize("channels", ["U N E", "V N E", "S_Z S_N S_E", "S+Z S+N S+E", "SBZ SBN SBE", "wU wN wE"])
def test_other_channel_codes(tmp_path, plain, channels):
    assert_same(found(saved(tmp_path / "data", channels=[c.replace("+", " ") for c in channels.split()])), plain)


def test_slanted_components_are_not_taken_for_upright(tmp_path):
    with pytest.raises(QuakemillError, match=r"nothing says which is vertical.*--rename"):
        found(saved(tmp_path / "data", channels=["HHU", "HHV", "HHW"]))


@pytest.mark.parametrize(
    ("network", "named"), [("", "N.ONE"), ("", ".N.ONE.00."), ("BO", "BO.N.ONE"), ("", ".N.ONE.00")]
)
def test_a_dot_in_a_station_code(tmp_path, plain, network, named):
    (tmp_path / "picks.csv").write_text(f"station,phase,time\n{named},P,{START + plain.second}\n")
    folder = saved(tmp_path / "data", network=network, station="N.ONE")
    assert_same(found(folder, picks=tmp_path / "picks.csv"), plain)
    predict([folder], "builtin:millnet", tmp_path / "out.xml", unit="nm/s")
    codes = obspy.read_events(tmp_path / "out.xml", "QUAKEML")[0].picks[0].waveform_id
    assert (codes.network_code, codes.station_code) == (network, "N.ONE")


def test_what_is_passed_over_is_named_and_can_be_renamed(tmp_path, plain, capsys):
    folder = saved(tmp_path / "data", channels=["EXZ", "EXN", "EXE"])
    with pytest.raises(QuakemillError, match=r"NA\.ONE\.00\.EXE.*--rename"):
        found(folder)
    (tmp_path / "picks.csv").write_text(f"station,phase,time\nNA.ONE,P,{START + plain.second}\n")
    rules = {"*.ONE.*.EX?": "*.TWO.*.EH?", "LOG": "HHZ"}
    rows = found(folder, rename=rules, picks=tmp_path / "picks.csv")
    assert_same(rows, plain)
    assert rows["station"].item() == "NA.TWO.00.EH" and "rename LOG fits no channel" in capsys.readouterr().err
    with pytest.raises(QuakemillError, match=r"cannot rename with 'A\.B'"):
        found(folder, rename={"A.B": "C"})


@pytest.mark.parametrize("kind", ["MSEED", "GSE2", "GCF", "AH", "SH_ASC", "Q", "SLIST", "TSPAIR", "SACXY"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_formats_that_obspy_writes(tmp_path, plain, kind):
    assert_same(found(saved(tmp_path / "data", kind)), plain)


@pytest.mark.parametrize(("name", "sensors"), [("2001-01-13-1742-24S.KONO__004", 2), ("10030302.00", 2)])
def test_formats_that_obspy_only_reads(name, sensors):
    path = obspy.core.util.get_example_file(name)
    archive, expected = Archive([Path(path)]), obspy.read(path)
    loaded = [trace for sensor in archive.spans for trace in archive.load(sensor, 0, 4e9)]
    assert len(archive.spans) == sensors and not archive.faults
    assert sorted(trace.data.tolist() for trace in loaded) == sorted(trace.data.tolist() for trace in expected)


def test_miniseed_3(tmp_path, plain, capsys):
    traces = pymseed.MS3TraceList()
    for trace in as_stream(MOTION, gain=1e9):
        name, samples = pymseed.nslc2sourceid(*trace.id.split(".")), trace.data.round().astype("int32")
        traces.add_data(name, samples, "i", 100, starttime=START.ns)
    (tmp_path / "data").mkdir()
    traces.to_file(path := tmp_path / "data/record", format_version=3, max_record_length=512)
    assert_same(found(tmp_path / "data"), plain)
    path.write_bytes(path.read_bytes()[:-100])
    assert len(found(tmp_path / "data", whole=False)) == 1 and "record: is damaged" in capsys.readouterr().err


def test_inspect_shows_an_archive(tmp_path):
    stream = as_stream(MOTION) + as_stream(MOTION, station="TWO") + as_stream(MOTION[:1], ["HDF"])
    (stream.slice(None, START + 30) + stream.slice(START + 32.5)).write(str(tmp_path / "day.mseed"), "MSEED")
    twice = [channel(f"HH{c}", gain=gain, place=(0, 0)) for c in "ZNE" for gain in (GAIN, 1e7)]
    inventory(ONE=[channel(f"HH{c}") for c in "ZNE"], TWO=twice).write(str(tmp_path / "all.xml"), "STATIONXML")
    picks = [("ONE", 20), ("ONE", 31), ("GONE", 20)]
    (tmp_path / "picks.csv").write_text("station,phase,time\n" + "".join(f"{s},P,{START + t}\n" for s, t in picks))
    (tmp_path / "events.csv").write_text(f"time\n{START + 15}\n{START + 999}\n")
    output = run("quakemill inspect day.mseed --inventory all.xml --events events.csv --picks picks.csv", tmp_path)
    words = " ".join(output.split())
    span = "ENZ 2021-03-04T05:10:00 2021-03-04T05:10:59 1 (2.5 s) 100"
    assert f"NA.ONE.00.HH {span} m/s 6e+08 35.0000, -117.0000" in words
    assert f"NA.TWO.00.HH {span} counts unknown unknown" in words
    for expected in (
        "NA.TWO.00.HHE, HHN, HHZ: two epochs overlap",
        "NA.TWO.00.HH: it has no coordinates",
        "left out: NA.ONE.00.HDF",
        "Events: 2, of which 1 have no data",
        "Picks: 3, of which 2 fall on no data",
        "1 at NA.ONE.00.HH: P 2021-03-04T05:10:31",
        "GONE, which is not in the archive",
    ):
        assert expected in words
