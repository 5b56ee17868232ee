"""The folder of `quakemill catalog` loses nothing: no day, and no file."""

import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from support import COLD_START, ROOT, need_pyocto, run

import quakemill
from quakemill import QuakemillError
from quakemill.archive import days, picking
from quakemill.archive.settings import ArchiveOptions
from quakemill.commands.catalog import catalog
from quakemill.models.registry import SHIPPED_FOLDERS
from quakemill.waveforms import archive

COMMAND = "quakemill catalog sds --inventory stations.xml --out catalogue"


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    """The current folder has two simulated days with an event each, and the catalogue that release 0.1.0 made."""
    need_pyocto()
    shutil.copytree(ROOT / "tests/formats/catalog-1", tmp_path, dirs_exist_ok=True)
    for path in (tmp_path / "sds").iterdir():
        os.utime(path, (1_700_000_000, 1_700_000_000))  # as they were then. Git keeps no times
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_picking(monkeypatch):
    monkeypatch.setattr(picking.Picker, "pick", lambda *_: pytest.fail("a day was picked again"))


def make(out="catalogue", start=None, end=None, **more):
    return catalog([Path("sds")], ArchiveOptions(inventory="stations.xml", **more), Path(out), start, end)


def events(out="catalogue"):
    return pd.read_csv(f"{out}/events.csv", dtype={"event": str})


def assert_same_events(now, before):
    assert now[["event", "picks"]].equals(before[["event", "picks"]])
    np.testing.assert_allclose(now[["latitude", "longitude"]], before[["latitude", "longitude"]], atol=0.01)
    np.testing.assert_allclose(now["magnitude"], before["magnitude"], atol=0.05)


def results():
    return {path.name: path.read_bytes() for path in Path("catalogue").iterdir() if path.is_file()}


@pytest.mark.parametrize("newest", ["builtin:millnet-4", "builtin:millnet-1"])
def test_a_folder_of_format_1_is_not_picked_again_whatever_weights_are_shipped(no_picking, monkeypatch, caplog, newest):
    monkeypatch.setitem(SHIPPED_FOLDERS, "builtin:millnet", SHIPPED_FOLDERS[newest])
    before = events()
    assert make(end="2021-03-04")
    assert make()
    assert "2 days were picked by another release" in caplog.text
    assert_same_events(events(), before)
    assert events()["hypodd_id"].tolist() == [1, 2]
    assert json.loads(Path("catalogue/catalog.json").read_text())["format"] == 3
    assert not list(Path("catalogue").rglob("done.json"))


def test_a_folder_of_format_1_is_picked_again_with_other_settings(no_picking):
    with pytest.raises(pytest.fail.Exception, match="picked again"):
        make(p_threshold=0.5)


def test_the_dates_say_what_to_work_on_and_the_tables_hold_every_day():
    assert make("new", end="2021-03-04")
    assert len(events("new")) == 1
    assert make("new", start="2021-03-05")
    assert_same_events(events("new").assign(event=events()["event"]), events())
    assert make("new", start="2021-03-05T12:00", p_threshold=0.2)  # long after that day's event
    assert events("new")["time"].str[:10].tolist() == ["2021-03-04", "2021-03-05"]
    assert pd.read_csv("new/days.csv")["day"].tolist() == ["2021-03-04", "2021-03-05"]


def test_a_day_whose_files_are_mostly_gone_keeps_its_events(capsys):
    before = events()
    for path in Path("sds").glob("NA.[B-F].*.063"):
        path.unlink()
    assert not make()
    assert "2021-03-04: now gives" in capsys.readouterr().err
    assert events()["time"].str[:19].tolist() == before["time"].str[:19].tolist()


@pytest.mark.parametrize("name", ["catalog.xml", "catalog.html"])
def test_a_write_that_fails_replaces_no_file_and_names_the_one(name):
    assert make()
    os.utime("catalogue/events.csv")  # or there would be nothing to write
    before = results()
    blocks = len(before[name]) // 512 - 2
    output = run(["sh", "-c", f"ulimit -f {blocks}; exec {COMMAND}"], Path(), fails=True, env=COLD_START)
    assert f"Error: catalogue/{name}: cannot be written (File too large), so no file there was replaced" in output
    assert results() == before
    assert sorted(path.name for path in Path("catalogue").glob(".*")) == [".quakemill"]


def test_a_file_that_cannot_be_moved_leaves_all_as_it_was(monkeypatch):
    def rename(path, target, real=Path.rename):
        if path.name == "days.csv":  # as on Windows, while a spreadsheet has it open
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real(path, target)

    before = results()
    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(QuakemillError, match=r"days\.csv: cannot be written \(Permission denied\)"):
        make(ml_coefficients=(1.11, 0.00189, -2.59))
    assert results() == before


def test_a_file_of_the_users_under_a_new_name_is_not_overwritten():
    Path("catalogue/health.csv").write_text("mine")
    with pytest.raises(QuakemillError, match=r"has health\.csv, which `quakemill catalog` did not write"):
        make()


def test_a_second_run_into_the_folder_is_refused():
    before = results()
    Path("catalogue/.quakemill").mkdir()
    with FileLock("catalogue/.quakemill/catalog.lock"):
        assert "another `quakemill catalog` is writing there" in run(COMMAND, Path(), fails=True)
    assert results() == before


def test_a_file_without_an_sds_name_belongs_to_its_own_days_and_is_opened_once(monkeypatch):
    for number, path in enumerate(sorted(Path("sds").iterdir())):
        path.rename(f"sds/{number}.mseed")
    Path("sds/broken.mseed").write_bytes(b"\1" * 5000)
    first = days.ArchiveDays([Path("sds")], {}, Path("private"))
    first.remember()
    opened, read = [], archive.read_waveforms
    monkeypatch.setattr(archive, "read_waveforms", lambda *given: opened.append(given) or read(*given))
    second = days.ArchiveDays([Path("sds")], {}, Path("private"))
    assert {path.name for path, *_ in opened} <= {"broken.mseed"}
    for found in (first, second):
        assert sorted(map(str, found.days)) == ["2021-03-04", "2021-03-05"]
        assert [len(found.files(day)) for day in (min(found.days), days.day_of(0))] == [36, 0]
        assert list(found.faults) == ["sds/broken.mseed"]


def test_a_calibration_keeps_the_shipped_weights_that_it_was_fitted_with(caplog):
    digest = picking.weights_digest(quakemill.load_model("builtin:millnet-3"))
    fitted = {"format": 1, "model": "builtin:millnet", "weights": digest, "ml_coefficients": [1.11, 0.00189, -2.09]}
    Path("terms.yaml").write_text(json.dumps(fitted | {"layers": [[0, 6, 3.5]], "magnitude": {"offset": 1.0}}))
    assert make("calibrated", end="2021-03-04", calibration="terms.yaml") and "other weights" not in caplog.text
    assert make("plain", end="2021-03-04", model="builtin:millnet-3")
    assert abs(events("calibrated")["magnitude"] - events("plain")["magnitude"]).tolist() == pytest.approx(
        [1], abs=0.05
    )
