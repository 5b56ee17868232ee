import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core import event as quakeml
from obspy.io.sac import SACTrace
from records import START, as_stream, channel, ground_velocity, inventory
from scipy import signal
from seisbench.data import WaveformDataset
from support import build_store, jobs_done, run, run_steps, stale

from quakemill import QuakemillError
from quakemill.commands.importing import import_to_new_folder
from quakemill.config.schema import ImportOptions
from quakemill.importing.events import read_events

# Events 2 and 3 overlap. P is 4 s after each origin, and S 7 s.
ORIGINS = [600, 700, 800, 812, 900, 1000, 1100]
MOTION = ground_velocity(1200, [origin + 4 for origin in ORIGINS])
EVENTS = pd.DataFrame(
    {"id": [f"00{n}" for n in range(7)], "time": [START + origin for origin in ORIGINS], "mag": 2.3, "magType": "ml"}
).assign(latitude=35.2, longitude=-117.0, depth=8.0)
PICKS = pd.DataFrame(
    [
        (event.id, "NA", "ONE", phase, event.time + lag)
        for event in EVENTS.itertuples()
        for phase, lag in (("Pg", 4.003), ("S", 7))
    ],
    columns=["event_id", "network", "station", "phase", "time"],
)


@pytest.fixture
def inputs(tmp_path):
    as_stream(MOTION).write(str(tmp_path / "day.mseed"), "MSEED")
    inventory().write(str(tmp_path / "stations.xml"), "STATIONXML")
    EVENTS.to_csv(tmp_path / "events.csv", index=False)
    PICKS.to_csv(tmp_path / "picks.csv", index=False)
    names = {"waveforms": "day.mseed", "events": "events.csv", "picks": "picks.csv", "inventory": "stations.xml"}
    return {role: str(tmp_path / name) for role, name in names.items()}


def imported(folder, **options):
    import_to_new_folder(ImportOptions(**options), folder)
    return pd.read_csv(folder / "metadata.csv", dtype=str, keep_default_na=False)


def pick_times(rows, phase):
    samples = rows[f"trace_{phase}_arrival_sample"].astype(float)
    return [
        obspy.UTCDateTime(start) + sample / 100 - START
        for start, sample in zip(rows["trace_start_time"], samples, strict=True)
    ]


def assert_labels(table):
    quakes = table[table["trace_category"] == "earthquake"]
    assert pick_times(quakes, "p") == pytest.approx(np.add(ORIGINS, 4), abs=0.006)
    assert pick_times(quakes, "s") == pytest.approx(np.add(ORIGINS, 7), abs=0.006)
    assert set(quakes["source_magnitude"]) == {"2.3"} and set(quakes["source_depth_km"]) == {"8"}
    return quakes


def assert_no_samples_are_shared_between_splits(table):
    for _, rows in table.groupby("station_code"):
        starts = np.array([obspy.UTCDateTime(time).timestamp for time in rows["trace_start_time"]])
        lengths = rows["trace_name"].str.rpartition(":")[2].astype(float).to_numpy() / 100
        overlap = (starts[:, None] < starts + lengths - 0.02) & (starts < starts[:, None] + lengths[:, None] - 0.02)
        assert not (overlap & (rows["split"].to_numpy()[:, None] != rows["split"].to_numpy())).any()


def test_tables_give_a_data_set_that_seisbench_and_a_study_open(inputs, tmp_path):
    table = imported(tmp_path / "out", **inputs, noise_share=0.3)
    quakes = assert_labels(table)
    assert quakes["source_id"].tolist() == EVENTS["id"].tolist()
    assert set(table["station_network_code"] + table["station_location_code"]) == {"NA00"}
    assert quakes["path_ep_distance_km"].astype(float).tolist() == pytest.approx([22.24] * 7, abs=0.01)
    assert (quakes["trace_flags"] == "other_event").tolist() == [False, False, True, True, False, False, False]
    noise = table[table["trace_category"] == "noise"]
    assert len(noise) == 3 and all(obspy.UTCDateTime(time) + 41 < START + 590 for time in noise["trace_start_time"])
    assert_no_samples_are_shared_between_splits(table)

    waveform = WaveformDataset(tmp_path / "out", component_order="ZNE", dimension_order="NCW").get_waveforms(3)
    np.testing.assert_allclose(signal.detrend(waveform), signal.detrend(MOTION[:, 59300:63400]), atol=1e-10)
    for seed in range(3):
        store = build_store(tmp_path / "out", tmp_path / "study", split={"resplit": True, "seed": seed})
        assert store.unit == "m/s" and store.metadata.query("event in ['002', '003']")["split"].nunique() == 1
    with pytest.raises(QuakemillError, match="exists already"):
        imported(tmp_path / "out", **inputs)


def bulletin(superseded):
    catalog = obspy.Catalog()
    for event in EVENTS.itertuples():
        picks = [
            quakeml.Pick(
                time=pick.time, phase_hint=pick.phase, waveform_id=quakeml.WaveformStreamID("NA", "ONE", "00", "HHZ")
            )
            for pick in PICKS[PICKS["event_id"] == event.id].itertuples()
        ]
        origin = quakeml.Origin(time=event.time, latitude=35.2, longitude=-117, depth=8000)
        origin.arrivals = [quakeml.Arrival(pick_id=pick.resource_id, phase=pick.phase_hint) for pick in picks]
        if superseded:
            picks.append(quakeml.Pick(time=event.time + 2, phase_hint="P", waveform_id=picks[0].waveform_id))
        magnitude = quakeml.Magnitude(mag=2.3, magnitude_type="ML")
        catalog.append(
            quakeml.Event(resource_id=f"smi:x/event/{event.id}", origins=[origin], magnitudes=[magnitude], picks=picks)
        )
    return catalog


@pytest.mark.parametrize("kind", ["QUAKEML", "NORDIC"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_bulletin_brings_its_own_picks(inputs, tmp_path, kind):
    bulletin(superseded=kind == "QUAKEML").write(str(tmp_path / "bulletin"), kind)
    options = {"waveforms": inputs["waveforms"], "events": str(tmp_path / "bulletin")}
    table = imported(tmp_path / "out", **options)
    assert_labels(table)
    assert set(table["trace_unit"]) == {"counts"} and table.equals(imported(tmp_path / "again", **options))


@pytest.mark.parametrize(
    "text",
    [
        "#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude|EventLocationName\n"
        "007|2007-01-01T01:42:45.08|35.2|-117|8|x|ml|2.3|Here, there\n",
        'time,latitude,longitude,depth,mag,magType,id,place\n2007-01-01T01:42:45.080Z,35.2,-117,8,2.3,ml,007,"A, B"\n',
        "Our bulletin\n\nEvent ID;Date;Time;Lat;Lon;Depth (km);ML\r\n007;2007/01/01;01:42:45,08;35,2;-117;8;2,3\r\n",
        "id,time,Lat (deg),Lon (deg),Depth (m),Mw,ML\n007,2007-01-01 01:42:45.08,35.2,-117,8000,,2.3\n",
    ],
    ids=["FDSN text", "ComCat", "spreadsheet", "units in headers"],
)
def test_event_tables(tmp_path, text):
    (tmp_path / "events").write_text(text)
    (event,) = read_events(tmp_path / "events")[0].itertuples(index=False)
    assert event == (pytest.approx(1167615765.08, abs=1e-6), "007", 35.2, -117, 8, 2.3, "ml", "")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2007-01-01 01:42:45,8000", "row 2, column 'depth'.*kilometres"),
        ("1,2007-01-01 01:42:45,8\n1,2007-01-02 01:42:45,8", "row 3, column 'id'.*came before"),
        ("3.84E+07,2007-01-01 01:42:45,8", "row 2, column 'id'.*spreadsheet"),
        ("1,,8", "row 2, column 'time'.*is empty"),
    ],
)
def test_doubtful_events_are_named(tmp_path, rows, message):
    (tmp_path / "events.csv").write_text(f"id,time,depth\n{rows}\n")
    with pytest.raises(QuakemillError, match=message):
        read_events(tmp_path / "events.csv")


def test_sac_headers_stand_in_for_tables(tmp_path):
    (tmp_path / "sac").mkdir()
    for event in EVENTS.itertuples():
        for trace in as_stream(MOTION).slice(event.time - 20, event.time + 40):
            sac = SACTrace.from_obspy_trace(trace)
            sac.o, sac.a, sac.ka, sac.t0, sac.mag, sac.evdp = 20, 24, "IPU0", 27, 2.3, 8000
            sac.evla, sac.evlo, sac.stla, sac.stlo = 35.2, -117, 35, -117
            sac.write(str(tmp_path / f"sac/{event.id}.{trace.stats.channel}"))
    quakes = assert_labels(imported(tmp_path / "out", waveforms=str(tmp_path / "sac")))
    assert quakes["source_id"].nunique() == 7 and set(quakes["path_ep_distance_km"]) == {"22.24"}


def test_sac_events_that_share_a_name_stay_apart(tmp_path):
    (tmp_path / "sac").mkdir()
    for event in EVENTS.iloc[:2].itertuples():
        sac = SACTrace.from_obspy_trace(as_stream(MOTION).slice(event.time - 20, event.time + 40)[0])
        sac.kevnm, sac.a, sac.t1, sac.kt1 = "ALPS", 24, 23, "P"
        sac.write(str(tmp_path / f"sac/{event.id}"))
    table = imported(tmp_path / "out", waveforms=str(tmp_path / "sac"))
    assert table["source_id"].nunique() == 2 and pick_times(table, "p") == pytest.approx([604, 704])


def test_a_sites_sensors_share_picks_and_a_changed_gain_is_not_misread(inputs, tmp_path):
    (as_stream(MOTION) + as_stream(MOTION, ["EHZ", "EHN", "EHE"])).write(inputs["waveforms"], "MSEED")
    PICKS.assign(channel=["HHZ", "EHE"] * 7).to_csv(inputs["picks"], index=False)
    epochs = [channel(f"EH{c}", end_date=START + 610) for c in "ZNE"]
    epochs += [channel(f"EH{c}", gain=1e9, start_date=START + 610) for c in "ZNE"]
    inventory(*epochs, *(channel(f"HH{c}") for c in "ZNE")).write(inputs["inventory"], "STATIONXML")
    table = imported(tmp_path / "out", **inputs, noise_share=0)
    assert_labels(table[table["trace_channel"] == "HH"])
    assert len(table) == 13 and "changes the instrument" in (tmp_path / "out/skipped.csv").read_text()


def test_without_picks_windows_start_at_the_origin(inputs, tmp_path):
    table = imported(tmp_path / "out", **inputs | {"picks": None}, noise_share=0)
    assert [obspy.UTCDateTime(time) - START for time in table["trace_start_time"]] == ORIGINS
    assert set(table["trace_p_arrival_sample"]) == {""}


def test_what_is_left_out_is_listed(inputs, tmp_path):
    extra = [
        ("000", "NA", "GONE", "P", START + 604),
        ("=x", "NA", "ONE", "P", START),
        ("000", "NA", "ONE", "PmP", START + 606),
    ]
    pd.concat([PICKS, pd.DataFrame(extra, columns=PICKS.columns)]).to_csv(inputs["picks"], index=False)
    assert_labels(imported(tmp_path / "out", **inputs))
    assert pd.read_csv(tmp_path / "out/skipped.csv", dtype=str)[["event", "reason"]].to_numpy().tolist() == [
        ["000", "pick: its station has no waveforms at that time"],
        ["'=x", "pick: its event is not in the bulletin"],
        ["000", "pick: it is not a first P or S"],
    ]
    EVENTS.assign(time=EVENTS["time"] + 86400).to_csv(inputs["events"], index=False)
    with pytest.raises(QuakemillError, match=r"no event could be cut.*UTC"):
        imported(tmp_path / "none", **inputs)
    assert not (tmp_path / "none").exists() and not list(tmp_path.glob(".*partial"))


def test_a_study_tracks_its_archive(inputs, tmp_path):
    run("quakemill init study --preset tiny", tmp_path)
    study = tmp_path / "study"
    params = (study / "params.yaml").read_text()
    (study / "params.yaml").write_text(params.replace("  source: simulator", f"  source: archive\n  archive: {inputs}"))
    assert "preprocess/store" in jobs_done(run("dvc repro preprocess", study))
    assert "download" not in stale(study)
    EVENTS.assign(mag=2.4).to_csv(inputs["events"], index=False)
    assert "download" in stale(study)
    run_steps(study, "download")
    assert "Magnitudes  2.4 to 2.4" in run("quakemill inspect study", tmp_path)


def test_ridgecrest_picks_match_the_bulletin_to_one_sample(recorded, tmp_path):
    source = recorded / "ridgecrest"
    files = {"waveforms": "waveforms", "events": "events.csv", "picks": "picks.csv", "inventory": "stations.xml"}
    run(
        ["quakemill", "import", "--out", "out", *(f"--{role}={source / name}" for role, name in files.items())],
        tmp_path,
    )
    table = pd.read_csv(tmp_path / "out/metadata.csv", dtype=str, keep_default_na=False)
    picks = pd.read_csv(source / "picks.csv", dtype=str).merge(
        table, left_on=["event_id", "station"], right_on=["source_id", "station_code"]
    )
    assert picks["phase"].value_counts().to_dict() == {"P": 535, "S": 466}
    for phase, rows in picks.groupby("phase"):
        assert pick_times(rows, phase.lower()) == pytest.approx(
            [obspy.UTCDateTime(t) - START for t in rows["time"]], abs=0.01, rel=0
        )
    assert set(table["split"]) == {"train", "dev", "test"} and set(table["trace_unit"]) == {"mps"}
    assert_no_samples_are_shared_between_splits(table)


def test_pnw_blasts_keep_their_samples_and_types(recorded, tmp_path):
    source = recorded / "pnw-blasts"
    table = imported(tmp_path / "out", waveforms=str(source / "waveforms"), events=str(source / "events.csv"))
    assert table.groupby("source_type")["source_id"].nunique().to_dict() == {"earthquake": 71, "explosion": 24}
    assert len(table) + len(pd.read_csv(tmp_path / "out/skipped.csv")) == 985
    row = next(table[table["trace_original_rate_hz"] == "100"].query("trace_channel == 'EH'").itertuples())
    stream = obspy.read(source / f"waveforms/{row.source_id}.mseed", "MSEED").select(
        station=row.station_code, channel="EHZ"
    )
    expected = stream.slice(obspy.UTCDateTime(row.trace_start_time))[0].data.astype(float)
    waveform = WaveformDataset(tmp_path / "out", component_order="ZNE", dimension_order="NCW").get_waveforms(row.Index)
    np.testing.assert_allclose(signal.detrend(waveform[0, : len(expected)]), signal.detrend(expected), atol=0.01)
