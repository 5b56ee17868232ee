"""Station terms, errors and what counts as an event, on made-up networks."""

import numpy as np
import pandas as pd
import pytest
from made_up import MAP, UNIFORM, Network, epicentral_error, make_catalog, misplacement, options_in
from networks import MIDNIGHT, as_picks, stations_at, travel_time
from support import need_pyocto

from quakemill.catalog.calibration import read_calibration
from quakemill.catalog.origins import locate_events
from quakemill.catalog.setup import Setup
from quakemill.catalog.solutions import is_candidate
from quakemill.catalog.travel_times import Layers
from quakemill.commands.calibrate import calibrate
from quakemill.data.geography import distance_km


def wrong_crust(network):
    """Soft ground, uneven paths, and speeds that are a few percent off. Half of the picks are missed."""
    ground, path = ({name: network.rng.normal(0, size) for name in network.sites} for size in (0.12, 0.015))
    slower = {"P": network.rng.normal(0, 0.03)}
    slower["S"] = slower["P"] + network.rng.normal(0, 0.02)

    def delay(name, phase, source, travel_s):
        is_missed = network.rng.random() < 0.3
        return (
            np.nan if is_missed else ground[name] * (1 if phase == "P" else 3) + travel_s * (path[name] + slower[phase])
        )

    return delay


def test_learnt_terms_tighten_a_swarm_and_the_errors_allow_for_its_shift():
    scatters, within = [], []
    for seed in range(12):
        network = Network(seed)
        sources = network.sources(20, 6, network.rng.uniform(-10, 10, 2))
        first, second = network.locate(network.picks(sources, True, wrong_crust(network)))
        off = [misplacement(one.events, sources) for one in (first, second)]
        scatters.append([np.median(np.linalg.norm((own - np.median(own, 0))[:, :3], axis=1)) for own in off])
        errors = second.events[["horizontal_error_km", "depth_error_km", "time_error_s"]].to_numpy()
        within.append((np.column_stack([np.hypot(*off[1][:, :2].T), np.abs(off[1][:, 2:])]) <= errors).mean(0))
        assert not second.faults
    before, after = np.mean(scatters, 0)
    assert after < 0.6 * before
    assert (np.mean(within, 0) > 0.85).all()


def test_the_second_search_finds_an_event_with_two_p_picks_at_the_place_of_others():
    need_pyocto()
    network = Network(0)
    sources = network.sources(13, 3)
    hidden = network.picks(sources[-1:]).query("phase == 'S' or station in ('NA.S0.00.HH', 'NA.S1.00.HH')")
    first, second = network.locate(network.picks(sources[:-1]), hidden, network.false_picks(sources))
    assert (len(first.events), len(second.events)) == (12, 13)
    assert not is_candidate(second.events).any()
    assert epicentral_error(second.events, sources).max() < 1


@pytest.mark.parametrize("seed", [0, 1])
def test_a_distant_earthquake_is_no_event(seed):
    need_pyocto()
    network = Network(seed, 12)
    local, rows = network.sources(4), []
    for time, azimuth in zip(local[:, 0] + 100, network.rng.uniform(0, 7, 4), strict=True):
        slowness = network.rng.uniform(0.04, 0.125) * np.array([np.cos(azimuth), np.sin(azimuth)])
        rows += [(name, "P", time + at @ slowness + network.rng.normal(0, 0.08)) for name, at in network.sites.items()]
    events = network.locate(network.picks(local), as_picks(rows))[1].events
    assert epicentral_error(events[~is_candidate(events)], local).round().tolist() == [0] * 4
    assert events.loc[is_candidate(events), "flags"].str.contains("may_be_distant").all()


def test_a_network_of_two_thousand_km_allows_for_the_earths_curve():
    layers = Layers((0, 20, 35, 120, 210), (5.8, 6.5, 8.04, 8.1, 8.5), (3.46, 3.85, 4.48, 4.5, 4.6))
    places, (longitude, latitude) = Network(0, 15, 2000).places(), MAP(500, -400, inverse=True)
    rows = [
        (name, phase, MIDNIGHT + travel_time(layers.tops_km, speeds, distance_km(latitude, longitude, *at[:2]), 10, 0))
        for name, at in places.items()
        for phase, speeds in (("P", layers.vp), ("S", layers.vs))
    ]
    (event,) = locate_events(as_picks(rows, "one"), stations_at(places), Setup(layers)).events.itertuples()
    assert event.depth_km == pytest.approx(10, abs=4)
    assert distance_km(latitude, longitude, event.latitude, event.longitude) < 3


def test_pg_beyond_the_crossover_is_timed_as_the_crustal_wave():
    network = Network(0, 8, 500)
    source = np.array([[MIDNIGHT, 0, 0, 10]])
    picks = network.picks(source, grouped=True).assign(branch="g")
    events = network.locate(picks, setup=Setup(Layers((0, 30), (6.0, 8.0), (3.5, 4.6))))[1].events
    assert events.at[0, "picks"] == 16
    assert epicentral_error(events, source) < 1


@pytest.mark.parametrize("elevations", [[-3500] * 8, [3000] + [400] * 7], ids=["seafloor", "one summit"])
def test_no_origin_lies_above_the_stations_around_it(elevations):
    network = Network(1, 8, 16)
    network.sites["S0"], network.elevations = np.array([30.0, 30.0]), dict(zip(network.sites, elevations, strict=True))
    sources = network.sources(12, 6) * [1, 1, 1, 0] + [0, 0, 0, 0.3 - elevations[1] / 1000]
    for events, *_ in network.locate(network.picks(sources, grouped=True)):
        assert events["depth_km"].min() >= -elevations[1] / 1000
        assert np.median(misplacement(events, sources)[:, 2]) < 1


def test_a_calibration_needs_no_ml_and_fades_away_from_its_events(tmp_path):
    need_pyocto()
    network = Network(0, 12, 80)
    clusters = {"first": network.sources(12, 8, (18, 15)), "second": network.sources(12, 8, (-15, -15))}
    for name, sources in clusters.items():
        late = network.picks(sources, delay=lambda name, phase, source, travel_s: 0.05 * travel_s + 3 * (name == "S1"))
        network.write(tmp_path / name, late)
    time, east, north, depth = clusters["first"].T
    truth = dict(zip(("longitude", "latitude"), MAP(east, north, inverse=True), strict=True))
    pd.DataFrame(truth | {"time": time, "depth": depth}).to_csv(tmp_path / "truth.csv", index=False)
    first, terms = tmp_path / "first", tmp_path / "terms.yaml"
    assert calibrate([first / "record.mseed"], options_in(first), tmp_path / "truth.csv", terms)
    assert read_calibration(terms).stations["NA.S1"].clock_s == pytest.approx(3, abs=0.15)

    near, far = (make_catalog(tmp_path / name, calibration=terms) for name in clusters)
    assert (near["sites"] == 12).all()
    assert np.median(np.linalg.norm(misplacement(near, clusters["first"])[:, :3], axis=1)) < 0.4
    assert np.median(epicentral_error(far, clusters["second"])) < 0.4
    assert (epicentral_error(far, clusters["second"]) <= far["horizontal_error_km"]).mean() > 0.85
    assert near["horizontal_error_km"].median() < far["horizontal_error_km"].median() / 2


def test_a_time_scale_gives_true_units():
    need_pyocto()
    network = Network(0)
    sources = network.sources(6)
    picks, start = network.picks(sources), pd.Timestamp(MIDNIGHT, unit="s", tz="UTC")
    large = network.locate(picks)[1]
    network.sites = {name: place / 20 for name, place in network.sites.items()}
    picks["time"] = start + (picks["time"].dt.as_unit("us") - start) / 20
    small = network.locate(picks, setup=Setup(UNIFORM, time_scale=20))[1]
    for table, columns in ((0, "_km$|_s$"), (1, "_km$|^residual")):
        np.testing.assert_allclose(
            20 * small[table].filter(regex=columns), large[table].filter(regex=columns), 0.02, 0.02
        )
    np.testing.assert_allclose(20 * (small.events["time"] - MIDNIGHT), large.events["time"] - MIDNIGHT, atol=0.02)
