"""Each kind of broken station is named, and no sound one."""

import numpy as np
import pandas as pd
import pytest
from made_up import Network, epicentral_error
from support import need_pyocto

from quakemill.catalog.health import coverage
from quakemill.catalog.health.gain import departures, gain_faults, site_terms
from quakemill.catalog.health.polarity import reversed_faults
from quakemill.catalog.solutions import is_candidate


def named(faults):
    return {(fault.site, fault.flag): fault.figure for fault in faults}


@pytest.mark.parametrize(
    ("offset_s", "share", "width_km", "grouped"),
    [(3, 1, 40, False), (-1, 1, 5, False), (18, 0.4, 40, False), (-60, 1, 5, False), (2, 1, 40, True)],
)
def test_a_wrong_clock_is_named_with_its_offset_and_left_out(offset_s, share, width_km, grouped):
    need_pyocto()
    network = Network(1)
    sources = network.sources(20, width_km)
    since = sources[round(20 * (1 - share)), 0]
    picks = network.picks(
        sources, grouped, lambda name, _, source, __: offset_s * (name == "S3" and source[0] >= since)
    )
    located = network.locate(picks, network.false_picks(sources))[1]
    assert named(located.faults) == {("NA.S3", "clock"): pytest.approx(offset_s, abs=0.1)}
    assert len(located.events) == 20
    assert epicentral_error(located.events, sources).max() < 1
    own = located.picks.query("site == 'NA.S3' and event != ''")
    assert own["used"].tolist() == [0] * 40  # they still give magnitudes


@pytest.mark.parametrize(("moved_km", "width_km"), [((-3600, 0), 40), ((25, -10), 40), ((0, 25), 4)])
def test_wrong_coordinates_are_named_and_left_out(moved_km, width_km):
    need_pyocto()
    network = Network(2)
    network.sites["S5"] = np.array([-3.0, 12.0])
    sources = network.sources(20, width_km)
    picks = network.picks(sources)
    network.sites["S5"] += moved_km
    located = network.locate(picks, network.false_picks(sources))[1]
    assert named(located.faults) == {("NA.S5", "coordinates"): pytest.approx(np.hypot(*moved_km), rel=0.3)}
    assert len(located.events) == 20
    assert epicentral_error(located.events, sources).max() < 1


def test_deep_sediments_and_a_slow_crust_are_no_fault():
    network = Network(3)
    network.sites["S9"] = np.array([70.0, 0.0])
    sources = network.sources(25, 5)

    def delay(name, phase, source, travel_s):
        return 0.1 * travel_s + (name == "S2") * {"P": 0.35, "S": 1.8}[phase]

    assert not network.locate(network.picks(sources, True, delay))[1].faults


def test_stations_that_have_stopped_are_not_silent():
    need_pyocto()
    network = Network(0, 20, 80)
    sources = network.sources(40, 50, every_s=360)
    picks = pd.concat([network.picks(sources), network.false_picks(sources)])
    stop = pd.Timestamp(sources[20, 0] - 100, unit="s", tz="UTC")
    picks = picks[(picks["time"] < stop) | picks["station"].str.match(r"NA\.S[0-3]\.")]
    events = network.locate(picks)[1].events
    assert (~is_candidate(events)).sum() == 40
    faults = coverage.outage_faults(coverage.gaps_in_picks(picks), (0, np.inf))
    assert named(faults) == {(f"NA.S{n}", "outage"): pytest.approx(2, abs=0.15) for n in range(4, 20)}


def test_an_outage_is_a_long_gap_while_others_record():
    recorded = {"N.A..HH": [(0, 1000), (4600, 9000)], "N.B..HH": [(0, 8000)], "N.B..HN": [(7000, 9000)]}
    recorded |= {"N.C..HH": [(0, 9000), (20_000, 30_000)], "N.D..HH": [(0, 500), (600, 9000)]}
    assert named(coverage.outage_faults(coverage.gaps_in_data(recorded), (0, 86_400))) == {("N.A", "outage"): 1}


def magnitudes(louder, events=30):
    """``louder`` has, for some stations, what each event's magnitude is too high by."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame([(f"e{n:02d}", f"N.S{s}") for n in range(events) for s in range(12)], columns=["event", "site"])
    values = rng.uniform(1, 4, (events, 1)) + rng.normal(0, 0.15, (events, 12))
    for station, excess in louder.items():
        values[:, station] += excess
    rows = rows.assign(station=rows["site"] + "..HH", ml=values.ravel(), flags="", hypocentral_km=20.0)
    return departures(rows, "ml", {"clipped"})


def test_a_gain_is_wrong_if_no_ground_is_that_loud_or_if_it_has_changed():
    is_today = np.arange(30) >= 20
    rows = magnitudes({0: 2.0, 1: 0.6, 2: -0.6 * is_today, 3: 1.0 * ~is_today})
    faults = gain_faults([rows], {f"e{n}" for n in range(20, 30)})
    assert list(named(faults)) == [("N.S0", "gain"), ("N.S2", "gain")]
    assert [fault.figure for fault in faults] == pytest.approx([100, 10**-0.6], rel=0.6)
    assert list(named(gain_faults([magnitudes({0: -1.0})], {"e29"}))) == [("N.S0", "gain")]  # one event today


def test_magnitude_terms_even_out_the_sites_and_keep_the_scale():
    terms = site_terms(magnitudes({1: 0.6}), [])
    assert terms.tolist() == pytest.approx([0.05, -0.55] + [0.05] * 10, abs=0.1)
    assert terms.sum() == pytest.approx(0)


def first_motions(stations, one_mechanism, reversed_from=0):
    """Forty events' first motions. Those of S0 are reversed from that event on."""
    rng, rows = np.random.default_rng(0), []
    takeoff, azimuth = rng.uniform(40, 140, stations), rng.uniform(0, 360, stations)
    down, around = np.radians([takeoff, azimuth])
    rays = np.column_stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)])
    for event in range(40):
        axes = np.linalg.qr(np.random.default_rng(1 if one_mechanism else event).normal(size=(3, 3)))[0]
        signs = np.sign((rays @ axes[0]) ** 2 - (rays @ axes[1]) ** 2) * rng.choice([1, -1], stations, p=[0.97, 0.03])
        signs[0] *= -1 if event >= reversed_from else 1
        rows += [(f"e{event}", f"S{n}", signs[n], takeoff[n], azimuth[n]) for n in range(stations)]
    picks = pd.DataFrame(rows, columns=["event", "site", "sign", "takeoff_deg", "azimuth_deg"])
    return picks.assign(phase="P", used=1, polarity=picks.pop("sign").map({1: "positive", -1: "negative"}))


@pytest.mark.parametrize(
    ("stations", "one_mechanism", "since"), [(24, False, 0), (6, True, 25)], ids=["dense", "swarm"]
)
def test_reversed_first_motions_show_against_the_mechanisms_or_the_days_before(stations, one_mechanism, since):
    today, none = pd.Series([f"e{n}" for n in range(since, 40)]), pd.DataFrame(columns=["event", "site", "up_and_away"])
    faults = reversed_faults(first_motions(stations, one_mechanism, since), none, today)
    assert list(named(faults)) == [("S0", "reversed_polarity")]
    assert not reversed_faults(first_motions(stations, one_mechanism, 40), none, today)
