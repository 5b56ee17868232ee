"""Decisions on a simulated catalogue: what each does, and that they last."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.quakeml.core import _validate
from pydantic import TypeAdapter
from support import ROOT, editing, jobs_done, need_pyocto, run, run_steps

from quakemill import QuakemillError, open_store
from quakemill.archive.example import write_example
from quakemill.archive.excerpts import Excerpts
from quakemill.archive.settings import ArchiveOptions
from quakemill.catalog.calibration import read_calibration
from quakemill.commands.calibrate import calibrate
from quakemill.commands.catalog import catalog
from quakemill.commands.jobs import run_step
from quakemill.commands.review import write_tables
from quakemill.data.geography import distance_km
from quakemill.decisions.changes import AnyChange
from quakemill.decisions.format import Neighbour, Pick
from quakemill.decisions.lessons import Lesson, lessons_in
from quakemill.decisions.log import Decisions, log_files
from quakemill.importing.reviewed import false_picks
from quakemill.pipeline.engine.outdated import begin_run
from quakemill.pipeline.params import make_plan
from quakemill.review.catalogue import open_catalogue
from quakemill.review.desk import ConflictError, Desk
from quakemill.review.server import Answers, News
from quakemill.review.traces import Window, read_traces, station_places

FORMULA = '=HYPERLINK("x") <b>&'
as_change = TypeAdapter(AnyChange).validate_python


def make(out="catalogue", **more):
    return catalog([Path("sds")], ArchiveOptions(inventory="stations.xml", **more), Path(out))


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    need_pyocto()
    write_example(folder := tmp_path_factory.mktemp("example") / "network")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        make()
    return folder


@pytest.fixture
def here(example, tmp_path, monkeypatch):
    """A copy, so every test also opens a catalogue that has moved together with its archive."""
    monkeypatch.chdir(shutil.copytree(example, tmp_path / "copy"))


def new_desk(folder="catalogue", **moved):
    return Desk(open_catalogue(Path(folder), **moved))


def decide(desk, event, who="A", **change):
    shown = desk.shown(event)
    if change["do"] == "accept":
        change.setdefault("shown", [pick.station for pick in shown.review.now.picks])
    return desk.decide(event, shown.version, as_change(change), who)


def move(desk, event, seconds, number=0):
    pick = desk.shown(event).review.now.picks[number]
    return decide(desk, event, do="pick", station=pick.station, phase=pick.phase, time=pick.time + seconds)


def table(name, folder="catalogue"):
    return pd.read_csv(f"{folder}/{name}.csv", dtype={"event": str}).set_index("event")


def best(folder="catalogue"):
    return list(table("events", folder).sort_values("picks", ascending=False, kind="stable").index)


def test_the_same_picks_give_the_catalogues_own_origin_and_magnitudes(here):
    desk = new_desk()
    for event in best()[::5]:
        shown = desk.shown(event)
        again, first = (
            shown.day.solve(shown.review.now.picks, shown.replaced).events.iloc[0],
            shown.tables.events.iloc[0],
        )
        assert distance_km(*again[["latitude", "longitude"]], *first[["latitude", "longitude"]]) < 0.1
        columns = ["magnitude", "ml", "rms_s", "time"]
        assert list(again[columns]) == pytest.approx(list(first[columns]), abs=0.03)
        assert again["horizontal_error_km"] == pytest.approx(first["horizontal_error_km"], rel=0.1)
        due = shown.day.locator.due(first, shown.tables.picks["station"].unique(), shown.replaced)
        both = shown.tables.picks.merge(due, on=["station", "phase"], suffixes=("_picked", ""))
        np.testing.assert_allclose(both["time"], both["p_time"].where(both["phase"] == "P", both["s_time"]), atol=0.01)


def test_every_change_is_undone_and_redone_and_a_site_has_one_pick_of_a_phase(here):
    desk, event = new_desk(), best()[0]
    first = desk.shown(event)
    p = next(pick for pick in first.review.now.picks if pick.phase == "P")
    changes = [
        {"do": "polarity", "station": p.station, "polarity": "negative"},
        {"do": "pick", "station": p.station, "phase": "P", "time": p.time - 0.7},
        {"do": "remove", "station": p.station, "phase": "S"},
        {"do": "type", "type": "quarry blast"},
        {"do": "comment", "text": "one\n\x00two"},
        {"do": "accept"},
        {"do": "reject", "reason": "duplicate"},
    ]
    states = [first.review.now, *(decide(desk, event, **change).review.now for change in changes)]
    assert states[5].comments[0].text == "one two" and len(states[3].picks) == len(states[0].picks) - 1
    assert {pick.mode for pick in states[6].picks} == {"manual", "confirmed"}
    assert "confirmed" not in {pick.mode for pick in states[7].picks}
    moved = desk.shown(event).tables.picks.query("mode == 'manual'").iloc[0]
    assert pd.isna(moved["polarity"]) and np.isfinite(moved["magnitude"]) and states[2].time != states[0].time
    assert [decide(desk, event, do="undo").review.now for _ in changes] == states[-2::-1]
    with pytest.raises(QuakemillError, match="nothing to undo"):
        decide(desk, event, do="undo")
    assert [decide(desk, event, do="redo").review.now for _ in changes] == states[1:]
    other = desk.shown(best()[1]).review.now
    for message, lag in {"S would not be after P": 20, "too far": 9999}.items():
        with pytest.raises(QuakemillError, match=message):
            decide(desk, other.event, do="pick", station=p.station, phase="P", time=other.time + lag)


def test_decisions_hold_through_other_weights_another_model_and_the_loss_of_all_else(here):
    desk, before = new_desk(), table("events")
    moved, accepted, rejected, lost, undone = best()[:5]
    move(desk, moved, -0.25)
    decide(desk, moved, who=FORMULA, do="comment", text=FORMULA)
    decide(desk, moved, do="type", type="explosion")
    decide(desk, moved, do="accept")
    decide(desk, accepted, do="accept", shown=[desk.shown(accepted).review.now.picks[0].station])
    decide(desk, rejected, do="reject", reason="noise")
    decide(desk, undone, do="reject", reason="noise")
    decide(desk, undone, do="undo")
    # Added from nothing with a few of the same picks, as if the picker had missed it.
    picks = [
        {"do": "pick"} | pick.model_dump(include={"station", "phase", "time"})
        for pick in desk.shown(lost).review.now.picks
    ]
    added = desk.add_event(as_change(picks[0]), "B").review.now.event
    with pytest.raises(QuakemillError, match="needs a location"):
        decide(desk, added, do="accept")
    for pick in picks[1:7]:
        decide(desk, added, **pick)
    decide(desk, added, do="accept")
    kept = {event: desk.shown(event).review.now.picks for event in (moved, accepted, added)}

    def check():
        events, picks = table("events"), table("picks")
        assert list(events.loc[list(kept), "review"]) == ["accepted"] * 3 and events["hypodd_id"].is_unique
        assert events["hypodd_id"].notna().all() and events["review"].count() == 3
        assert events.loc[list(kept), ["magnitude", "ml"]].notna().all(axis=None)
        assert table("rejected")["review"].to_dict() == {rejected: "rejected as noise"} and rejected not in picks.index
        times = pd.to_datetime(events["time"])
        for event, count in {moved: 1, lost: 1, rejected: 0}.items():
            assert ((times - pd.Timestamp(before.at[event, "time"])).abs() < pd.Timedelta(3, "s")).sum() == count
        for event, own in kept.items():
            assert sorted(pd.to_datetime(picks.loc[event, "time"]).map(pd.Timestamp.timestamp)) == pytest.approx(
                sorted(pick.time for pick in own), abs=1e-4
            )
        assert not picks.duplicated(["station", "phase", "time"]).any()
        assert events.at[moved, "comment"] == f"'{FORMULA}" and events.at[moved, "type"] == "explosion"
        assert Path("catalogue/hypodd.pha").read_text().count("#") == len(events)
        return events

    write_tables(desk.catalogue)
    first = check()
    assert first.loc[undone, "latitude":"hypodd_id"].equals(before.loc[undone, "latitude":"hypodd_id"])
    assert table("picks").loc[accepted, "mode"].value_counts()["confirmed"] <= 2
    assert _validate("catalogue/catalog.xml") and "<b>&" not in Path("catalogue/catalog.html").read_text()
    quakes = {str(event.resource_id).rpartition("/")[2]: event for event in obspy.read_events("catalogue/catalog.xml")}
    assert set(quakes) == set(first.index) and FORMULA in [comment.text for comment in quakes[moved].comments]
    origins = [
        (origin.evaluation_mode, origin.evaluation_status)
        for name in (moved, accepted)
        for origin in quakes[name].origins
    ]
    assert origins == [("manual", "reviewed"), ("automatic", "preliminary"), ("automatic", "confirmed")]
    assert quakes[moved].preferred_origin().evaluation_mode == "manual" and quakes[moved].event_type == "explosion"
    assert quakes[moved].origins[1].latitude == pytest.approx(before.at[moved, "latitude"], abs=1e-4)
    marks = [(pick.evaluation_mode, pick.evaluation_status) for pick in quakes[moved].picks]
    assert marks.count(("manual", None)) == 1 and marks.count(("automatic", "confirmed")) == len(marks) - 1

    Path("model.csv").write_text("depth,vp,vs\n0,5.5,3.1\n")
    shutil.rmtree("catalogue/days")
    make(model="builtin:millnet-1", velocity="model.csv")
    second = check()
    assert (second.loc[list(kept), "hypodd_id"] == first.loc[list(kept), "hypodd_id"]).all()
    assert abs(second.at[moved, "depth_km"] - first.at[moved, "depth_km"]) > 0.2

    shutil.move("catalogue/decisions", "decisions")
    shutil.rmtree("catalogue")
    Path("catalogue").mkdir()
    shutil.move("decisions", "catalogue")
    make(p_threshold=1, s_threshold=1)  # now the picker finds nothing
    assert set(check().index) == set(kept)
    make(velocity="model.csv")
    check()


def test_no_one_overwrites_another_person_or_a_new_catalogue_unawares(here):
    one, other = new_desk(), new_desk()
    first, second = best()[:2]
    seen = {event: other.shown(event).version for event in (first, second)}
    move(one, first, 0.1)
    with pytest.raises(ConflictError, match=r"A moved [PS] at"):
        other.decide(first, seen[first], as_change({"do": "reject", "reason": "noise"}), "B")
    assert decide(other, first, who="B", do="accept").review.now.picks[-1].who == "A"
    answers = Answers(other, SimpleNamespace(ask=list, is_busy=False, fault=""), "B")
    edition = answers.news(News(since=0))["edition"]
    make(model="builtin:millnet-1")
    assert answers.news(News(since=0))["edition"] != edition
    assert answers.desk.catalogue.inputs.options.model == "builtin:millnet-1"
    with pytest.raises(ConflictError, match="`catalog` made it again"):
        other.decide(second, seen[second], as_change({"do": "accept", "shown": []}), "B")
    assert table("events")["reviewer"].dropna().to_dict() == {first: "B"}


def test_a_torn_line_is_passed_over_and_any_other_damage_is_named(here, caplog):
    desk, event, home = new_desk(), best()[0], Path("catalogue")
    decide(desk, event, do="accept")
    (path,) = log_files(home)
    whole = path.read_bytes()
    path.write_bytes(whole + whole[:200])
    assert Decisions(home).histories[event].now.status == "accepted"
    decide(desk, event, do="type", type="landslide")
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n").rstrip())
    assert Decisions(home).histories[event].review().now.type == "landslide"
    path.with_name("other.jsonl").write_bytes(path.read_bytes().splitlines()[-1].replace(b"landslide", b"collapse"))
    assert Decisions(home).histories[event].has_clash and "two copies" in caplog.text
    for damage, message in {b"<<<<<<<\n": "line 3: is not a decision", b'{"format": 2}\n': "Upgrade"}.items():
        path.write_bytes(whole + damage)
        with pytest.raises(QuakemillError, match=message):
            make()
    assert len(table("events")) > 20


def test_an_archive_that_has_moved_is_asked_for_once(example, tmp_path):
    folder = shutil.copytree(example / "catalogue", tmp_path / "catalogue")
    assert open_catalogue(folder).inputs.paths == [example / "sds"]
    text = (folder / "catalog.json").read_text()
    (folder / "catalog.json").write_text(text.replace(str(example), "/gone"))
    with pytest.raises(QuakemillError, match=r"/gone/sds: the archive is not there.*--archive"):
        open_catalogue(folder)
    with pytest.raises(QuakemillError, match=r"stations.xml: not found.*--inventory"):
        open_catalogue(folder, [example / "sds"])
    open_catalogue(folder, [example / "sds"], [example / "stations.xml"])
    assert new_desk(folder).shown(best(folder)[0]).review.now.picks


def test_a_catalogue_of_the_first_release_is_reviewed(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests/formats/catalog-1", tmp_path / "old"))
    before = table("events")
    with pytest.raises(QuakemillError, match="does not say where its archive is"):
        new_desk()
    desk = new_desk(archive=[Path("sds")])
    assert move(desk, before.index[0], -0.6).tables.picks.query("phase == 'P'")["magnitude"].notna().all()
    decide(desk, before.index[1], do="reject", reason="distant")
    write_tables(desk.catalogue)
    (event,) = table("events").itertuples()
    assert (event.Index, event.review, event.hypodd_id) == (before.index[0], "edited", 1)
    assert event.ml == pytest.approx(before["ml"].iloc[0], abs=0.15) and list(table("rejected").index) == [
        before.index[1]
    ]


def test_decisions_of_format_1_open():
    noise, accepted = lessons_in(ROOT / "tests/formats/decisions-1")
    assert (accepted.type, noise.is_noise) == ("quarry blast", True)
    assert [(pick.mode, pick.polarity) for pick in accepted.picks if pick.mode != "confirmed"] == [
        ("manual", "negative")
    ]


def test_a_review_of_a_given_bulletin_outranks_it(here):
    shutil.copy("catalogue/catalog.xml", "bulletin.xml")
    make("given", picks="bulletin.xml")
    desk, (moved, rejected) = new_desk("given"), best("given")[:2]
    move(desk, moved, 0.2)
    decide(desk, moved, do="type", type="explosion")
    decide(desk, rejected, do="reject", reason="duplicate")
    write_tables(desk.catalogue)
    quakes = {str(event.resource_id).rpartition("/")[2]: event for event in obspy.read_events("given/catalog.xml")}
    assert _validate("given/catalog.xml") and set(quakes) == set(best()) - {rejected}
    assert (quakes[moved].preferred_origin().evaluation_mode, quakes[moved].event_type) == ("manual", "explosion")


def test_an_excerpt_has_records_that_were_written_late(here):
    path, inputs = min(Path("sds").iterdir()), open_catalogue(Path("catalogue")).inputs
    whole = obspy.read(path)[0]
    start = whole.stats.starttime + 700
    obspy.Stream([whole.slice(None, start), whole.slice(start + 10.01), whole.slice(start + 0.01, start + 10)]).write(
        path, "MSEED", reclen=512
    )
    for first in (start - 5, start + 200):
        waveforms = Excerpts(inputs).read(first.timestamp, first.timestamp + 30, {"SIM1"})
        ((sensor, _),) = waveforms.spans.items()
        found = obspy.Stream(waveforms.load(sensor, -np.inf, np.inf)).select(id=whole.id).merge()
        assert np.array_equal(
            np.ma.filled(found.slice(first, first + 30)[0].data, 0), whole.slice(first, first + 30).data
        )


def test_a_pick_in_sight_is_moved_without_reading_the_archive_again(here, monkeypatch):
    desk, event, reads = new_desk(), best()[0], []
    now, places = desk.shown(event).review.now, station_places(desk.instruments)
    place = {name: now.origin[name] for name in ("latitude", "longitude")}
    seconds = max(pick.time for pick in now.picks) - now.time + 1
    for start in (now.time - 40, now.time):  # what is kept of the first look just covers the second
        read_traces(desk.instruments, places, Window(start=start, seconds=seconds, **place))
    monkeypatch.setattr("quakemill.archive.excerpts.waveform_format", reads.append)
    assert move(desk, event, 0.2).review.now.status == "edited" and not reads


@pytest.mark.parametrize("resumes_after_s", [10, 70])
def test_a_site_shows_its_lesser_sensor_while_its_best_has_a_gap(here, resumes_after_s):
    for path in list(Path("sds").glob("*.SIM1.*")):
        trace = obspy.read(path)[0]
        start, channel = trace.stats.starttime + 700, trace.stats.channel
        trace.slice(start + 30 + resumes_after_s).write(path, "MSEED")
        if channel.endswith("Z"):
            trace.stats.location = "99"
            trace.write(path.with_name(path.name.replace(f"..{channel}", f".99.{channel}")), "MSEED")
    desk = new_desk()
    desk.instruments.inputs.options = desk.instruments.inputs.options.model_copy(update={"unit": "mps"})
    places = station_places(desk.instruments)
    window = Window(start=start.timestamp, seconds=30, **places.iloc[0][["latitude", "longitude"]])
    shown = [trace["sensor"] for trace in read_traces(desk.instruments, places, window)["traces"]]
    assert [name.split(".")[2] for name in shown if ".SIM1." in name] == ["99"]


def test_a_study_learns_only_what_people_decided_and_only_again_if_that_changes(here):
    desk, events = new_desk(), best()

    def prepared():
        plan = make_plan({"data": {"source": "../catalogue"}, "models": {"magnet": {}}}, Path("study"))
        begin_run(plan)
        for step in ("download", "preprocess"):
            run_step(plan, step)
        return plan

    with pytest.raises(QuakemillError, match="has no accepted event"):
        calibrate([Path("sds")], ArchiveOptions(inventory="stations.xml"), Path("catalogue"), Path("terms.yaml"))
    for event in events[:3]:
        decide(desk, event, do="accept")
    Path("study").mkdir()
    with pytest.raises(QuakemillError, match="Accept 7 more"):
        prepared()
    with pytest.raises(QuakemillError, match="Accept 2 more"):
        calibrate([Path("sds")], ArchiveOptions(inventory="stations.xml"), Path("catalogue"), Path("terms.yaml"))
    for event in events[3:11]:
        decide(desk, event, do="accept")
    p = next(pick for pick in desk.shown(events[11]).review.now.picks if pick.phase == "P")
    decide(desk, events[11], do="pick", station=p.station, phase="P", time=p.time + 0.2)
    decide(desk, events[11], do="polarity", station=p.station, polarity="positive")
    decide(desk, events[11], do="type", type="explosion")
    decide(desk, events[11], do="accept", shown=[p.station])
    move(desk, events[12], 0.1)
    plan = prepared()
    rows = pd.read_csv("study/data/source/metadata.csv", dtype={"source_id": str})
    assert set(rows["source_id"]) == set(events[:12]) and set(rows["trace_s_status"].dropna()) == {"confirmed"}
    (own,) = rows[rows["source_id"] == events[11]].itertuples()
    assert (own.trace_p_status, own.trace_polarity, own.source_type) == ("manual", "positive", "explosion")
    assert obspy.UTCDateTime(own.trace_start_time).timestamp + own.trace_p_arrival_sample / 100 == pytest.approx(
        p.time + 0.2, abs=0.006
    )
    assert rows["trace_polarity"].count() == 1 and set(rows["source_magnitude_type"]) == {"ML"}

    store, sides = (
        plan.receipt(plan.jobs["preprocess/store"]),
        open_store("study").metadata.groupby("event")["split"].first(),
    )
    decide(desk, events[0], do="comment", text="no lesson")
    decide(desk, events[13], do="accept")
    plan.forget()
    assert plan.receipt(plan.jobs["preprocess/store"]), "a run goes on with the reviews that it began with"
    decide(desk, events[13], do="undo")
    assert prepared().receipt(plan.jobs["preprocess/store"]) == store
    decide(desk, events[13], do="redo")
    prepared()
    now = open_store("study").metadata.groupby("event")["split"].first()
    assert len(now) == 13 and (now[sides.index] == sides).mean() > 0.8

    calibrate([Path("sds")], ArchiveOptions(inventory="stations.xml"), Path("catalogue"), Path("terms.yaml"))
    errors = table("events")["horizontal_error_km"].median()
    make(calibration="terms.yaml")
    assert len(read_calibration(Path("terms.yaml")).stations) == 9
    assert table("events")["horizontal_error_km"].median() > 0.8 * errors


def test_a_rejected_event_is_noise_only_where_no_true_one_can_reach():
    def lesson(time, is_noise=True, neighbours=()):
        picks = [Pick(station="XX.A..HH", phase=phase, time=time + lag) for phase, lag in (("P", 2), ("S", 4))]
        place = dict.fromkeys(["latitude", "longitude", "depth_km", "ml"])
        return Lesson(
            event=str(time), is_noise=is_noise, time=time, type="", picks=picks, neighbours=neighbours, **place
        )

    coda = Neighbour(event="large", time=9000, magnitude=5)
    lessons = [lesson(1000), lesson(5000), lesson(5030, is_noise=False), lesson(10_000, neighbours=[coda])]
    assert false_picks(lessons)[["event", "time"]].to_numpy().tolist() == [["1000", 1002]]


def test_decisions_hold_under_snakemake_and_dvc(example, tmp_path):
    run("quakemill init study --preset tiny", tmp_path)
    study = tmp_path / "study"
    with editing(study) as params:
        places = {"waveforms": str(example / "sds"), "inventory": str(example / "stations.xml")}
        params["catalog"] = places | dict.fromkeys(["start", "end"], "2025-03-01")
    run_steps(study, "catalog")
    tables = study / "results/catalog/all"
    desk, (first, second, third) = new_desk(tables), best(tables)[:3]
    for event, command in {first: "snakemake catalog --cores 1", second: "dvc repro --single-item catalog"}.items():
        decide(desk, event, do="reject", reason="noise")
        assert jobs_done(run(command, study)) == ["catalog/all"] and event in table("rejected", tables).index
    decide(desk, third, do="accept")
    write_tables(open_catalogue(study))
    assert table("events", tables)["review"].dropna().to_dict() == {third: "accepted"}
    assert "decisions/" in run("git status --short", study)
