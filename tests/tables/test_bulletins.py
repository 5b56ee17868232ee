"""Other tools' tables, and bulletins of which nothing is invented or lost."""

import re
from datetime import datetime

import obspy
import openpyxl
import pandas as pd
import pytest
from obspy.core import event as quakeml
from obspy.io.sac import SACTrace
from records import START, as_stream, channel, ground_velocity, inventory

import quakemill
from quakemill import QuakemillError
from quakemill.commands.importing import import_to_new_folder
from quakemill.config.load import read_params
from quakemill.config.schema import ImportOptions
from quakemill.importing.events import read_events
from quakemill.tables.any_picks import read_any_picks

ORIGIN = obspy.UTCDateTime("2018-05-14T00:43:53.74").timestamp
EXPECTED = pytest.approx([0, 50.27, 12.44, 9.68, 3.3], abs=1e-5)
LAYOUTS = {
    "GaMMA": "time,magnitude,event_index,longitude,latitude,depth(m)\n2018-05-14T00:43:53.740,3.3,1,12.44,50.27,9680",
    "epoch seconds": "idx,time,latitude,longitude,depth,mag\n0,1526258633.74,50.27,12.44,9.68,3.3",
    "epoch milliseconds": "time,latitude,longitude,depth,mag\n1526258633740,50.27,12.44,9.68,3.3",
    "short names": "time,lat,lon,dep,M\n20180514004353.74,50.27,12.44,9.68,3.3",
    "units": "Origin Time [UTC],Latitude (°N),Lon (E),Depth [km],Mag (ML)\n1526258633.74,50.27,12.44,9.68,3.3",
    "a zone": "Time (UTC+8),Lat (N),Lon,Dep/m,Mag\n2018-05-14 08:43:53.74,50.27,12.44,9680,3.3",
    "six columns": "year;month;day;hour;minute;second;lat;lon;depth;mag\n2018;5;14;0;43;53,74;50,27;12,44;9,68;3,3",
    "day of the year": "yr,jday,hr,min,sec,lat,lon,depth,mag\n2018,134,0,43,53.74,50.27,12.44,9.68,3.3",
    "spaces": "An event list\n# time  lat lon\tdepth (km) mag\n 2018-05-14 00:43:53.74  50.27 12.44\t9.68 3.3 ",
    "date, time and spaces": "date time lat lon depth mag\n2018/05/14 00:43:53.74 50.27 12.44 9.68 3.3",
    "a placeholder first": "time,lat,lon,depth,Magnitude (ML),Magnitude (Mw)\n1526258633.74,50.27,12.44,9.68,-9.9,3.3",
    "a row of units": "time,lat,lon,depth,mag\nUTC,°N,deg,[m],-\n1526258633.74,50.27,12.44,9 680,3.3",
    "units in cells": "time,lat,lon,depth,mag\n14 May 2018 00:43:53.74,50.27 N,12.44°,9680 m,3.3",
    "day first": "date;time;lat;lon;depth (m);mag\n14.05.2018;00:43:53,74;50,27;12,44;9.680,0;3,3",
    "month first": "time,lat,lon,depth,mag\n5/14/2018 12:43:53.74 AM,50.27,12.44,9.68,3.3",
    "totals": "time,lat,lon,depth,mag\n1526258633.74,50.27,12.44,9.68,3.3\nTotal,50.27,12.44,9.68,3.3\nMean:,,,9.68",
}


def events_in(tmp_path, text):
    (tmp_path / "events.txt").write_text(text)
    return read_events(tmp_path / "events.txt").events


def values(events):
    (row,) = events.itertuples()
    return [row.time - ORIGIN, row.latitude, row.longitude, row.depth_km, row.magnitude]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts_of_events(tmp_path, layout):
    assert values(events_in(tmp_path, LAYOUTS[layout])) == EXPECTED


def test_placeholders_are_no_values_and_unread_columns_are_named(tmp_path, capsys):
    rows = ["999,-999,0,0", "-9.9,999,99.99,999", "9.9,-9.9,,"]
    text = "time,Tiefe,mag,depth,lat,lon\n" + "".join(f"{ORIGIN + n},5,{row}\n" for n, row in enumerate(rows))
    assert events_in(tmp_path, text)[["magnitude", "depth_km", "latitude", "longitude"]].isna().all(axis=None)
    said = capsys.readouterr().err
    assert "not used: Tiefe" in said and "999 in 'mag' is no value (3 rows)" in said
    assert events_in(tmp_path, f"time,lon\n{ORIGIN},117.5W")["longitude"].item() == -117.5
    real = events_in(tmp_path, f"time,mag,depth,Lat (S),Lon (W)\n{ORIGIN},-0.9,99.9,9.9,99.9")
    assert values(real) == pytest.approx([0, -9.9, -99.9, 99.9, -0.9])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time (JST)\n2018-05-14 09:43:53", "'jst' in the header"),
        (f"time,Depth (miles)\n{ORIGIN},5", "'miles' in the header"),
        (f"time,Lon (W)\n{ORIGIN},-117", "negative, under a header that says W"),
        (f"time,mag\n{ORIGIN},33", "not between -5 and 9.8"),
        ("time,mag\n", "has no rows"),
        (f"time,depth_km\n,m\n{ORIGIN},5", "row 2"),
        (f"time,depth\n{ORIGIN},5 km\n{ORIGIN + 9},5 m", "Use one unit"),
        ("time\n14/05/2018 00:00:00\n05/14/2018 00:00:00", "ambiguous"),
        ("year,mm,day,hour,sec\n2018,5,14,0,53", "the month or the minute"),
        ("time\n2018051400", "is not a time"),
        ("time\n1.52626E+09", "is not a time"),
        ("year,month,day,hour,min,sec\n18,5,14,0,43,53", "four digits"),
        ("year,month,day,min,sec\n2018,5,14,43,53", "has no hour"),
        ("year,month,day,hour,min,sec\n2018,14,5,0,43,53", "is not a time"),
        (f"time lat lon\n{ORIGIN} 50", "row 2 has 2 cells"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, message):
    with pytest.raises(QuakemillError, match=f"events.txt: .*{message}"):
        events_in(tmp_path, text)


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "bulletin.xlsx"
    book.active.append(["Read me"])
    sheet, moment = book.create_sheet("2018"), datetime(2018, 5, 14, 0, 43, 53, 740_000)
    for row in (["Our events"], [], ["Date", "Time", "Lat", "Lon", "Depth", "ML", "Remark"]):
        sheet.append(row)
    sheet.append([moment.date(), moment.time(), 50.27, 12.44, 9.68, 3.3])
    sheet.append(["Total", None, None, None, "=SUM(E4:E4)"])
    book.save(path)
    assert values(read_events(path).events) == EXPECTED
    sheet["F4"] = "=3+0.3"
    book.save(path)
    with pytest.raises(QuakemillError, match=r"row 4, column 'ML'.*is not a number"):
        read_events(path)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(QuakemillError, match="all have such a table"):
        read_events(path)


@pytest.mark.parametrize(
    "text",
    [
        "station_id,phase_time,phase_score,phase_type,event_index\nWB.NKC..EH,2018-05-14T00:43:55.74,0.9,P,7.0",
        f"idx,time,event_idx,station,phase,time_pick,probability\n7,{ORIGIN},7,WB.NKC.,P,{ORIGIN + 2},0.9",
        "id,timestamp,type,prob,event_idx\nWB.NKC.,2018-05-14 00:43:55.74,p,0.9,7",
    ],
    ids=["GaMMA", "PyOcto", "GaMMA's input"],
)
def test_other_tools_picks(tmp_path, text):
    (tmp_path / "picks.csv").write_text(text)
    (pick,) = read_any_picks(tmp_path / "picks.csv").itertuples()
    assert (pick.network, pick.code, pick.phase, pick.event, pick.probability) == ("WB", "NKC", "P", "7", 0.9)
    assert pick.time - ORIGIN == pytest.approx(2, abs=1e-5)


def test_params_in_a_code_page_gets_a_warning(tmp_path, capsys):
    (tmp_path / "params.yaml").write_text("report: {title: Zürich}", "cp1252")
    assert read_params(tmp_path / "params.yaml")["report"]["title"] == "Zürich"
    assert "params.yaml is not UTF-8" in capsys.readouterr().err


STREAM = as_stream(ground_velocity(900, [104, 304, 504, 704]))


def event_at(second, name, hints=True):
    origin = quakeml.Origin(time=START + second, latitude=35.2, longitude=-117, depth=8000)
    event = quakeml.Event(resource_id=f"smi:x/{name}", origins=[origin], event_type="earthquake")
    for phase, lag in (("P", 4), ("S", 7)):
        codes = quakeml.WaveformStreamID("NA", "ONE", "00", "HHZ")
        event.picks.append(quakeml.Pick(time=origin.time + lag, waveform_id=codes, phase_hint=phase if hints else None))
        origin.arrivals.append(quakeml.Arrival(pick_id=event.picks[-1].resource_id, phase=phase))
    return event


def imported(tmp_path, **options):
    if "waveforms" not in options:
        STREAM.write(str(tmp_path / "day.mseed"), "MSEED")
    paths = {"waveforms": "day.mseed"} | options
    import_to_new_folder(ImportOptions(**{k: str(tmp_path / v) for k, v in paths.items()}), tmp_path / "out")
    tables = (tmp_path / "out" / name for name in ("metadata.csv", "skipped.csv"))
    records, skipped = (pd.read_csv(path, dtype=str, keep_default_na=False) for path in tables)
    return records[records["trace_category"] != "noise"], skipped


@pytest.mark.parametrize("kind", ["QUAKEML", "SC3ML"])
def test_every_event_and_pick_is_in_the_data_set_or_skipped(tmp_path, kind):
    names = ("odd", "deleted", "unlocated", "whole")
    odd, deleted, unlocated, whole = events = [event_at(100 + 200 * n, name) for n, name in enumerate(names)]
    odd.event_type, deleted.event_type = "landslide", "not existing"
    unlocated.origins = []
    for lag, status in ((2, "rejected"), (3, None), (5, None)):
        codes = whole.picks[0].waveform_id
        whole.picks.append(quakeml.Pick(time=START + 700 + lag, waveform_id=codes, evaluation_status=status))
    whole.origins[0].arrivals.append(quakeml.Arrival(pick_id=whole.picks[-1].resource_id, phase="Pg"))
    obspy.Catalog(events).write(str(path := tmp_path / "bulletin.xml"), kind)
    path.write_text(path.read_text().replace("landslide", "unknown"))
    records, skipped = imported(tmp_path, events="bulletin.xml")
    assert records[["source_id", "source_type"]].to_numpy().tolist() == [["odd", ""], ["whole", "earthquake"]]
    expected = {
        ("deleted", "event: the bulletin marks it as not existing"): 1,
        ("deleted", "pick: its event is deleted"): 2,
        ("unlocated", "event: it has no origin time"): 1,
        ("unlocated", "pick: its event is left out"): 2,
        ("whole", "pick: it is rejected"): 1,
        ("whole", "pick: the preferred origin does not use it"): 1,
        ("whole", "pick: an earlier pick of that phase is used"): 1,
    }
    if kind == "SC3ML":  # its picks belong to an event only through an arrival
        expected = {key: n for key, n in expected.items() if not re.search("left out|rejected|preferred", key[1])}
        expected |= {(event, "pick: no origin uses it"): 2 for event in ("", "whole")}
    assert skipped.value_counts(["event", "reason"]).to_dict() == expected


@pytest.mark.parametrize("name", ["1", "ci38443095"])
def test_an_unassociated_pick_labels_no_event(tmp_path, name):
    (tmp_path / "events.csv").write_text(f"event_index,time\n{name},{START + 100}\n")
    (tmp_path / "picks.csv").write_text(
        f"station,phase,time,event_index\nONE,P,{START + 101},-1\nONE,P,{START + 104},1"
    )
    records, skipped = imported(tmp_path, events="events.csv", picks="picks.csv")
    assert records["trace_start_time"].item() == str(START + 93) and "belongs to no event" in skipped["reason"].item()


@pytest.mark.parametrize(("place", "distance"), [((35, -117), "22.24"), ((35, 117), ""), ((0, 0), "")])
def test_no_distance_from_a_place_that_cannot_be(tmp_path, place, distance):
    obspy.Catalog([event_at(100, "a")]).write(str(tmp_path / "bulletin.xml"), "QUAKEML")
    inventory(*(channel(f"HH{c}", place=place) for c in "ZNE")).write(str(tmp_path / "stations.xml"), "STATIONXML")
    records, _ = imported(tmp_path, events="bulletin.xml", inventory="stations.xml")
    assert records[["path_ep_distance_km", "trace_unit"]].to_numpy().tolist() == [[distance, "mps"]]


@pytest.mark.parametrize(
    ("name", "located"),
    [("{n}{channel}", False), ("{n}.{station}", False), ("{station}{n}{channel[2]}", True), ("", True)],
)
def test_sac_files_of_one_earthquake_are_one_event(tmp_path, name, located):
    (tmp_path / "sac").mkdir()
    for n, second in enumerate((100, 140)):
        for station, delay in (("ONE", 0), ("TWO", 3)):
            for trace in STREAM.slice(START + second - 20 + delay, START + second + 19):
                sac = SACTrace.from_obspy_trace(trace)
                sac.kstnm, sac.a = station, 24
                sac.kevnm = name.format(n=f"ev{n}", station=station, channel=trace.stats.channel) or None
                sac.evla, sac.evlo = (35 + n / 100, -117) if located else (None, None)
                sac.write(str(tmp_path / f"sac/{n}.{station}.{trace.stats.channel}"))
    records, _ = imported(tmp_path, waveforms="sac")
    assert records.groupby("source_id")["station_code"].agg(sorted).tolist() == [["ONE", "TWO"]] * 2


@pytest.mark.filterwarnings("ignore:The model was trained on simulated")
def test_python_reads_picks_as_the_command_does(tmp_path):
    event, model = event_at(100, "a", hints=False), quakemill.load_model("builtin:millnet")
    obspy.Catalog([event]).write(str(tmp_path / "bulletin.xml"), "QUAKEML")
    stream = STREAM.slice(START + 80, START + 140)
    for picks in (tmp_path / "bulletin.xml", event, [event], obspy.Catalog([event]), event.picks):
        table = model.classify(stream, inventory=inventory(), picks=picks).table
        assert table["phase"].tolist() == ["P", "S"] and table["magnitude_low90"].notna().tolist() == [True, False]
    with pytest.raises(QuakemillError, match="holds no picks"):
        model.classify(stream, picks=[])
    bare = [quakeml.Pick(time=pick.time, waveform_id=pick.waveform_id) for pick in event.picks]
    with pytest.raises(QuakemillError, match="may be the S"):
        model.classify(stream, inventory=inventory(), picks=bare)
    with pytest.warns(UserWarning, match="taken for P"):
        assert model.classify(stream, inventory=inventory(), picks=bare[:1]).table["phase"].item() == "P"
