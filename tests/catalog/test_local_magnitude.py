"""ML against ObsPy, and the magnitudes of stations that are too far away."""

from itertools import groupby

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core.inventory import Response
from records import START, as_stream, channel, ground_velocity, inventory, p_rows

import quakemill
from quakemill.catalog.local_magnitude import WoodAnderson, largest_swing, local_magnitude, plan_windows
from quakemill.catalog.network_magnitudes import with_network_magnitudes
from quakemill.catalog.settings import HUTTON_BOORE
from quakemill.catalog.sizing import flag_far_stations
from quakemill.inference.magnitudes import s_comes_late
from quakemill.models.card import Card
from quakemill.waveforms.archive import InMemory
from quakemill.waveforms.motion import ground_motion
from quakemill.waveforms.stations import Stations, read_stations

WOOD_ANDERSON = {"poles": [-5.49779 - 5.60886j, -5.49779 + 5.60886j], "zeros": [0j, 0j], "gain": 1, "sensitivity": 2080}


def ours(stream, stations, p_time, lag_s, km):
    names = sorted({trace.id[:-1] for trace in stream})
    paths = pd.DataFrame(
        {
            "event": "one",
            "station": names,
            "p_time": p_time.timestamp,
            "hypocentral_km": km,
            "site": names,
            "azimuth_deg": 0.0,
        }
    )
    windows = plan_windows(paths.assign(s_time=paths["p_time"] + lag_s))
    rows = WoodAnderson(read_stations(stations)).amplitudes(windows, InMemory(stream))
    return rows.assign(ml=local_magnitude(rows["amplitude_nm"], km, HUTTON_BOORE)).set_index(
        rows["station"] + rows["component"]
    )


def by_obspy(displacement, km):
    """In Hutton and Boore's own form, from millimetres on the paper."""
    paper = displacement.copy().simulate(paz_simulate=WOOD_ANDERSON).data
    extremes = [max(half, key=abs) for _, half in groupby(paper, lambda value: value > 0)]
    millimetres = 1000 * np.abs(np.diff(extremes)).max() / 2
    return np.log10(millimetres) + 1.11 * np.log10(km / 100) + 0.00189 * (km - 100) + 3


def test_ml_of_recorded_channels_agrees_with_obspy(recorded):
    origin, stations = obspy.UTCDateTime("2019-07-04T17:02:55.34"), recorded / "ridgecrest/stations.xml"
    stream = obspy.read(str(recorded / "ridgecrest/waveforms/*"), "MSEED", starttime=origin - 40, endtime=origin + 60)
    found = ours(stream, stations, origin + 2, 8, 30.0)
    stream.detrend().remove_response(obspy.read_inventory(stations), "DISP", None, (0.05, 0.1, 40, 45))
    expected = {trace.id: by_obspy(trace, 30) for trace in stream if not trace.id.endswith("Z")}
    assert found["ml"].to_dict() == pytest.approx(expected, abs=0.02) and len(expected) == 16
    assert not found["flags"].str.contains("flat_gain").any()


def test_the_amplitude_is_half_a_swing_and_the_period_twice_its_time():
    trace = np.array([0.5, 1, -1, -3, -2, -4, 1, 2, 8, 3, -1, 9.5, 1, -0.5])
    assert largest_swing(trace) == (5, 8)  # not the highest peak, nor a trough that stays on its side of zero


def geophone(natural_hz=4.5):
    poles = 2 * np.pi * natural_hz * np.array([-0.707 + 0.707j, -0.707 - 0.707j])
    return Response.from_paz([0j, 0j], list(poles), 6e8, 30, "M/S", "COUNTS", 30)


@pytest.mark.parametrize("kind", ["geophone", "sacpz", "wrong_normalisation", "accelerometer", "slanted"])
def test_ml_is_that_of_the_ground_whatever_records_it(kind, tmp_path):
    ground = as_stream(ground_velocity(90, [40]), gain=1).resample(250, window=None)
    expected = {trace.id[-1]: by_obspy(trace.copy().integrate().detrend(), 25) for trace in ground[1:]}
    stream, channels = ground.copy(), [channel(f"HH{c}") for c in "ZNE"]
    if kind == "accelerometer":
        channels = [channel(f"HN{c}", gain=4e5, unit="M/S**2") for c in "ZNE"]
        for trace in stream:
            trace.data, trace.stats.channel = np.gradient(trace.data, 1 / 250) * 4e5, "HN" + trace.id[-1]
    elif kind == "slanted":
        channels = [channel(f"HH{c}", (azimuth, -35.26)) for c, azimuth in zip("UVW", (0, 120, 240), strict=True)]
        for trace, own in zip(stream, channels, strict=True):
            down, round_ = np.radians([own.dip, own.azimuth])
            along = [-np.sin(down), np.cos(down) * np.cos(round_), np.cos(down) * np.sin(round_)]
            trace.data, trace.stats.channel = 6e8 * np.dot(along, [part.data for part in ground]), own.code
    else:
        for trace, own in zip(stream, channels, strict=True):
            own.response = geophone()
            poles = own.response.response_stages[0].poles
            trace.simulate(paz_simulate={"poles": poles, "zeros": [0j, 0j], "gain": 1, "sensitivity": 6e8})
            if kind == "wrong_normalisation":
                own.response.response_stages[0].normalization_factor = 40
    stations = inventory(*channels)
    if kind == "sacpz":
        stations.write(str(stations := tmp_path / "poles.pz"), "SACPZ")
    found = ours(stream, stations, START + 40, 3, 25.0)
    assert found.set_index("component")["ml"].to_dict() == pytest.approx(expected, abs=0.03)
    assert set(found["flags"]) == {"flat_gain" if kind in ("accelerometer", "slanted") else ""}


def test_an_amplitude_in_noise_is_flagged_and_a_vertical_gives_none():
    stream = as_stream(ground_velocity(90, []))
    assert ours(stream, inventory(), START + 40, 3, 25.0)["flags"].str.contains("low_snr").all()
    assert ours(stream[:1], inventory(), START + 40, 3, 25.0).empty


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(("distance_km", "is_flagged"), [(40, False), (280, True)])
@pytest.mark.filterwarnings("ignore:.*simulated")
def test_a_p_whose_s_comes_after_the_window_has_no_interval(distance_km, is_flagged, given):
    stream = as_stream(ground_velocity(150, [50], distance_km, magnitude=4))
    picks = pd.DataFrame({"station": ["ONE"], "time": [str(START + 50)]}) if given else None
    table = quakemill.load_model("builtin:millnet").classify(stream, inventory=inventory(), picks=picks).table
    row = p_rows(table).iloc[0]
    assert row["second"] == pytest.approx(50, abs=1)
    assert ("s_beyond_window" in row["flags"]) == np.isnan(row["magnitude_low90"]) == is_flagged


@pytest.mark.parametrize(("later_p", "is_late"), [(83.6, True), (90, False)])
def test_a_late_s_that_was_picked_as_p_does_not_pass_for_the_next_event(later_p, is_late):
    velocity = ground_velocity(150, [50], 280, magnitude=4) if is_late else ground_velocity(150, [later_p], 20)
    motion = ground_motion(list(as_stream(velocity)), *(float(START + at) for at in (0, 150)), Stations(), "m/s")
    picks, model = np.array([5000, round(100 * later_p)]), quakemill.load_model("builtin:millnet")
    assert s_comes_late(model, motion, 5000, picks, picks[:0]) == is_late


@pytest.mark.parametrize(("distance_km", "flags"), [(40, ""), (280, "may_be_out_of_range")])
@pytest.mark.filterwarnings("ignore:.*simulated")
def test_a_far_event_is_flagged_even_if_the_record_ends_before_its_s(distance_km, flags):
    stream = as_stream(ground_velocity(81, [50], distance_km, magnitude=4))
    row = p_rows(quakemill.load_model("builtin:millnet").classify(stream, inventory=inventory()).table).iloc[0]
    assert row["flags"] == flags and np.isnan(row["magnitude_low90"]) == bool(flags)


def test_a_station_beyond_the_models_range_stays_out_of_the_network_magnitude():
    picks = pd.DataFrame(
        {
            "event": ["near", "near", "near", "far"],
            "station": ["N.A..HH", "N.B..HH", "N.C..HH", "N.C..HH"],
            "magnitude": [3.0, 1.0, 1.2, 1.0],
            "hypocentral_km": [50, 150, 90, 300],
            "s_time": [6, 18, 26, 35],
        }
    ).assign(p_time=0.0, flags="", magnitude_low90=0.5, magnitude_high90=3.5)
    table = with_network_magnitudes(flag_far_stations(picks, Card(architecture="", ranges={"distance_km": (1, 100)})))
    assert table["flags"].tolist()[:3] == ["", "distance_out_of_range", "s_beyond_window"]
    assert table["magnitude_low90"].notna().tolist() == [True, False, False, False]
    assert table["event_magnitude"].tolist() == pytest.approx([3, 3, 3, np.nan], nan_ok=True)
    assert table["event_flags"].tolist() == ["", "", "", "no_station_in_range"]
