"""Station metadata in every format, and what each of its faults leads to."""

import copy
import re
import warnings

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.core.inventory import InstrumentSensitivity, PolesZerosResponseStage, Response, ResponseStage
from predicting import predict
from records import GAIN, START, as_stream, channel, ground_velocity, inventory, p_rows
from support import editing, plan_of, run, run_steps

import quakemill
from quakemill import QuakemillError
from quakemill.waveforms.sensor import Sensor
from quakemill.waveforms.stations import read_stations

MOTION = ground_velocity(60, [20])
SENSOR = Sensor("NA", "ONE", "00", "HH", 100.0)
MODEL = quakemill.load_model("builtin:millnet")


def classify(stations, stream=None, **options):
    """The P row, and all that was said."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = MODEL.classify(stream or as_stream(MOTION), inventory=stations, **options).table
    (row,) = p_rows(table).itertuples()
    return row, "\n".join(str(warning.message) for warning in caught)


@pytest.fixture(scope="module")
def plain():
    return classify(inventory())[0]


def assert_right(row, plain, flags=""):
    assert row.flags == flags and row.second == pytest.approx(plain.second, abs=0.011)
    assert (row.magnitude, row.magnitude_low90) == pytest.approx((plain.magnitude, plain.magnitude_low90), abs=0.01)


def response(corner_hz=1 / 120, at_hz=5.0, unit="M/S", zeros=2):
    """A seismometer and its digitiser, with GAIN in the passband. Every number is right for ``at_hz``."""
    poles = list(2 * np.pi * corner_hz * np.array([-1 + 1j, -1 - 1j]) / np.sqrt(2))
    s = 2j * np.pi * at_hz
    shape = abs(s**zeros / np.prod(s - np.array(poles)))
    sensor = PolesZerosResponseStage(
        1, 1500 * shape, at_hz, unit, "V", "LAPLACE (RADIANS/SECOND)", at_hz, [0j] * zeros, poles
    )
    sensor.normalization_factor = 1 / shape
    stages = [sensor, ResponseStage(2, GAIN / 1500, at_hz, "V", "COUNTS")]
    return Response(None, InstrumentSensitivity(GAIN * shape, at_hz, unit, "COUNTS"), None, stages)


def staged(change=lambda channel: None, **options):
    stations = inventory()
    for described in stations[0][0]:
        described.response, described.sample_rate = response(**options), 100
        change(described)
    return stations


def overall(**values):
    return lambda described: vars(described.response.instrument_sensitivity).update(values)


def both_units(unit):
    def change(described):
        described.response.instrument_sensitivity.input_units = described.response.response_stages[0].input_units = unit

    return change


def no_digitiser(described):
    described.response.response_stages.pop()
    overall(value=1500, output_units="V")(described)


def careless_frequency(described):
    described.response.instrument_sensitivity.frequency = 0.001


CERTAIN = {
    "whole": (staged(), None),
    "no sensitivity": (staged(lambda c: setattr(c.response, "instrument_sensitivity", None)), "that of its stages"),
    "sensitivity 0": (staged(overall(value=0)), "that of its stages"),
    "sensitivity 1": (staged(overall(value=1)), "that of its stages"),
    "no unit on the sensitivity": (staged(overall(input_units=None)), None),
    "a stage without a gain": (staged(lambda c: setattr(c.response.response_stages[1], "stage_gain", None)), None),
    "quoted below the corner": (staged(corner_hz=1, at_hz=0.2), "outside the passband"),
    "only the frequency is careless": (staged(careless_frequency), None),
    "written for displacement": (staged(unit="M", zeros=3), "is converted"),
    "written for acceleration": (staged(unit="M/S**2", zeros=1), "is converted"),
    "volts on the label alone": (staged(overall(output_units="V")), None),
    "no dips": (staged(lambda c: setattr(c, "dip", None)), None),
}
DOUBTFUL = {
    "stages disagree": (staged(overall(value=GAIN / 16)), "stages multiply to"),
    "two units": (staged(overall(input_units="NM/S")), "first stage"),
    "acceleration on a seismometer": (inventory(*(channel(f"HH{c}", unit="M/S**2") for c in "ZNE")), "its code says"),
    "displacement without poles": (inventory(*(channel(f"HH{c}", unit="M") for c in "ZNE")), "its code says"),
    "pascals": (staged(both_units("PA")), "not a unit of ground motion"),
    "no digitiser": (staged(no_digitiser), "ends in volts"),
    "one gain off": (inventory(channel("HHZ", gain=GAIN / 30), channel("HHN"), channel("HHE")), "differ 30-fold"),
    "two epochs": (inventory(*(channel(f"HH{c}", gain=g) for g in (GAIN, GAIN / 16) for c in "ZNE")), "overlap"),
    "in the other order": (
        inventory(*(channel(f"HH{c}", gain=g) for g in (GAIN / 16, GAIN) for c in "ZNE")),
        "overlap",
    ),
}


@pytest.mark.parametrize("fault", CERTAIN)
def test_a_certain_reading_is_taken_and_said(plain, fault):
    stations, note = CERTAIN[fault]
    row, said = classify(stations)
    assert_right(row, plain)
    assert note in said if note else "NA.ONE" not in said


@pytest.mark.parametrize("fault", DOUBTFUL)
def test_a_doubtful_gain_is_named_and_gives_no_magnitude(plain, fault):
    stations, cause = DOUBTFUL[fault]
    row, said = classify(stations)
    assert (
        row.flags == "doubtful_gain" and np.isnan(row.magnitude) and row.second == pytest.approx(plain.second, abs=0.05)
    )
    assert re.search(rf"NA\.ONE\.00\.HH[ZNE].*{cause}", said)


def test_the_rate_tells_overlapping_epochs_apart(plain):
    right, other = ([channel(f"HH{c}", gain=g, sample_rate=r) for c in "ZNE"] for g, r in ((GAIN, 100), (4e7, 200)))
    for channels in (right + other, other + right):
        row, said = classify(inventory(*channels))
        assert_right(row, plain)
        assert "the one for the data's 100 Hz is used" in said
    row, said = classify(inventory(*other))
    assert row.flags == "other_rate" and np.isnan(row.magnitude_low90) and "the inventory says 200" in said


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"end_date": START - 9}, "no epoch of the inventory covers 2021-03-04"),
        ({"start_date": START + 999, "end_date": START - 999}, "ends before it starts"),
    ],
)
def test_a_missing_gain_has_its_cause(options, cause):
    row, said = classify(inventory(*(channel(f"HH{c}", **options) for c in "ZNE")))
    assert row.flags == "no_sensitivity" and cause in said


def test_another_location_code_is_named_and_can_be_mapped(plain):
    stream = as_stream(MOTION)
    for trace in stream:
        trace.stats.location = trace.stats.network = ""
    row, said = classify(inventory(), stream)
    assert row.flags == "no_sensitivity" and "the inventory has NA.ONE.00.HHE" in said
    assert_right(classify(inventory(), stream, rename={"*.*..*": "*.*.00.*"})[0], plain)
    assert stream[0].id == ".ONE..HHZ"


@pytest.mark.parametrize("azimuth", [45, 90], ids=["skew", "parallel"])
def test_directions_that_are_not_at_right_angles_are_not_followed(plain, azimuth):
    row, said = classify(inventory(channel("HHZ"), channel("HHN", (azimuth, 0)), channel("HHE")))
    assert_right(row, plain, "unoriented")
    assert "right angles" in said


def edited_xml(tmp_path, pattern, replacement, count=0):
    staged().write(str(path := tmp_path / "stations.xml"), "STATIONXML")
    head, mark, channels = path.read_text().partition("<Channel ")
    changed = re.sub(pattern, replacement, channels, count=count)
    assert changed != channels
    path.write_text(head + mark + changed)
    return path


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"<(Latitude|Longitude|Elevation|Depth).*\n", ""),
        (r">(35|-117)\.0<", ">0<"),
        (r">-117\.0<", ">243<"),
        (r">35\.0<", ">135<"),
        (r">90\.0</Azimuth", ">-270</Azimuth"),
        (r">-90\.0</Dip", ">-999</Dip"),
    ],
)
def test_what_a_channel_lacks_follows_from_its_station(tmp_path, plain, pattern, replacement):
    path = edited_xml(tmp_path, pattern, replacement)
    assert_right(classify(path)[0], plain)
    assert read_stations(path).place(SENSOR.name, START.timestamp) == (35, -117, 0)


def test_places_that_contradict_each_other_are_not_used(tmp_path):
    place, doubt = read_stations(edited_xml(tmp_path, r">-117\.0<", ">117<")).locate(SENSOR.name, START.timestamp)
    assert place is None and "km from its own station" in doubt
    (tmp_path / "table.csv").write_text("station,lat,lon\nONE,35.5,-117\n")
    place, doubt = read_stations([inventory(), tmp_path / "table.csv"]).locate(SENSOR.name, START.timestamp)
    assert place is None and "55.6 km apart" in doubt and "table.csv" in doubt


def resp_text():
    stage = "#\nB058F03 Stage sequence number: {}\nB058F04 Sensitivity: 6.0E+08\nB058F05 Frequency: 1.0\n"
    return "".join(
        f"#\nB050F03 Station: ONE\nB050F16 Network: NA\nB052F03 Location: 00\nB052F04 Channel: HH{c}\n"
        "B052F22 Start date: 2019,001,00:00:00\nB052F23 End date: No Ending Time\n#\n"
        "B053F03 Transfer function type: A\nB053F04 Stage sequence number: 1\n"
        "B053F05 Response in units lookup: M/S - Velocity\nB053F06 Response out units lookup: COUNTS - Counts\n"
        "B053F07 A0 normalization factor: 1\nB053F08 Normalization frequency: 1\n"
        "B053F09 Number of zeroes: 0\nB053F14 Number of poles: 0\n"
        + "".join(stage.format(n) + "B058F06 Number of calibrations: 0\n" for n in (1, 0))
        for c in "ZNE"
    )


def test_resp_has_gains_and_no_place_until_a_table_gives_one(tmp_path, plain):
    (tmp_path / "RESP.all").write_text(re.sub(r"(?m)^(B\d+F\d+) +", r"\1     ", resp_text()))
    assert_right(classify(tmp_path / "RESP.all")[0], plain)
    assert read_stations(tmp_path).place(SENSOR.name, START.timestamp) is None
    (tmp_path / "sites.txt").write_text("Latitude,Longitude,Elevation,Name\n35,-117,1.381,ONE\n")
    assert_right(classify(tmp_path)[0], plain)
    assert read_stations(tmp_path).place(SENSOR.name, START.timestamp) == (35, -117, 1381)


@pytest.mark.parametrize("corner_hz", [1 / 120, 1, 4.5])
@pytest.mark.parametrize("name", [None, "SAC_PZs_NA_ONE_HH{}_00_2019.001.00.00.00.0000", "NA.ONE.00.HH{}.pz"])
def test_sac_poles_and_zeros(tmp_path, plain, corner_hz, name):
    stations = staged(corner_hz=corner_hz, at_hz=20)
    if name is None:
        stations.write(str(tmp_path / "all.pz"), "SACPZ")
        assert read_stations(tmp_path).place(SENSOR.name, START.timestamp) == (35, -117, 0)
    for component in "ZNE" if name else "":
        poles = "".join(f"{p.real} {p.imag}\n" for p in stations[0][0][0].response.response_stages[0].poles)
        (tmp_path / name.format(component)).write_text(f"ZEROS 3\nPOLES 2\n{poles}CONSTANT {GAIN}\n")
    assert_right(classify(tmp_path)[0], plain)


def test_dataless_seed_gives_obspys_gain():
    path = obspy.core.util.get_example_file("dataless.seed.BW_FURT")
    (expected, *_) = obspy.read_inventory(path, "SEED").select(channel="EHZ")[0][0]
    reading = read_stations(path).channel(Sensor("BW", "FURT", "", "EH", 200.0), "Z", expected.start_date.timestamp + 9)
    assert reading.gain.value == pytest.approx(expected.response.instrument_sensitivity.value, rel=0.01)


def test_a_table_with_gains(tmp_path, plain):
    (tmp_path / "t.csv").write_text("id;Lat (S);Lon (W);Elev (ft);sensitivity;unit\nNA.ONE.00.HH;35;117;100;0,6;nm/s\n")
    assert_right(classify(tmp_path / "t.csv")[0], plain)
    assert read_stations(tmp_path / "t.csv").place(SENSOR.name, 0) == pytest.approx((-35, -117, 30.48))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.csv", "station,lat,lon,elevation\nONE,35,-117,1.5\n", "metres or in kilometres"),
        ("t.csv", "station,lat,lon\nONE,-117,35\n", "row 2, column 'lat'"),
        ("t.txt", "hello\n", "is not an inventory"),
        ("t.xml", "<FDSNStationXML><Network", "is not an inventory that can be read"),
        ("sensor.pz", "ZEROS 3\nPOLES 0\nCONSTANT 1\n", "which channel it is for"),
        ("NA.ONE..HHZ.pz", "ZEROS 3\nPOLES 2\n-1 1\n", "not a whole file"),
    ],
)
def test_an_unreadable_inventory_is_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(QuakemillError, match=f"{name}: .*{message}"):
        read_stations(tmp_path / name)


def one_file_a_channel(folder):
    folder.mkdir()
    for component in "ZNE":
        inventory(channel(f"HH{component}")).write(str(folder / f"{component}.xml"), "STATIONXML")
    return sorted(folder.iterdir())


def test_the_command_takes_repeats_and_what_the_shell_expands(tmp_path, plain):
    as_stream(MOTION).write(str(tmp_path / "record.mseed"), "MSEED")
    first, second, third = one_file_a_channel(tmp_path / "stations")
    options = ["--inventory", first, "--inventory", second, third]
    run(["quakemill", "predict", "record.mseed", *options, "--out", "out.parquet"], tmp_path)
    assert_right(next(p_rows(pd.read_parquet(tmp_path / "out.parquet")).itertuples()), plain)
    (tmp_path / "stations/cut.xml").write_bytes(first.read_bytes()[:500])
    assert not predict([tmp_path / "record.mseed"], "builtin:millnet", tmp_path / "out.parquet", tmp_path / "stations")
    assert_right(next(p_rows(pd.read_parquet(tmp_path / "out.parquet")).itertuples()), plain)


def test_a_study_takes_a_list_with_a_folder_and_notices_a_change_in_it(tmp_path, plain):
    as_stream(MOTION, ["C1", "C2", "C3"]).write(str(tmp_path / "record.mseed"), "MSEED")
    files = one_file_a_channel(tmp_path / "stations")
    files[0].rename(tmp_path / "east.xml")
    (tmp_path / "params.yaml").write_text("models: {magnet: {}}\n")
    with editing(tmp_path) as params:
        params["predict"] = {"waveforms": "record.mseed", "start": "2021-03-04", "end": "2021-03-04"}
        params["predict"] |= {"inventory": ["east.xml", "stations"], "rename": {"C1": "HHZ", "C2": "HHN", "C3": "HHE"}}
    run_steps(tmp_path, "predict")
    assert_right(next(p_rows(pd.read_parquet(tmp_path / "results/predictions/all/picks.parquet")).itertuples()), plain)
    day = plan_of(tmp_path).select("predict")[0]
    assert plan_of(tmp_path).receipt(day)
    inventory(channel("HHN", gain=GAIN * 1.1)).write(str(files[1]), "STATIONXML")
    assert not plan_of(tmp_path).receipt(day)


UNITS = {"M/S": 1, "m/s": 1, "nm/s": 1e9, "NM/SEC": 1e9, "cm/s": 100, "µm/s": 1e6, "m s-1": 1, "meters per second": 1}


@settings(max_examples=15)
@given(data=st.data())
def test_changes_that_keep_the_meaning_keep_the_result(tmp_path_factory, plain, data):
    folder, channels = tmp_path_factory.mktemp("same"), []
    case = st.sampled_from([str.upper, str.lower])
    for component in "ZNE":
        cut = START + data.draw(st.floats(-100, 100))
        halves = [{"end_date": cut - data.draw(st.sampled_from([0, 1, -5]))}, {"start_date": cut}]
        for dates in data.draw(st.sampled_from([[{}], [{}, {}], halves])):
            unit = data.draw(st.sampled_from(list(UNITS)))
            channels.append(channel(f"HH{component}", gain=GAIN / UNITS[unit], unit=unit, **dates))
            channels[-1].code = data.draw(case)(channels[-1].code)
    channels = data.draw(st.permutations(channels))
    split = data.draw(st.integers(0, len(channels)))
    for number, part in enumerate(filter(None, (channels[:split], channels[split:]))):
        stations = inventory(**{data.draw(case)("ONE"): copy.deepcopy(part)})
        stations.write(str(folder / f"{number}.xml"), "STATIONXML")
    traces = []
    for trace in as_stream(MOTION):
        trace.stats.channel = data.draw(case)(trace.stats.channel)
        cut = START + data.draw(st.integers(1, 59))
        traces += [trace.slice(endtime=cut - 0.01), trace.slice(cut)]
    (folder / "data").mkdir()
    for number, trace in enumerate(data.draw(st.permutations(traces))):
        trace.write(str(folder / f"data/{number}"), data.draw(st.sampled_from(["MSEED", "SAC"])))
    assert predict([folder / "data"], "builtin:millnet", folder / "out.parquet", folder)
    (row,) = p_rows(pd.read_parquet(folder / "out.parquet")).itertuples()
    assert_right(row, plain)
