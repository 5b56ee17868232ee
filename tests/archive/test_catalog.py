"""`quakemill catalog` and `quakemill calibrate`, from files to files."""

import json
import re
import shutil
import sys

import numpy as np
import obspy
import pandas as pd
import pytest
from networks import MIDNIGHT, PLACES, arrivals, write_network
from obspy.io.quakeml.core import _validate
from predicting import predict
from support import COLD_START, ROOT, background, editing, jobs_done, need_pyocto, run, run_steps, wait_for
from walkthroughs import follow

from quakemill import QuakemillError
from quakemill.archive import locating, picking
from quakemill.archive.settings import ArchiveOptions
from quakemill.catalog.calibration import read_calibration
from quakemill.catalog.comparison import compare, summarise
from quakemill.catalog.local_magnitude import local_magnitude
from quakemill.catalog.settings import HUTTON_BOORE
from quakemill.catalog.travel_times import DEFAULT_CRUST
from quakemill.commands.calibrate import calibrate
from quakemill.commands.catalog import catalog
from quakemill.commands.importing import import_to_new_folder
from quakemill.config.schema import ImportOptions
from quakemill.data.geography import distance_km
from quakemill.tables.any_picks import read_any_picks
from quakemill.tables.fields import seconds
from quakemill.tables.stations import read_station_table

# The seventh is 3 s before midnight, so its arrivals are on both sides.
EVENTS = [
    (MIDNIGHT - 3 + 45 * (number - 6), *place)
    for number, place in enumerate(np.random.default_rng(0).uniform((34.95, -117.1, 5), (35.1, -116.9, 12), (12, 3)))
]
DELAYS, LOUDNESS = {"B": 0.4}, {"C": 4.0}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    need_pyocto()
    folder = tmp_path_factory.mktemp("network")
    write_network(folder, DEFAULT_CRUST, EVENTS, DELAYS, LOUDNESS)
    bulletin = pd.DataFrame(EVENTS, columns=["time", "latitude", "longitude", "depth"]).assign(magnitude=3.0)
    bulletin.assign(id=[f"<b>{n}</b>" for n in range(12)]).to_csv(folder / "bulletin.csv", index=False)
    return folder


def options(network, **more):
    return ArchiveOptions(
        inventory=(str(network / "stations.xml"),), **{key: str(value) for key, value in more.items()}
    )


def events_of(out):
    return pd.read_csv(out / "events.csv", dtype={"event": str, "flags": str}).fillna({"flags": ""})


@pytest.fixture(scope="module")
def made(network):
    """The command's output, after it was killed on its second day and run again. Tests only read it."""
    command = "quakemill catalog sds --inventory stations.xml --out out --compare bulletin.csv"
    with background(command, network, network / "killed.log"):
        wait_for((network / "out/days/2021-03-05").exists, "the second day")
    assert not (network / "out/events.csv").exists()
    assert "2021-03-04 (1 of 2): up to date\n2021-03-05 (2 of 2): done" in run(command, network)
    return network / "out"


@pytest.fixture
def out(made, tmp_path):
    return shutil.copytree(made, tmp_path / "out")


def test_every_event_is_found_once_and_the_one_at_midnight_is_whole(made):
    events, picks = events_of(made), pd.read_csv(made / "picks.csv", dtype={"event": str})
    summary = summarise(pd.read_csv(made / "comparison.csv"))
    assert (summary["found"], summary["missed"], summary["new"]) == (12, 0, 0) and summary["epicentre_km"] < 1.5
    assert not picks.duplicated(["station", "phase", "time"]).any()
    own = picks[picks["event"] == events.at[6, "event"]]
    assert set(own["time"].str[:10]) == {"2021-03-04", "2021-03-05"} and len(own) == events.at[6, "picks"] >= 10
    assert (events["magnitude"] - events["ml"]).abs().max() < 0.5 and events["flags"].str.contains("ml_flat_gain").all()
    assert pd.read_csv(made / "days.csv")["events"].tolist() == [7, 5]


@pytest.mark.matrix
def test_the_bulletins_are_valid_and_hold_the_same(made):
    events, picks = events_of(made), pd.read_csv(made / "picks.csv", dtype={"event": str})
    assert _validate(str(made / "catalog.xml"))
    for name, kind in (("catalog.xml", "QUAKEML"), ("hypodd.pha", "HYPODDPHA")):
        for event, row in zip(obspy.read_events(made / name, kind), events.itertuples(), strict=True):
            origin, own = event.origins[0], picks[picks["event"] == row.event]
            place = origin.latitude, origin.longitude, origin.depth / 1000, event.preferred_magnitude().mag
            assert place == pytest.approx((row.latitude, row.longitude, row.depth_km, row.magnitude), abs=0.006)
            assert abs(origin.time - obspy.UTCDateTime(row.time)) < 0.002 and len(origin.arrivals) == row.picks
            expected = sorted(obspy.UTCDateTime(time).timestamp for time in own["time"])
            np.testing.assert_allclose(sorted(pick.time.timestamp for pick in event.picks), expected, 0, 0.002)
    event = obspy.read_events(made / "catalog.xml", "QUAKEML")[0]
    local = [size for size in event.station_magnitudes if size.station_magnitude_type == "ML"]
    amplitudes = pd.read_csv(made / "amplitudes.csv", dtype={"event": str}).query(f"event == '{events.at[0, 'event']}'")
    assert [1e9 * size.amplitude_id.get_referred_object().generic_amplitude for size in local] == pytest.approx(
        amplitudes["amplitude_nm"].tolist(), rel=1e-4
    )
    assert len(local) == 12 and event.magnitudes[1].mag == pytest.approx(events.at[0, "ml"], abs=1e-3)
    assert (made / "hypodd.sta").read_text().split()[:4] == ["A", "35.20000", "-117.00000", "1500"]


@pytest.mark.parametrize("files", [("events.csv", "picks.csv"), ("catalog.xml",), ("hypodd.pha",)])
def test_import_reads_the_catalogue_back(network, made, files, tmp_path):
    given = dict(zip(("events", "picks"), (str(made / name) for name in files), strict=False))
    inputs = {"waveforms": str(network / "sds"), "inventory": str(network / "stations.xml"), "noise_share": 0}
    assert import_to_new_folder(ImportOptions(**inputs, **given), tmp_path / "set")
    records, events = pd.read_csv(tmp_path / "set/metadata.csv", dtype={"source_id": str}), events_of(made)
    assert len(records) == events["sites"].sum()
    sources = records.drop_duplicates("source_id").sort_values("source_origin_time")
    np.testing.assert_allclose(
        sources[["source_magnitude", "source_depth_km"]], events[["magnitude", "depth_km"]], atol=0.01
    )


def test_nonlinlocs_files_read_back_and_skhashs_rays_leave_upwards(made):
    picks, read = (
        pd.read_csv(made / "picks.csv", dtype={"event": str}).query("used == 1"),
        read_any_picks(made / "nonlinloc.obs"),
    )
    assert read["event"].unique().tolist() == events_of(made)["event"].tolist()
    np.testing.assert_allclose(np.sort(read["time"]), np.sort(seconds(pd.to_datetime(picks["time"]))), 0, 1e-3)
    stations = read_station_table(made / "nonlinloc.sta").set_index("station")
    assert stations[["latitude", "longitude", "elevation"]].T.to_dict("list") == {
        n: list(at) for n, at in PLACES.items()
    }
    assert set(read["code"]) == set(PLACES)
    rays = pd.read_csv(made / "skhash.csv").query("sr_dist_km < 10")
    straight = np.degrees(np.arctan2(rays["sr_dist_km"], rays["origin_depth_km"]))  # as in HASH, 0 is up
    assert (rays["takeoff"] - straight).abs().max() < 12


def test_eqcorrscan_makes_a_template_of_every_pick(network, made, other_program):
    script = """if True:
        import sys, obspy
        from eqcorrscan.core.match_filter import Tribe
        events, stream = obspy.read_events(sys.argv[1])[:2], obspy.read(sys.argv[2])
        settings = dict(lowcut=2, highcut=15, samp_rate=50, filt_order=4, length=2, prepick=0.2, process_len=240)
        tribe = Tribe().construct("from_meta_file", meta_file=events, st=stream, swin="all", parallel=False, **settings)
        print([len(template.st) for template in tribe])
    """
    command = [other_program("eqcorrscan") / "python", "-c", script, made / "catalog.xml", network / "sds/*.063"]
    assert str(events_of(made)["picks"][:2].tolist()) in run(command, network, env=COLD_START)


def test_skhash_gives_mechanisms_with_the_control_file_of_the_docs(made, other_program, tmp_path):
    control = re.search(r"(?s)```text\n(\$fpfile.*?)```", (ROOT / "docs/hand-over.md").read_text())[1]
    few_stations = "\n$npolmin\n3\n\n$max_agap\n360\n\n$max_pgap\n90\n\n$azmax\n0\n"
    (tmp_path / "skhash.control").write_text(control + few_stations)
    shutil.copytree(made, tmp_path / "catalogue")
    run([other_program("skhash") / "SKHASH", "skhash.control"], tmp_path, env=COLD_START)
    given = pd.read_csv(made / "skhash.csv", dtype={"event_id": str})["event_id"].value_counts()
    mechanisms = pd.read_csv(tmp_path / "mechanisms.csv", dtype={"event_id": str})
    assert len(mechanisms) >= 3
    assert mechanisms["num_p_pol"].tolist() == given[mechanisms["event_id"]].tolist()


def test_the_page_in_a_browser(made, browser):
    page, problems = browser.new_page(viewport={"width": 420, "height": 800}), []
    page.on("request", lambda sent: sent.url.startswith(("file:", "data:")) or problems.append(sent.url))
    page.on("console", lambda message: problems.append(message.text))
    page.goto((made / "catalog.html").as_uri())
    assert not problems and "12 events" in page.inner_text("#summary") and "12 are found" in page.inner_text("#matched")
    assert page.locator("figure.largest").count() == 3 and page.locator("figure.doubtful").count() == 4
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [1500] * 12
    assert page.evaluate("document.documentElement.scrollWidth") <= 420


def test_a_day_without_polarities_is_joined_with_one_that_has_them(network, out):
    assert catalog([network / "sds"], options(network, model="builtin:millnet-1"), out, end="2021-03-04")
    picks = pd.read_csv(out / "picks.csv", dtype={"event": str}).query("phase == 'P'")
    assert picks["event"].nunique() == 12 and set(picks.dropna(subset="polarity")["time"].str[:10]) == {"2021-03-05"}


def test_only_what_changed_is_done_again(network, out, tmp_path, monkeypatch):
    def refuse(*_):
        raise AssertionError("picked again")

    (tmp_path / "slow.txt").write_text("depth vp vs\n0 5.0 2.9\n")
    before, pick = events_of(out), picking.Picker.pick
    monkeypatch.setattr(picking.Picker, "pick", refuse)
    assert catalog([network / "sds"], options(network, velocity=tmp_path / "slow.txt"), out)
    assert (events_of(out)["depth_km"] != before["depth_km"]).all() and not (out / "comparison.csv").exists()
    with pytest.raises(AssertionError, match="picked again"):
        catalog([network / "sds"], options(network, p_threshold=0.5), shutil.copytree(out, tmp_path / "other"))

    monkeypatch.setattr(picking.Picker, "pick", pick)
    (out / "days/2021-03-05/picks/picks.parquet").write_bytes(b"damaged")
    assert catalog([network / "sds"], options(network), out, "2021-03-04T23:59", "2021-03-05")
    pd.testing.assert_frame_equal(events_of(out), before, atol=0.02)


def test_a_failure_after_picking_keeps_the_picks(network, out, monkeypatch, capsys):
    def fail(*_):
        raise RuntimeError("out of order")

    monkeypatch.setattr(locating, "locate_events", fail)
    assert not catalog([network / "sds"], options(network, reach_km=40), out)
    assert "2021-03-05: has picks but no events" in capsys.readouterr().err
    assert events_of(out).empty and len(pd.read_csv(out / "picks.csv")) > 100 and _validate(str(out / "catalog.xml"))


def test_a_bulletins_picks_are_located_without_waveforms_and_text_stays_text(network, tmp_path, browser):
    rows = [
        (*row[:3], name)
        for name, event in (("=<i>x</i>", 0), ("007", 1))
        for row in arrivals(DEFAULT_CRUST, *EVENTS[event])
    ]
    pd.DataFrame(rows, columns=["station", "phase", "time", "event"]).to_csv(tmp_path / "given.csv", index=False)
    given = options(network, picks=tmp_path / "given.csv", compare=network / "bulletin.csv")
    assert catalog(list((network / "sds").glob("NA.A.*063")), given, tmp_path / "out")
    events = events_of(tmp_path / "out")
    assert events["event"].tolist() == ["'=<i>x</i>", "007"] and events["picks"].tolist() == [12, 12]
    assert distance_km(events["latitude"], events["longitude"], *np.transpose(EVENTS[:2])[1:3]).max() < 0.1
    assert set(pd.read_csv(tmp_path / "out/picks.csv")["station"].str[:3]) == {"NA."}
    assert events["ml_sites"].tolist() == [1, 1] and _validate(str(tmp_path / "out/catalog.xml"))
    page = browser.new_page()
    page.goto((tmp_path / "out/catalog.html").as_uri())
    assert "=<i>x</i>" in page.inner_text("body") and "<b>2</b>" in page.inner_text("#missed")


def test_what_would_fail_later_is_refused_before_any_work(network, tmp_path, monkeypatch):
    def refused(message, given, out=tmp_path / "new", **times):
        with pytest.raises(QuakemillError, match=message):
            catalog([network / "sds"], given, out, **times)
        assert not (tmp_path / "new").exists()

    (tmp_path / "two.csv").write_text("station,lat,lon\nA,35,-117\nB,35.1,-117\n")
    (tmp_path / "events.csv").write_text("time\n2021-03-04T12:00:00\n")
    refused("needs the stations' coordinates", ArchiveOptions())
    refused("two.csv: has coordinates for 2 stations", ArchiveOptions(inventory=(str(tmp_path / "two.csv"),)))
    refused("--start 4/3/21: is not a time", options(network), start="4/3/21")
    refused("The archive has 2021-03-04 to 2021-03-05", options(network), end="2020-01-01")
    refused("has events.csv, which `quakemill catalog` did not write", options(network), tmp_path)
    refused("events.csv: is an input", options(network, compare=tmp_path / "events.csv"), tmp_path)
    refused("two.csv: is not a calibration|two.csv: holds no", options(network, calibration=tmp_path / "two.csv"))
    with pytest.raises(ValueError, match="A in nm"):
        ArchiveOptions(ml_coefficients=(1.11, 0.00189, 0.591))
    monkeypatch.setattr(locating, "has_pyocto", lambda: False)
    refused("pip install pyocto", options(network))


@pytest.fixture
def users_folder(network, made, tmp_path):
    """What the walk-throughs start from."""
    for name in ("sds", "stations.xml", "bulletin.csv"):
        (tmp_path / name).symlink_to(network / name)
    shutil.copy(made / "catalog.xml", tmp_path / "bulletin.xml")
    return tmp_path


@pytest.mark.thorough
def test_the_walkthrough_to_a_model_for_your_stations(users_folder):
    def shrink(study):
        with editing(study) as params:
            params["monitoring"]["models"]["tuned"]["training"]["epochs"] = 1

    study = follow("first-model", users_folder, shrink)
    board = pd.read_csv(study / "results/monitoring/leaderboard.csv", index_col="model")
    assert (board.loc[["as_shipped", "tuned"], "p_f1"] > 0.7).all() and (
        study / "results/monitoring/report.html"
    ).exists()
    assert pd.read_csv(study / "picks.csv")["event"].nunique() == 12


def test_the_walkthrough_of_the_second_month(users_folder):
    def shrink(study):
        with editing(study) as params:
            params["models"]["magnet"]["training"]["epochs"] = 1
            params["evaluation"] = {"early_warning_s": [], "bootstrap": 100}

    obspy.read_events(users_folder / "bulletin.xml")[:8].write(users_folder / "first.xml", "QUAKEML")
    run("quakemill import --waveforms sds --events first.xml --inventory stations.xml --out mine", users_folder)
    run("quakemill init study --preset tiny", users_folder)
    (users_folder / "study/params.yaml").write_text("data: {source: ../mine}\nmodels: {magnet: {training: {}}}")
    shrink(users_folder / "study")
    run_steps(users_folder / "study", "download", "preprocess", "train", "baseline", "evaluate")
    run("quakemill register", users_folder / "study")

    study = follow("second-month", users_folder, shrink)
    assert json.loads((study / "results/runs/magnet/seed-0/run.json").read_text())["init_from"]["resolved"].endswith(
        "/1"
    )
    assert (study / "champion.onnx").is_file()


def test_the_walkthroughs_calibration_finds_the_delay_the_loud_station_and_the_offset(
    network, made, users_folder, tmp_path, capsys
):
    terms, out = users_folder / "terms.yaml", shutil.copytree(made, users_folder / "catalogue")  # for its picks
    follow("first-catalogue", users_folder)
    found = read_calibration(terms)
    others = pd.DataFrame([found.stations[f"NA.{name}"].model_dump() for name in PLACES], list(PLACES))
    relative = others - others.drop(["B", "C"]).median()
    assert relative.loc["B", ["p_delay_s", "s_delay_s"]].tolist() == pytest.approx([0.4, 1.0], abs=0.12)
    assert relative.loc["C", ["magnitude", "ml"]].tolist() == pytest.approx([-np.log10(4)] * 2, abs=0.15)
    gain = found.left_out["median_epicentre_km"]
    assert gain["after"] < 0.7 * gain["before"]

    events = events_of(out)
    assert (
        abs(events_of(made)["magnitude"].mean() - 3) > 0.3
        and (events[["magnitude", "ml"]].mean() - 3).abs().max() < 0.05
    )
    assert (events["magnitude_high90"] - events["magnitude"]).tolist() == pytest.approx(
        [found.magnitude.event_90] * 12, abs=2e-3
    )

    # The first release read amplitudes from zero, so its terms go with those.
    stored = terms.read_text()
    terms.write_text(stored.replace("format: 2", "format: 1"))
    assert catalog([network / "sds"], options(network, calibration=terms), out)
    (day, _), read = sorted(out.glob("days/*/events/amplitudes.parquet")), pd.read_csv(out / "amplitudes.csv")
    first = pd.read_parquet(day).iloc[0]
    expected = local_magnitude(first["peak_nm"], first["hypocentral_km"], HUTTON_BOORE) + found.ml.offset
    assert read.at[0, "ml"] == pytest.approx(expected + found.stations[first["site"]].ml, abs=1e-3)
    assert first["peak_nm"] > first["amplitude_nm"]

    terms.write_text(stored.replace(found.weights, "other"))
    assert catalog([network / "sds"], options(network, calibration=terms), out)
    assert "`magnitude` is not calibrated" in capsys.readouterr().err
    assert events_of(out)["magnitude_low90"].isna().all() and events_of(out)["ml"].tolist() == events["ml"].tolist()
    (tmp_path / "slow.txt").write_text("depth vp vs\n0 5.0 2.9\n")
    with pytest.raises(QuakemillError, match="fitted with another velocity model"):
        catalog([network / "sds"], options(network, calibration=terms, velocity=tmp_path / "slow.txt"), out)
    with pytest.raises(QuakemillError, match="exists, and is no calibration"):
        calibrate([network / "sds"], options(network), network / "bulletin.csv", tmp_path / "slow.txt")


def test_events_match_one_to_one():
    def table(times, **more):
        known = {"event": "", "latitude": 35.0, "longitude": 0.0, "depth_km": 5.0, "magnitude": 1.0, "ml": 1.0}
        return pd.DataFrame({"time": times, "flags": "", **known, **more})

    rows = compare(table([10.0, 10.9, 50.0, 90.0], latitude=[35, 35, 35.2, 35]), table([11.0, 50.1, 93.0]))
    assert rows["status"].tolist() == ["new", "found", "new", "missed", "new", "missed"]


def test_snakemake_and_dvc_give_the_commands_catalogue(network, made, tmp_path):
    run("quakemill init study --preset tiny", tmp_path)
    study = tmp_path / "study"
    with editing(study) as params:
        params["catalog"] = {"waveforms": str(network / "sds"), "inventory": str(network / "stations.xml")}
        params["catalog"] |= {"start": "2021-03-04", "end": "2021-03-06"}  # the last has no data
    assert len(jobs_done(run("dvc repro --single-item catalog", study))) == 10
    assert (study / "results/catalog/all/events.csv").read_text() == (made / "events.csv").read_text()
    with editing(study) as params:
        params["catalog"] |= {"end": "2021-03-04", "ml_coefficients": [1.11, 0.00189, -2.59]}
    assert jobs_done(run("snakemake catalog --cores 1", study)) == [
        "catalog/all",
        "catalog/associated/2021-03-04",
        "catalog/events/2021-03-04",
    ]
    np.testing.assert_allclose(
        events_of(study / "results/catalog/all")["ml"], events_of(made)["ml"][:7] - 0.5, atol=2e-3
    )


@pytest.mark.skipif(sys.platform != "linux", reason="it pretends on Linux")
def test_the_commands_for_laptops_keep_to_the_rules_of_windows(network, made, tmp_path):
    command = [sys.executable, "-X", "warn_default_encoding", ROOT / "tests/like_windows.py"]
    inputs = [network / "sds", "--inventory", network / "stations.xml"]
    run(
        [*command, "catalog", *inputs, "--out", shutil.copytree(made, tmp_path / "out"), "--p-threshold", 0.4], tmp_path
    )
    assert len(events_of(tmp_path / "out")) == 12
    run([*command, "predict", *inputs, "--out", "picks.xml"], tmp_path)
    assert len([event for event in obspy.read_events(tmp_path / "picks.xml") if event.origins]) == 12


@pytest.mark.matrix
def test_ridgecrest(ridgecrest, recorded, tmp_path):
    data = recorded / "ridgecrest"
    events, rows = events_of(ridgecrest), pd.read_csv(ridgecrest / "comparison.csv", dtype={"event": str})
    summary, found = summarise(rows), rows.query("status == 'found'").merge(events.filter(regex="^event$|_error_"))
    assert summary["found"] >= 80
    assert summary["found"] + summary["candidates"] >= 90
    assert summary["epicentre_km"] <= 1.5
    assert summary["depth_km"] <= 1.5
    off = found[["epicentres_apart_km", "depth_difference_km", "time_difference_s"]].abs().to_numpy()
    assert (off <= found[["horizontal_error_km", "depth_error_km", "time_error_s"]]).mean().between(0.82, 0.99).all()
    assert events["time"].min() > "2019-07-04T17:00"
    assert pd.read_csv(ridgecrest / "health.csv")["flags"].isna().all()

    # With this many picks, PyOcto gives some to two events.
    low = {"P": 0.2, "S": 0.2}
    assert predict([data / "waveforms"], "builtin:millnet", tmp_path / "low.csv", data / "stations.xml", thresholds=low)
    picks = pd.read_csv(tmp_path / "low.csv")
    assert picks["event"].nunique() > 85 and picks["event_magnitude"].max() > 5.7  # the main shock
