"""`quakemill check`. test_slurm.py runs it against a real SLURM, and on_other_device.py on a device."""

import os
import re
import shutil

import pytest
from support import ROOT, editing, plan_of, small_dataset, write_dataset

from quakemill.commands.check import check_study

SINFO = "cpu*|up|2-00:00:00|64000+|32|(null)\ngpu|up|1-00:00:00|128000|16|gpu:a100:4(S:0-1),shard:8\n"


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "slurm", tmp_path / "slurm")
    shutil.copy(ROOT / "workflow/presets/tiny.yaml", tmp_path / "params.yaml")
    return tmp_path


@pytest.fixture
def check(folder, monkeypatch, capsys):
    """Gives what is printed, on a cluster whose `sinfo` answers as told."""

    def check(sinfo=SINFO, gpu=False):
        (folder / "sinfo").write_text(f"#!/bin/sh\ncat <<'END'\n{sinfo}END\n")
        (folder / "sinfo").chmod(0o755)
        passed, output = check_study(plan_of(folder), folder / "slurm", gpu), capsys.readouterr().out
        assert passed == ("FAILED" not in output)
        return output

    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return check


def test_a_sound_study_passes_and_its_jobs_are_counted(check):
    output = check()
    assert "0 failed, 0 with a warning" in output
    assert "magnitude: 19 of 19 jobs are still to run; 5 of them train a network, for at most 8 epochs" in output


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("gpu|up", "gpus|up", r"FAILED .*train_network.* no partition 'gpu'. Did you mean 'gpus'"),
        ("gpu|up", "gpu|down", r"FAILED .*gpu is not up"),
        (
            "1-00:00:00",
            "8:00:00",
            r"FAILED .*train_network.*`runtime` is 720 minutes, and the time limit of gpu is 480",
        ),
        ("2-00:00:00", "30:00", r"FAILED .*other jobs: `runtime` is 240 minutes, and the time limit of cpu is 30"),
        ("gpu:a100:4(S:0-1),", "", r"FAILED .*`gpu` is 1, and the nodes of gpu have at most 0"),
        ("128000", "40000", r"warning .*on the last retry, `mem_mb` is 48000"),
        ("cpu*", "cpu", r"FAILED .*no default partition"),
        ("1-00:00:00", "infinite", r"0 failed, 0 with"),
    ],
)
def test_the_profile_is_held_against_the_cluster(check, old, new, expected):
    assert re.search(expected, check(SINFO.replace(old, new)))


def test_the_profiles_units_are_read_as_snakemake_reads_them(check, folder):
    profile = folder / "slurm/config.yaml"
    profile.write_text(profile.read_text().replace("runtime: 720", "runtime: 36h"))
    assert "`runtime` is 2160 minutes" in check()
    profile.write_text(profile.read_text().replace("36h", "soon"))
    assert "`runtime: soon` gives no number" in check()


def test_one_fault_does_not_hide_the_next(check, folder):
    with editing(folder) as params:
        params["data"]["source"] = "./nowhere"
        params["tracking"]["uri"] = "http://127.0.0.1:1"  # nothing listens there
        params["models"]["magnet"]["init_from"] = "../no/run"
        params["compute"].update(devices=2, threads=40)
    output = check(gpu=True)
    failed = set(re.findall(r"(?m)^FAILED +(\w+)", output))
    assert failed == {"settings", "data", "tracking", "cluster", "device"}
    assert "comes to 80 CPUs" in output and "cannot use CUDA" in output


def test_more_devices_than_gpus(check, folder):
    with editing(folder) as params:
        params["compute"]["devices"] = 2
    assert "asks for 1 GPU(s), and `compute.devices` is 2" in check()


def test_a_source_is_read_and_held_against_the_free_space(check, folder, monkeypatch):
    with editing(folder) as params:
        params["data"]["source"] = str(write_dataset(folder / "source", *small_dataset()))
    assert "has 20 usable records" in check()
    usage = shutil.disk_usage("/")._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert re.search(r"FAILED +disk", check())
