"""`quakemill predict`, from files to files."""

import pickle

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.geodetics import gps2dist_azimuth
from obspy.io.quakeml.core import _validate
from PIL import Image
from predicting import predict
from records import START, as_stream, channel, ground_velocity, inventory, p_rows
from support import PICKER, need_pyocto, run

import quakemill
from quakemill import QuakemillError
from quakemill.commands.score import score_model
from quakemill.data.batches import Windows

EPICENTRE = (35.0, -117.0)
PLACES = {"A": (35.2, -117.0), "B": (34.85, -117.2), "C": (34.95, -116.7), "D": (35.15, -117.3)}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """An SDS archive of four stations, with an earthquake 3 s before midnight."""
    folder, start = tmp_path_factory.mktemp("network"), obspy.UTCDateTime(2021, 3, 4, 23, 59)
    for seed, (name, place) in enumerate(PLACES.items()):
        distance = np.hypot(gps2dist_azimuth(*EPICENTRE, *place)[0] / 1000, 8)
        for trace in as_stream(ground_velocity(150, [54 + distance / 6], distance, seed), start=start, station=name):
            trace.data = trace.data.round().astype("int32")
            for day in (trace.slice(None, start + 59.99), trace.slice(start + 60)):
                path = (
                    folder
                    / f"sds/2021/NA/{name}/{trace.stats.channel}.D/{trace.id}.D.2021.{day.stats.starttime.julday:03d}"
                )
                path.parent.mkdir(parents=True, exist_ok=True)
                day.write(str(path), "MSEED")
    channels = {name: [channel(f"HH{c}", place=place) for c in "ZNE"] for name, place in PLACES.items()}
    inventory(**channels).write(str(folder / "stations.xml"), "STATIONXML")
    return folder


def test_an_archive_gives_picks_and_an_event_in_every_format(network, picker, tmp_path):
    need_pyocto()
    for suffix in ("csv", "parquet", "xml"):
        assert predict([network / "sds"], PICKER, tmp_path / f"out.{suffix}", network / "stations.xml")
    table = pd.read_parquet(tmp_path / "out.parquet")
    rows = p_rows(table)
    assert sorted(rows["station"]) == [f"NA.{name}.00.HH" for name in PLACES] and rows["event"].nunique() == 1
    assert rows["event_magnitude"].tolist() == pytest.approx([rows["magnitude"].median()] * 4)
    text = pd.read_csv(tmp_path / "out.csv", parse_dates=["time"])
    assert text["time"].tolist() == table["time"].tolist()
    np.testing.assert_allclose(text["magnitude"], table["magnitude"], atol=1e-3)

    assert _validate(str(tmp_path / "out.xml"))
    catalog = obspy.read_events(tmp_path / "out.xml", "QUAKEML")
    assert sum(len(event.picks) for event in catalog) == len(table)
    (event,) = (event for event in catalog if event.origins)
    origin = event.preferred_origin()
    assert gps2dist_azimuth(*EPICENTRE, origin.latitude, origin.longitude)[0] < 5000
    assert abs(origin.time - obspy.UTCDateTime(2021, 3, 4, 23, 59, 54)) < 1
    assert event.preferred_magnitude().mag == pytest.approx(rows["event_magnitude"].iloc[0])
    assert len(event.station_magnitudes) == 4

    stream = obspy.read(str(network / "sds/*/*/*/*/*"), "MSEED")
    with pytest.warns(UserWarning, match="simulated"):
        in_python = picker.classify(stream, inventory=network / "stations.xml").table.drop(columns="event")
    pd.testing.assert_frame_equal(in_python, table[in_python.columns], atol=1e-4)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_unreadable_files_are_named_and_the_rest_is_processed(tmp_path):
    data = tmp_path / "data [1]"
    data.mkdir()
    for trace in as_stream(ground_velocity(90, [40]), station="=1+1"):
        trace.stats.network = ""
        trace.write(str(data / f"{trace.stats.channel}.sac"), "SAC")
    as_stream(ground_velocity(90, [40]), station="CUT")[0].write(str(data / "cut.mseed"), "MSEED")
    (data / "cut.mseed").write_bytes((data / "cut.mseed").read_bytes()[:-1000])
    (data / "trap.mseed").write_bytes(pickle.dumps(["obspy.core.stream", Trap(tmp_path / "sprung")], 0))
    (data / "notes.txt").write_text("not a waveform, and not a fault")
    command = ["quakemill", "predict", data, "--model", PICKER, "--out", "out.csv", "--plot"]
    output = run(command, tmp_path, fails=True)
    assert "trap.mseed: is not miniSEED" in output and "cut.mseed: is damaged" in output and "notes" not in output
    assert "--inventory" in output and "Traceback" not in output and not (tmp_path / "sprung").exists()
    assert ".=1+1.00.HH" in set(pd.read_csv(tmp_path / "out.csv")["station"])
    assert [Image.open(path).width for path in (tmp_path / "out_plots").glob("*.png")] == [1540] * 2

    with pytest.raises(QuakemillError, match=r"nothing usable.*trap\.mseed"):
        predict([data / "trap.mseed"], PICKER, tmp_path / "none.csv")
    assert not (tmp_path / "none.csv").exists()


def test_given_picks_keep_their_events_and_text_stays_text(network, finished, tmp_path):
    (tmp_path / "picks.csv").write_text(
        "Event ID;Network;Station;Channel;Phase;Time\n"
        "=cmd;NA;A;HHZ;Pg;2021/03/04 23:59:58,0\n"
        "=cmd;NA;B;EHZ;P;2021-03-05T00:59:58.3+01:00\n"
        "007;NA;GONE;HHZ;P;2021-03-04T23:59:58Z\n",
        "utf-16",
    )
    arguments = [network / "sds"], str(finished / "results/runs/magnet/seed-0")
    for out in ("out.csv", "out.xml"):
        predict(*arguments, tmp_path / out, network / "stations.xml", tmp_path / "picks.csv")
    table = pd.read_csv(tmp_path / "out.csv", dtype={"event": str}).set_index("station")
    assert table["event"].to_dict() == {"NA.A.00.HH": "'=cmd", "NA.B.00.HH": "'=cmd", "NA.GONE.*.HH": "007"}
    assert table["magnitude"].notna().sum() == 2 and table.at["NA.GONE.*.HH", "flags"] == "no_data"
    assert _validate(str(tmp_path / "out.xml"))
    with pytest.raises(QuakemillError, match="is also an input"):
        predict(*arguments, tmp_path / "picks.csv", picks=tmp_path / "picks.csv")


@pytest.mark.parametrize("name", ["magnet", "umamba_v3"])
def test_predict_and_evaluate_agree_on_the_same_window(finished, name, tmp_path):
    model, store = str(finished / f"results/runs/{name}/seed-0"), quakemill.open_store(finished)
    rows = store.earthquakes("test")
    places = Windows(store, quakemill.load_model(model).card.window).protocol(rows).p_sample.astype(int)
    stream = obspy.Stream()
    for number, (row, p) in enumerate(zip(rows, places, strict=True)):
        stream += as_stream(
            store.waveform(row)[:, store.metadata.at[row, "onset_sample"] - p :][:, :3000],
            station=f"S{number:02d}",
            gain=1,
        )
    stream.write(str(tmp_path / "windows.mseed"), "MSEED")
    picks = {"station": [f"S{n:02d}" for n in range(len(rows))], "time": [START + p / 100 for p in places]}
    pd.DataFrame(picks).to_csv(tmp_path / "picks.csv", index=False)
    predict([tmp_path / "windows.mseed"], model, tmp_path / "out.parquet", picks=tmp_path / "picks.csv", unit="m/s")
    predicted = pd.read_parquet(tmp_path / "out.parquet").sort_values("station")
    expected = score_model(model, finished, "test")[1]
    np.testing.assert_allclose(predicted[["magnitude", "magnitude_low90"]], expected[["predicted", "low90"]], atol=1e-3)
