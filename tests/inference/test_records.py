"""Records as they really come, through `classify`, which shares its path with `quakemill predict`."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core.inventory import PolesZerosResponseStage
from records import GAIN, START, as_stream, channel, ground_velocity, inventory, p_rows
from scipy import signal

from quakemill import QuakemillError, create_model
from quakemill.waveforms.motion import ground_motion
from quakemill.waveforms.stations import Stations

pytestmark = pytest.mark.filterwarnings("ignore:The model was trained on simulated")
MOTION = ground_velocity(120, [50])


@pytest.fixture(scope="module")
def find(picker):
    def find(stream, stations=None, start=START, **options):
        options = options if stations is False else {"inventory": stations or inventory(), **options}
        return p_rows(picker.classify(stream, **options).table, start)

    return find


@pytest.fixture(scope="module")
def plain(find):
    (row,) = find(as_stream(MOTION)).itertuples()
    return row


def assert_same(rows, plain, flags="", seconds=0.011, magnitude=0.005):
    (row,) = rows.itertuples()
    assert row.second == pytest.approx(plain.second, abs=seconds) and row.flags == flags
    assert row.magnitude == pytest.approx(plain.magnitude, abs=magnitude)


def test_a_plain_record(picker, plain):
    assert plain.station == "NA.ONE.00.HH" and plain.second == pytest.approx(50, abs=0.2) and plain.flags == ""
    assert 1.5 < plain.magnitude_low90 < plain.magnitude < plain.magnitude_high90 < 3.8
    stream = as_stream(MOTION)
    output = picker.classify(stream, inventory=inventory())
    assert stream == as_stream(MOTION)
    assert [pick.phase for pick in output.picks] == ["P", "S"] and output.picks[0].magnitude == plain.magnitude
    assert any(found.start_time < START + 52 < found.end_time for found in output.detections)
    traces = {trace.stats.channel: trace for trace in picker.annotate(stream, inventory=inventory())}
    assert traces["millnet_HH_P"].data.argmax() == round(plain.second * 100)
    assert np.nanmax(traces["millnet_HH_magnitude"].data) == pytest.approx(plain.magnitude)


def test_a_magnitude_network_takes_picks_or_a_picker(picker, plain):
    model, stream = create_model("magnet"), as_stream(MOTION)
    with pytest.raises(QuakemillError, match="does not pick"):
        model.classify(stream)
    picked = model.classify(stream, picker=picker, inventory=inventory())
    for picks in (picked.picks, picked.table[["station", "phase", "time"]]):
        given = model.classify(stream, picks=picks, inventory=inventory())
        assert given.picks[0].magnitude == pytest.approx(picked.picks[0].magnitude)
    assert [trace.stats.channel for trace in model.annotate(stream, picks=picked.picks)] == ["magnet_HH_magnitude"]


def test_two_sensors_under_one_location_code_and_an_accelerometer(find, plain):
    frequency = np.fft.rfftfreq(12000, 0.01)
    acceleration = np.fft.irfft(np.fft.rfft(MOTION) * 2j * np.pi * frequency)
    both = as_stream(MOTION) + as_stream(acceleration, ["HNZ", "HNN", "HNE"], gain=2e5)
    channels = [channel(f"HH{c}") for c in "ZNE"] + [channel(f"HN{c}", gain=2e-4, unit="NM/S**2") for c in "ZNE"]
    rows = find(both, inventory(*channels))
    assert_same(rows[rows["station"] == "NA.ONE.00.HH"], plain)
    assert_same(rows[rows["station"] == "NA.ONE.00.HN"], plain, seconds=0.03, magnitude=0.02)


def test_numbered_components(find, plain):
    z, n, e = MOTION
    angle = np.radians(175)
    turned = [-z, n * np.cos(angle) + e * np.sin(angle), e * np.cos(angle) - n * np.sin(angle)]
    stream = as_stream(turned, ["HH1", "HH2", "HH3"])
    assert_same(
        find(stream, inventory(channel("HH1", (0, 90)), channel("HH2", (175, 0)), channel("HH3", (265, 0)))), plain
    )
    with pytest.raises(QuakemillError, match="components 1, 2, 3, and nothing says which is vertical"):
        find(stream, False)
    assert_same(find(as_stream(MOTION, ["HHZ", "HH1", "HH2"], gain=1), False, unit="m/s"), plain, "unoriented")


@pytest.mark.parametrize("channels", [("UD", "NS", "EW"), ("hhz", "hhn", "hhe")])
def test_other_channel_names(find, plain, channels):
    assert_same(find(as_stream(MOTION, channels, gain=1e9), False, unit="nm/s"), plain)


def test_counts_without_a_sensitivity_get_picks_alone(find, plain):
    with pytest.warns(UserWarning, match="--inventory"):
        (row,) = find(as_stream(MOTION), False).itertuples()
    assert row.second == plain.second and np.isnan(row.magnitude) and row.flags == "no_sensitivity"


def test_a_gain_is_removed_by_epoch(find, plain):
    epochs = [channel(f"HH{c}", gain=GAIN / 10, end_date=START + 20) for c in "ZNE"]
    epochs += [channel(f"HH{c}", start_date=START + 20) for c in "ZNE"]
    assert_same(find(as_stream(MOTION), inventory(*epochs)), plain, seconds=0.03)


@pytest.mark.parametrize("rate", [40, 50, 125, 200, 250])
def test_other_rates(find, rate):
    narrow = signal.sosfiltfilt(signal.butter(8, 15, fs=100, output="sos"), MOTION)
    # The small picker never saw such narrow noise, and the threshold from its dev data can be as low as 0.1.
    (reference,) = find(as_stream(narrow), P_threshold=0.5).itertuples()
    resampled = as_stream(signal.resample(narrow, 120 * rate, axis=-1), rate=rate)
    assert_same(find(resampled, P_threshold=0.5), reference, "", 0.021, 0.01)


@pytest.mark.parametrize("flag", ["missing_component", "dead_component", "spike", "clipped"])
def test_a_faulty_record_is_flagged_and_gets_no_interval(find, flag):
    stream = as_stream(MOTION)
    if flag == "missing_component":
        stream.pop()
    elif flag == "dead_component":
        stream[1].data[:] = 17
    elif flag == "spike":
        stream[1].data[6000] = 10 * np.abs(stream[1].data).max()
    else:
        limit = 0.3 * np.abs(stream[1].data).max()
        stream[1].data = stream[1].data.clip(-limit, limit)
    (row,) = find(stream, picks=pd.DataFrame({"station": ["ONE"], "time": [START + 50]})).itertuples()
    assert row.flags == flag and np.isfinite(row.magnitude) and np.isnan(row.magnitude_low90)


@pytest.mark.parametrize("kind", ["gap", "mask", "nan", "zeros", "latest", "interpolate", "overlap"])
def test_no_pick_on_an_edge_and_the_rest_is_processed(find, plain, kind):
    stream = as_stream(MOTION)
    for trace in stream:
        trace.data[2500:] += 5000  # a step across the break
    if kind in ("gap", "mask", "latest", "interpolate"):
        stream = stream.slice(None, START + 20) + stream.slice(START + 25)
        stream = stream if kind == "gap" else stream.merge(fill_value=None if kind == "mask" else kind)
    elif kind == "overlap":
        stream += as_stream(1e3 * MOTION[:, :500], start=START + 20)
    else:
        for trace in stream:
            trace.data[2000:2500] = np.nan if kind == "nan" else 0
    with pytest.warns(UserWarning, match="disagree") if kind == "overlap" else nullcontext():
        assert_same(find(stream), plain, seconds=0.03)
    assert "gap" in ground_motion(list(stream), 0, 4e9, Stations(), None).flags(1000, 3000)


def test_what_obspy_did_to_a_stream_is_followed(find, plain):
    staged = inventory()
    for described in staged[0][0]:
        described.response.response_stages = [
            PolesZerosResponseStage(1, GAIN, 5, "M/S", "COUNTS", "LAPLACE (RADIANS/SECOND)", 5, [], [])
        ]
    for stream in (
        as_stream(MOTION).remove_sensitivity(staged),
        as_stream(MOTION).remove_response(staged, output="acc", water_level=None),
        as_stream(MOTION).remove_response(staged, output="disp", water_level=None),
        as_stream(MOTION).integrate(),
    ):
        assert_same(find(stream), plain, seconds=0.03, magnitude=0.1)


@pytest.mark.parametrize(("gain", "options"), [(1, {}), (GAIN, {"unit": "m/s"})], ids=["twice", "not at all"])
def test_a_gain_removed_wrongly_gives_no_magnitude(find, gain, options):
    with pytest.warns(UserWarning, match="amplitudes that no ground has"):
        (row,) = find(as_stream(MOTION, gain=gain), **options).itertuples()
    assert row.flags == "implausible_amplitude" and np.isnan(row.magnitude)


def test_quirks_of_archives_and_inventories_change_nothing(find, plain):
    stream = as_stream(MOTION) + as_stream(MOTION[:, :120], ["LHZ", "LHN", "LHE"], rate=1)
    stream[0].stats.sampling_rate = 99.998
    dates = ({"end_date": START + 49.7}, {"start_date": START + 49.7})
    with pytest.warns(UserWarning, match="left out: NA.ONE.00.LH"):
        assert_same(find(stream, inventory(*(channel(f"HH{c}", **d) for c in "ZNE" for d in dates))), plain)
    assert_same(find(as_stream(MOTION), inventory(*(channel(f"HH{c}", (0, 0)) for c in "ZNE"))), plain, "unoriented")


def test_a_dataframe_of_picks_is_read_like_a_file(picker):
    picks = pd.DataFrame(
        {"Station": "ONE", "Phase": ["iP", "eSg"], "Time": [START + 50, START + 53], "Event ID": "007"}
    )
    table = picker.classify(as_stream(MOTION), picks=picks, inventory=inventory()).table
    assert table[["phase", "event"]].to_numpy().tolist() == [["P", "007"], ["S", "007"]]
    with pytest.raises(QuakemillError, match="ambiguous"):
        picker.classify(as_stream(MOTION), picks=picks.assign(Time="04/03/2021 05:10:50"))
    with pytest.raises(QuakemillError, match="P threshold is 50"):
        picker.classify(as_stream(MOTION), P_threshold=50)


def test_one_channel_in_two_encodings_and_in_many_fragments(find, plain):
    whole = as_stream(np.round(MOTION * GAIN) / GAIN)
    pieces = obspy.Stream([t.slice(START + i, START + i + 1.5).copy() for t in whole for i in range(120)])
    for number, trace in enumerate(pieces):
        trace.data = np.round(trace.data).astype("int32" if number % 2 else "float32")
    assert_same(find(pieces), plain)


def test_an_event_in_the_last_seconds_and_a_short_record(find):
    for motion, start in ((MOTION[:, :5400], 0), (MOTION[:, 4500:5700], 45)):
        (row,) = find(as_stream(motion, start=START + start)).itertuples()
        assert row.second == pytest.approx(50, abs=0.3) and row.flags == "short"


@pytest.mark.parametrize("p_after_the_hour", [-3, -0.05, 0, 0.05, 2])
def test_an_event_on_the_hour_is_found_once(find, p_after_the_hour):
    start = obspy.UTCDateTime(2021, 3, 5) - 50 + p_after_the_hour
    assert find(as_stream(MOTION, start=start), start=start)["second"].tolist() == pytest.approx([50], abs=0.2)


def test_a_second_event_in_the_window_is_flagged(find):
    picks = pd.DataFrame({"station": "NA.ONE", "time": [START + 50, START + 65, START + 999]})
    with pytest.warns(UserWarning, match="1 given picks fall on no usable data"):
        flags = find(as_stream(MOTION), picks=picks)["flags"].tolist()
    assert flags == ["other_event", "may_be_out_of_range", "no_data"]  # the second pick has only a coda


@pytest.mark.parametrize(
    ("stream", "cause"),
    [
        (as_stream(MOTION[:, :200]), "shorter than the 3 s needed"),
        (as_stream(MOTION[:, :500], rate=1), "sampled at 1 Hz"),
        (as_stream(0 * MOTION), "every channel is flat"),
        (as_stream(np.nan * MOTION), "nothing but NaN"),
        (as_stream(MOTION) + as_stream(MOTION + 1e-3), "overlapping traces that disagree"),
        (obspy.Stream(), "no ground-motion channel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_nothing_usable_is_an_error(find, stream, cause):
    with pytest.raises(QuakemillError, match=f"nothing usable.*{cause}"):
        find(stream)


def motions(stream, stations):
    for name in sorted({trace.id[:-1] for trace in stream}):
        yield name, ground_motion(list(stream.select(id=f"{name}?")), 0, 4e9, Stations(stations), None)


def field(recorded, name):
    folder = recorded / "field-records" / name
    return obspy.read(str(folder / "*.mseed"), "MSEED"), obspy.read_inventory(str(folder / "*.xml"), "STATIONXML")


def test_recorded_ground_motion_matches_obspys_full_response(recorded):
    stream, stations = field(recorded, "two-sensors")
    band = signal.butter(4, [1, 5], "bandpass", fs=100, output="sos")
    for name, motion in motions(stream, stations):
        reference = stream.select(id=f"{name}?").copy().detrend()
        reference.remove_response(stations, water_level=None, pre_filt=(0.1, 0.3, 15, 18))
        reference.rotate("->ZNE", inventory=stations).resample(100, window=None)
        expected = [reference.select(component=letter)[0].data[:20000] for letter in "ZNE"]
        for ours, theirs in zip(
            *(signal.sosfiltfilt(band, x) for x in (motion.samples[:, :20000], expected)), strict=True
        ):
            assert ours.std() == pytest.approx(theirs.std(), rel=0.06) and np.corrcoef(ours, theirs)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("clipped", [["gap", "clipped"]] * 2),  # their verticals are pinned at the limit for seconds
        ("accelerometer", [[]]),
        ("two-sensors", [[]] * 4),
        ("missing-components", [[], ["missing_component"], ["missing_component"]]),
    ],
)
def test_field_records_get_their_flags(recorded, folder, expected):
    found = [motion for _, motion in motions(*field(recorded, folder))]
    assert [motion.flags(0, 10**6) for motion in found] == expected and {m.unit for m in found} == {"m/s"}


def test_knet_is_calibrated_by_its_header():
    (trace,) = obspy.read(Path(obspy.__file__).parent / "io/nied/tests/data/test.knet", "KNET")
    motion = ground_motion([trace], 0, 4e9, Stations(), None)
    assert (motion.sensor.name, motion.unit) == ("BO.AKT013..HN", "m/s") and not motion.samples[:2].any()
    assert np.abs(np.gradient(motion.samples[2], 0.01)).max() == pytest.approx(trace.stats.knet.accmax / 100, rel=0.3)
