"""Travel times, association and location, on picks that are known exactly."""

import numpy as np
import pandas as pd
import pytest
from networks import MIDNIGHT, PLACES, arrivals, as_picks, stations_at, travel_time
from obspy.geodetics import gps2dist_azimuth, kilometers2degrees
from obspy.taup import TauPyModel
from support import need_pyocto

from quakemill import QuakemillError
from quakemill.catalog.location import Locator
from quakemill.catalog.origins import locate_events
from quakemill.catalog.setup import Setup
from quakemill.catalog.travel_times import Layers
from quakemill.tables.velocity import read_velocity_table

# The third layer is slower than the one above it.
LAYERS = Layers((-2, 1, 4, 7, 14, 28), (3.8, 5.4, 5.1, 6.2, 6.7, 7.9), (2.1, 3.1, 2.9, 3.6, 3.85, 4.4))
HALF_SPACE = Layers((0,), (6.0,), (3.45,))


def locate(picks, layers=LAYERS, places=PLACES, **search):
    if (picks["event"] == "").all():
        need_pyocto()
    return locate_events(picks, stations_at(places, burial_m=1500), Setup(layers, **search))


def km_off(event, latitude, longitude, depth):
    return np.hypot(
        gps2dist_azimuth(latitude, longitude, event.latitude, event.longitude)[0] / 1000, event.depth_km - depth
    )


def test_travel_times_and_their_slopes_agree_with_a_plain_reference():
    rng = np.random.default_rng(0)
    for _ in range(100):
        distance, source, station = rng.uniform(0, 6) ** 3, rng.uniform(-1, 45), rng.uniform(-2.5, 3)
        found = LAYERS.first_arrivals(np.array([True]), np.array([distance]), source, np.array([station]))[:, 0]
        time, further, deeper = (
            travel_time(LAYERS.tops_km, LAYERS.vs, distance + dx, source + dz, station)
            for dx, dz in ((0, 0), (1e-3, 0), (0, 1e-3))
        )
        np.testing.assert_allclose(
            found, [time, (further - time) / 1e-3, (deeper - time) / 1e-3], atol=2e-3 + distance / 4000
        )


@pytest.mark.parametrize(
    ("distance", "depth", "tolerance"), [(5, 8, 0.005), (60, 25, 0.01), (250, 10, 0.03), (1000, 10, 0.3)]
)
def test_travel_times_agree_with_taup(distance, depth, tolerance):
    iasp91 = Layers((0, 20, 35, 77), (5.8, 6.5, 8.042, 8.048), (3.36, 3.75, 4.47, 4.49))
    expected = TauPyModel("iasp91").get_travel_times(depth, kilometers2degrees(distance), ["p", "P", "Pn"])[0].time
    found = iasp91.first_arrivals(np.array([False]), np.array([float(distance)]), depth, np.zeros(1))[0, 0]
    assert found == pytest.approx(expected, abs=tolerance)


def test_exact_picks_give_the_hypocentres_back():
    rng = np.random.default_rng(1)
    sources = rng.uniform((34.8, -117.3, -0.3), (35.2, -116.7, 32), (25, 3))
    rows = [row for n, source in enumerate(sources) for row in arrivals(LAYERS, MIDNIGHT + 60 * n, *source)]
    located = locate(as_picks(rows))
    assert len(located.events) == 25 and (located.picks["used"] == 1).all()
    assert max(km_off(event, *source) for event, source in zip(located.events.itertuples(), sources, strict=True)) < 0.1
    np.testing.assert_allclose(located.events["time"] - MIDNIGHT, 60 * np.arange(25), atol=0.01)
    assert located.events["rms_s"].max() < 0.005


@pytest.mark.parametrize(("row", "late_s"), [(0, 1.0), (3, -2.0), (8, 6.0), (9, 1.5)])
def test_one_bad_pick_does_not_drag_a_location(row, late_s):
    rows = [list(row) for row in arrivals(LAYERS, MIDNIGHT, 35.05, -117.05, 9)]
    rows[row][2] += late_s
    located = locate(as_picks(rows, "given"))
    assert km_off(located.events.iloc[0], 35.05, -117.05, 9) < 0.1
    assert located.picks.query("used == 0")["residual_s"].tolist() == pytest.approx([late_s], abs=0.02)


def test_the_gap_and_the_errors_are_right():
    rng, exact = np.random.default_rng(2), list(arrivals(LAYERS, 0, 35.05, -117.05, 10))
    tables = []
    for number in range(60):
        delay = dict(zip(PLACES, rng.normal(0, 0.1, len(PLACES)), strict=True))
        errors = [delay[name] * (1 if phase == "P" else 3) + rng.normal(0, 0.1) for name, phase, *_ in exact]
        rows = [(*row[:2], MIDNIGHT + row[2] + error) for row, error in zip(exact, errors, strict=True)]
        tables.append(as_picks(rows, str(number)))
    events = locate(pd.concat(tables, ignore_index=True)).events
    sideways = np.array([km_off(event, 35.05, -117.05, event.depth_km) for event in events.itertuples()])
    assert (
        (sideways <= events["horizontal_error_km"]).mean()
        > 0.8
        > (sideways <= events["horizontal_error_km"] / 3).mean()
    )
    assert ((events["depth_km"] - 10).abs() <= events["depth_error_km"]).mean() > 0.8
    azimuths = np.sort([gps2dist_azimuth(35.05, -117.05, *place[:2])[1] for place in PLACES.values()])
    assert events["gap_deg"].median() == pytest.approx(np.diff(azimuths, append=azimuths[0] + 360).max(), abs=3)


def test_without_a_near_station_the_expected_depth_beats_the_best_fit(monkeypatch):
    rng, far = np.random.default_rng(5), {name: place for name, place in PLACES.items() if name != "E"}
    depths, tables = rng.uniform(2, 15, 40), []
    for number, depth in enumerate(depths):
        exact = arrivals(HALF_SPACE, MIDNIGHT + 60 * number, 35.0, -117.0, depth, far)
        tables.append(as_picks([(*row[:2], row[2] + rng.normal(0, 0.3)) for row in exact], str(number)))
    picks = pd.concat(tables, ignore_index=True)
    expected = locate(picks, HALF_SPACE).events
    monkeypatch.setattr(Locator, "at_expected_depth", lambda self, arrivals, best: best)
    best = locate(picks, HALF_SPACE).events
    assert (expected["depth_km"] - depths).abs().mean() < 0.85 * (best["depth_km"] - depths).abs().mean()
    assert expected.loc[best["depth_km"] < -1.79, "flags"].str.contains("poor_depth").all()


def test_a_deep_event_is_found_or_flagged_at_the_edge_of_the_search():
    rows = list(arrivals(HALF_SPACE, MIDNIGHT, 35.0, -117.0, 70))
    (event,) = locate(as_picks(rows), HALF_SPACE).events.itertuples()
    assert km_off(event, 35.0, -117.0, 70) < 0.1 and "edge_of_search" not in event.flags
    for name in ("", "given"):
        (event,) = locate(as_picks(rows, name), HALF_SPACE, max_depth_km=65).events.itertuples()
        assert "edge_of_search" in event.flags


def test_an_event_outside_the_network_is_flagged():
    picks = as_picks(arrivals(HALF_SPACE, MIDNIGHT, 35.0, -116.0, 10), "far")
    assert "edge_of_search" in locate(picks, HALF_SPACE).events.at[0, "flags"]
    (event,) = locate(picks, HALF_SPACE, reach_km=150).events.itertuples()
    assert km_off(event, 35.0, -116.0, 10) < 0.5 and "large_gap" in event.flags and "edge" not in event.flags


def test_a_network_may_straddle_the_date_line():
    places = {name: (north, (east + 297 + 180) % 360 - 180, up) for name, (north, east, up) in PLACES.items()}
    (event,) = locate(as_picks(arrivals(LAYERS, MIDNIGHT, 35.0, -179.98, 9, places)), places=places).events.itertuples()
    assert km_off(event, 35.0, -179.98, 9) < 0.1


def test_an_event_is_found_among_false_picks_and_they_make_none():
    rng = np.random.default_rng(3)
    false = zip(
        rng.choice(list(PLACES), 500), rng.choice(["P", "S"], 500), rng.uniform(0, 600, 500) + MIDNIGHT, strict=True
    )
    picks = as_picks(false).assign(probability=rng.uniform(0.1, 0.6, 500))
    picks = pd.concat([picks, as_picks(arrivals(LAYERS, MIDNIGHT + 300, 35.0, -117.0, 9))], ignore_index=True)
    (event,) = locate(picks).events.itertuples()
    assert km_off(event, 35.0, -117.0, 9) < 0.5


def test_small_events_are_found_in_a_large_network_with_false_picks():
    rng = np.random.default_rng(4)
    places = {f"S{n}": place for n, place in enumerate(map(tuple, rng.uniform((33, -119, 0), (37, -115, 0), (100, 3))))}
    sources, rows = rng.uniform((33.5, -118.5, 3), (36.5, -115.5, 15), (10, 3)), []
    for number, source in enumerate(sources):
        nearest = sorted(arrivals(LAYERS, MIDNIGHT + 60 * number, *source, places), key=lambda row: row[3])
        rows += nearest[: 200 if number == 0 else 10]
    false = zip(
        rng.choice(list(places), 400), rng.choice(["P", "S"], 400), MIDNIGHT + rng.uniform(0, 600, 400), strict=True
    )
    picks = pd.concat([as_picks(rows), as_picks(false).assign(probability=0.2)], ignore_index=True)
    events = locate(picks, places=places).events
    assert len(events) == 10 and events.at[0, "picks"] >= 195
    assert np.median([km_off(event, *source) for event, source in zip(events.itertuples(), sources, strict=True)]) < 0.2


@pytest.mark.parametrize(("probability", "found"), [(0.9, 1), (0.5, 0)])
def test_a_large_event_needs_no_s_if_its_p_picks_are_many_and_sure(probability, found):
    picks = as_picks(arrivals(HALF_SPACE, MIDNIGHT, 35.0, -117.0, 9)).query("phase == 'P'")
    events = locate(picks.assign(probability=probability), HALF_SPACE).events
    assert [km_off(event, 35.0, -117.0, 9) < 0.1 for event in events.itertuples()] == [True] * found


def test_three_stations_are_enough():
    places = {name: PLACES[name] for name in "ABC"}
    (event,) = locate(as_picks(arrivals(LAYERS, MIDNIGHT, 35.0, -117.0, 12, places)), places=places).events.itertuples()
    assert km_off(event, 35.0, -117.0, 12) < 0.1 and "few_picks" in event.flags


def test_the_sensors_of_a_site_count_once_and_two_sites_are_too_few():
    picks = as_picks(arrivals(LAYERS, MIDNIGHT, 35.0, -117.0, 9))
    twice = pd.concat([picks, picks.assign(station=picks["station"].str.replace("HH", "HN"))], ignore_index=True)
    located = locate(twice)
    assert located.events[["picks", "sites"]].to_numpy().tolist() == [[12, 6]]
    assert (located.picks["event"] != "").all() and located.picks["used"].sum() == 12
    few = locate(twice[twice["station"].str.contains("[AB].00")])
    assert few.events.empty and "needs 3 sites" in few.notes[0] and len(few.picks) == 8


@pytest.mark.parametrize(
    "text",
    [
        "Depth,Vp,Vs\n-3.000,4.0,2.0\n1.500,6.0,3.0\n",
        "depth (m);Vp (m/s);Vs (m/s)\n-3000;4000;2000\n1500;6000;3000\n",
        "# top vp vp/vs\n-3 4 2\n1.5 6 2\n",
        "top_km,vs_km_s,vp_km_s,density\n-3,2,4,2.4\n1.5,3,6,2.7\n",
    ],
)
def test_a_velocity_table_is_read_in_its_usual_forms(text, tmp_path):
    (tmp_path / "model.txt").write_text(text)
    assert read_velocity_table(tmp_path / "model.txt").to_numpy().tolist() == [[-3, 4, 2], [1.5, 6, 3]]


def test_a_repeated_depth_is_a_step_between_gradients(tmp_path):
    (tmp_path / "model.txt").write_text("depth,vp,vs\n0,4,2\n10,6,3\n10,8,4\n")
    layers = Layers(*read_velocity_table(tmp_path / "model.txt").to_numpy().T)
    upwards = layers.first_arrivals(np.array([False]), np.zeros(1), 18, np.zeros(1))[0, 0]
    assert upwards == pytest.approx(np.log(6 / 4) / 0.2 + 1, abs=1e-3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,3.4,6\n", "row 2.*not swapped"),
        ("0,6,3.4\n-10,7,4\n", "row 3.*from the top down"),
        ("0,6,\n", "is empty"),
        ("0,4000,2000\n500,5000,2900\n", "metres or in kilometres"),
        ("0,1.5,0\n3,6,3.4\n", "leave out water"),
    ],
)
def test_a_doubtful_velocity_table_is_refused(rows, message, tmp_path):
    (tmp_path / "model.txt").write_text("depth,vp,vs\n" + rows)
    with pytest.raises(QuakemillError, match=rf"model\.txt.*{message}"):
        read_velocity_table(tmp_path / "model.txt")
