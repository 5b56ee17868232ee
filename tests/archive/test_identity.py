"""What a rerun keeps: ids, a given bulletin, and the days that it has. And which station a pick means."""

import shutil
from itertools import product

import numpy as np
import obspy
import pandas as pd
import pytest
from made_up import Network, epicentral_error, make_catalog, table
from networks import MIDNIGHT
from obspy.core import event as quake
from obspy.io.quakeml.core import _validate
from support import need_pyocto

from quakemill.archive.day_parts import DayParts
from quakemill.archive.locating import Cataloguer
from quakemill.commands.importing import import_to_new_folder
from quakemill.config.schema import ImportOptions
from quakemill.tables.picks import normalise_picks
from quakemill.waveforms.archive import InMemory, Waveforms
from quakemill.waveforms.matching import with_known_networks
from quakemill.waveforms.metadata.epochs import Epoch
from quakemill.waveforms.renaming import Renaming
from quakemill.waveforms.sensor import Codes
from quakemill.waveforms.stations import Stations


def test_an_event_keeps_its_ids_and_no_other_gets_them(tmp_path):
    need_pyocto()
    network = Network(0, 6)
    sources = network.sources(5)
    picks = [network.picks(source[None]) for source in sources]
    chance = (
        network.picks(network.sources(1, start=MIDNIGHT + 9000)).query("phase == 'P'")  # as from afar
    )
    chance["time"] = chance["time"].iloc[0] + pd.to_timedelta(
        [network.sites[name[3:5]][0] / 15 for name in chance["station"]], "s"
    )
    network.write(tmp_path, *picks[1:4], chance)
    first = make_catalog(tmp_path)[["event", "hypodd_id"]]
    (candidate,) = table(tmp_path / "out/candidates.csv")["event"]
    assert first["hypodd_id"].tolist() == [1, 2, 3]
    assert (table(tmp_path / "out/picks.csv")["event"] == candidate).sum() == 6
    assert not any(candidate in (tmp_path / "out" / name).read_text() for name in ("catalog.xml", "nonlinloc.obs"))

    shutil.rmtree(tmp_path / "out/days")
    later = picks[1][2:].assign(time=picks[1]["time"] + pd.Timedelta(0.1, "s"))
    network.write(tmp_path, picks[0], later, picks[2], picks[4])
    (tmp_path / "slow.csv").write_text("depth,vp,vs\n0,5.5,3.1\n")
    second = make_catalog(tmp_path, velocity="slow.csv")
    assert second["event"][1:3].tolist() == first["event"][:2].tolist()
    assert second["hypodd_id"].tolist() == [4, 1, 2, 5]

    network.write(tmp_path, *picks)
    assert make_catalog(tmp_path)[["event", "hypodd_id"]][1:4].to_numpy().tolist() == first.to_numpy().tolist()
    headers = [line for line in (tmp_path / "out/hypodd.pha").read_text().splitlines() if line[0] == "#"]
    assert [int(line.split()[-1]) for line in headers] == [4, 1, 2, 3, 5]


def test_a_new_day_costs_that_day_and_few_events_a_day_show_a_clock(tmp_path, monkeypatch):
    need_pyocto()
    network = Network(0, 7)
    sources = network.sources(15, every_s=86_400 / 3, start=MIDNIGHT)
    picks = network.picks(sources, delay=lambda name, _, source, __: 4 * (name == "S2" and source[0] >= sources[6, 0]))
    network.write(tmp_path, picks[: 12 * 14])
    before, work = make_catalog(tmp_path), []

    def counted(real):
        return lambda *given: work.append(real.__name__) or real(*given)

    for kind, name in ((Cataloguer, "associate_day"), (Cataloguer, "locate_day"), (DayParts, "_texts")):
        monkeypatch.setattr(kind, name, counted(getattr(kind, name)))
    page = (tmp_path / "out/catalog.html").stat().st_mtime_ns
    make_catalog(tmp_path)
    assert (work, (tmp_path / "out/catalog.html").stat().st_mtime_ns) == ([], page)

    network.write(tmp_path, picks)
    after = make_catalog(tmp_path)
    assert work == ["associate_day", "locate_day", "_texts", "_texts"]  # the day before now reaches past midnight
    pd.testing.assert_frame_equal(after[:12], before)
    flagged = table(tmp_path / "out/health_by_day.csv").query("flags != ''")
    assert flagged[["day", "station", "flags"]].to_numpy().tolist() == [
        [f"2021-03-0{n}", "NA.S2", "clock"] for n in (8, 9)
    ]


def bulletin_of(network, source):
    """One event, in which the picks of S1 are late and have no weight, and one that has no picks."""
    origin = quake.Origin(time=obspy.UTCDateTime(source[0]), latitude=35.01, longitude=20.02, depth=1234)
    event = quake.Event(resource_id="smi:agency/ev/42", event_type="quarry blast", origins=[origin])
    event.magnitudes.append(quake.Magnitude(mag=2.2, magnitude_type="ML"))
    event.preferred_origin_id, event.preferred_magnitude_id = origin.resource_id, event.magnitudes[0].resource_id
    for row in network.picks(source[None], delay=lambda name, *_: 0.3 * (name == "S1")).itertuples():
        codes = quake.WaveformStreamID("IR", row.station.split(".")[1], "--", "??Z")
        pick = quake.Pick(
            time=obspy.UTCDateTime(row.time), waveform_id=codes, phase_hint=row.phase, evaluation_mode="manual"
        )
        pick.polarity, weight = "negative" if row.phase == "P" else None, float(codes.station_code != "S1")
        pick.extra = {"nordic_pick_weight": {"value": "0" if weight else "4", "namespace": "nordic"}}
        event.picks.append(pick)
        origin.arrivals.append(quake.Arrival(pick_id=pick.resource_id, phase=row.phase, time_weight=weight))
    far = quake.Origin(time=origin.time + 600, latitude=-20, longitude=170, depth=5e5)
    return obspy.Catalog([event, quake.Event(resource_id="smi:agency/ev/43", origins=[far])])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["QUAKEML", "NORDIC"])
def test_a_given_bulletin_is_kept_with_our_origin_beside_its_own(tmp_path, kind):
    network = Network(0, 7)
    source = network.sources(1, start=MIDNIGHT - 20)[0] * [0, 1, 1, 1] + [MIDNIGHT + 1, 0, 0, 0]
    network.sites["S0"] = source[1:3] + 5  # so that its picks fall on the archive
    network.write(tmp_path, network.picks(source[None]))
    given = bulletin_of(network, source)
    given.write(tmp_path / "bulletin", kind)
    (row,) = make_catalog(tmp_path, picks="bulletin").itertuples()
    assert (row.picks, row.bulletin_magnitude) == (12, 2.2)
    picks = table(tmp_path / "out/picks.csv")
    assert picks.loc[picks["used"] == 0, "station"].str[:5].tolist() == ["NA.S1"] * 2
    assert set(picks.loc[picks["phase"] == "P", "polarity"]) == {"negative"}
    assert set(picks["mode"]) == {"manual"}
    assert _validate(str(tmp_path / "out/catalog.xml"))
    event, without_picks = obspy.read_events(tmp_path / "out/catalog.xml")
    theirs, ours = event.origins
    assert (theirs.latitude, ours.latitude) == pytest.approx((35.01, row.latitude), abs=1e-5)
    assert {arrival.pick_id for arrival in ours.arrivals} == {pick.resource_id for pick in event.picks}
    assert (len(event.picks), event.magnitudes[0].mag, without_picks.origins[0].latitude) == (14, 2.2, -20)
    if kind == "QUAKEML":
        assert (row.event, row.type, event.event_type) == ("42", "quarry blast", "quarry blast")
        assert (event.resource_id, event.preferred_origin()) == (given[0].resource_id, given[0].origins[0])
        assert event.picks == given[0].picks


def test_a_station_that_moved_is_in_each_place_for_its_time(tmp_path):
    network = Network(0, 6)
    sources = network.sources(2)
    before, first_place = network.picks(sources[:1]).assign(event="before"), network.places()["S1"]
    network.sites["S1"] = network.sites["S1"] + 6
    network.write(tmp_path, before, network.picks(sources[1:]).assign(event="after"))
    move, stations = (
        pd.Timestamp(sources[:, 0].mean(), unit="s"),
        pd.read_csv(tmp_path / "stations.csv", na_filter=False),
    )
    old = stations[1:2].assign(latitude=first_place[0], longitude=first_place[1], end=move)
    stations.loc[1, "start"] = move
    pd.concat([stations.assign(end="9999-01-01T00:00:00Z"), old]).to_csv(tmp_path / "stations.csv", index=False)
    events = make_catalog(tmp_path)
    assert events["picks"].tolist() == [12, 12]
    assert epicentral_error(events, sources).max() < 1
    labels = [line.split()[0] for line in (tmp_path / "out/hypodd.pha").read_text().splitlines()]
    assert [label for label in labels if label.startswith("S1")] == ["S1", "S1", "S1_2", "S1_2"]
    assert "S1_2 " in (tmp_path / "out/hypodd.sta").read_text()


@pytest.mark.parametrize(
    ("stated", "networks"),
    [
        (["A", "B", "C", "D"], ["CI", "CI.B or PB.B", "CI", "XA"]),  # C has one place, and D is of two campaigns
        (["IR.A", "XX.A"], ["CI", "XX"]),  # one code in common may be chance
        (["XX.A", "XX.C", "PB.A"], ["CI", "CI", "PB"]),
    ],
)
def test_a_picks_station_is_known_by_its_network_place_and_time(stated, networks):
    rows = [("CI", "A", 0, 35), ("CI", "B", 0, 35), ("PB", "B", 0, 36), ("CI", "C", 0, 35), ("NP", "C", 0, 35)]
    rows += [("XA", "D", 0, 35), ("XB", "D", 2000, 37)]
    epochs = [
        Epoch(Codes(net, code, "*", "*"), at, at + 1000, "", place=(north, 20, 0)) for net, code, at, north in rows
    ]
    picks = normalise_picks(pd.DataFrame({"station": stated, "time": 500.0}))
    found = with_known_networks(picks, Waveforms(), Stations(epochs=epochs))[0]
    assert (
        np.where(found["fault"] == "", found["network"], found["fault"].str.extract("could be (.*)\\. ")[0]).tolist()
        == networks
    )


def test_an_import_takes_the_analysts_polarities_and_no_pick_without_weight(tmp_path):
    network = Network(0, 3)
    source = np.array([MIDNIGHT + 20, 0, 0, 8])
    bulletin_of(network, source).write(tmp_path / "bulletin.xml", "QUAKEML")
    header = {"network": "NA", "sampling_rate": 100, "starttime": MIDNIGHT}
    # The channels have their location after them, as some converters write SAC files.
    for number, (station, component) in enumerate(product(network.sites, "ZNE")):
        samples = network.rng.normal(0, 1e-6, 9000).astype("f4")
        obspy.Trace(samples, header | {"station": station, "channel": f"HH{component}_00"}).write(
            str(tmp_path / f"{number}.sac"), "SAC"
        )
    options = ImportOptions(waveforms=str(tmp_path), events=str(tmp_path / "bulletin.xml"), unit="m/s", noise_share=0)
    assert import_to_new_folder(options, tmp_path / "set")
    records = pd.read_csv(tmp_path / "set/metadata.csv", dtype=str).sort_values("station_code")
    columns = ["station_code", "station_location_code", "trace_polarity"]
    assert records[columns].to_numpy().tolist() == [["S0", "00", "negative"], ["S2", "00", "negative"]]
    assert (tmp_path / "set/skipped.csv").read_text().count("no weight") == 2


def test_components_under_several_location_codes_are_named():
    traces = [
        obspy.Trace(np.ones(9), {"station": "A", "location": at, "channel": f"HH{c}"})
        for at, c in zip("789", "ZNE", strict=True)
    ]
    (note,) = InMemory(obspy.Stream(traces)).notes()
    assert "location codes 7, 8, 9" in note
    rule = dict([note.split("'")[1].split("=")])
    assert len(InMemory(obspy.Stream(traces), Renaming(rule)).spans) == 1
