"""A study that the format 1 release made, run by this code with its own copy of the workflow."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from obspy import Trace, UTCDateTime
from support import ROOT, editing, jobs_done, plan_of, run, run_steps, small_dataset, write_dataset

FORMAT_1 = "3b685dd"
STUDIES = ("monitoring", "classification", "augmentation")
QUICK = ("evaluate", "realism", "compare", "report", "register", "all_days")
# In one process, since the old workflow's own would take minutes.
RUN_ALL = """
import pathlib
from quakemill.config.load import load_config
from quakemill.steps.runner import run_job
from quakemill.study.plan import Plan
plan = Plan(load_config(pathlib.Path("params.yaml")))
for job in plan.jobs.values():
    if job.kind not in ("report", "register"):
        run_job(plan, job)
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    base = tmp_path_factory.mktemp("format1")
    (old := base / "release").mkdir()
    archive = subprocess.run(["git", "archive", FORMAT_1], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout's history lacks {FORMAT_1}")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=old, check=True)
    env = {"PYTHONPATH": str(old / "src")}
    run("quakemill init study --preset tiny", base, env=env)
    study = base / "study"
    metadata, waveforms = small_dataset()
    write_dataset(base / "other", metadata, 1e-7 * waveforms)
    (study / "archive").mkdir()
    header = {"station": "A", "channel": "HHZ", "sampling_rate": 100, "starttime": UTCDateTime(2020, 1, 1)}
    Trace(np.random.default_rng(0).normal(0, 1e-7, 6000), header).write(str(study / "archive/a.mseed"), "MSEED")
    with editing(study) as params:
        params["also_run"] = list(STUDIES)
        params["training"]["epochs"] = params["monitoring"]["training"]["epochs"] = 1
        params["models"]["umamba_v3"]["options"] |= {"heads": "dual", "mamba": False}
        params["monitoring"] |= {"models": {"phasenet": {}}, "ablation": {"variants": {}}}
        params["evaluation"] |= {
            "early_warning_s": [],
            "test_sets": {"other": {"source": "../other", "filter": {"seed": 1}}},
        }
        params["models"]["millnet"] = {"init_from": "builtin:millnet"}
        params["predict"] = {"waveforms": "archive", "unit": "m/s", "start": "2020-01-01", "end": "2020-01-01"}
    run([sys.executable, "-c", RUN_ALL], study, env=env)
    return base


@pytest.fixture
def study(made, tmp_path):
    return shutil.copytree(made, tmp_path / "copy", ignore=shutil.ignore_patterns("release")) / "study"


def slow_and_due(study):
    plan = plan_of(study)
    return sorted(name for name, job in plan.jobs.items() if job.kind not in QUICK and not plan.receipt(job))


def test_every_old_receipt_is_read(study):
    assert json.loads((study / "data/store/receipt.json").read_text())["format"] == 1
    assert slow_and_due(study) == []
    shutil.rmtree(study.parent / "other")
    assert slow_and_due(study) == []


def test_its_own_workflow_retrains_nothing_and_gives_the_same_scores(study):
    before = pd.read_csv(study / "results/leaderboard.csv").set_index("model")
    output = run("snakemake --cores 2 train ablate predict", study)
    output += run("dvc repro tune train_study ablate@no_mamba", study)
    assert jobs_done(output) == ["predict/all"]
    run_steps(study, "evaluate", "compare")
    after = pd.read_csv(study / "results/leaderboard.csv").set_index("model")
    pd.testing.assert_frame_equal(
        *(board[["mae", "rmse", "dev_mae"]].sort_index() for board in (before, after)), atol=1e-4
    )
    assert after["outdated"].str.contains("quakemill redo").all()


def test_a_change_since_is_seen_through_an_old_receipt(study):
    with editing(study) as params:
        params["models"]["magnet"]["options"]["dropout"] = 0.1
        params["classification"]["training"]["weight_decay"] = 0.01  # which was the default
    weights = study / "results/runs/mean/seed-0/weights.safetensors"
    weights.write_bytes(weights.read_bytes()[:-1] + b"!")
    assert slow_and_due(study) == ["baseline/mean/seed-0", "train/magnet/seed-0"]


def test_an_old_receipt_is_read_with_the_old_defaults(study, monkeypatch):
    monkeypatch.setattr("quakemill.models.options.NetworkOptions.recipe", lambda self: {"learning_rate": 0.5})
    plan = plan_of(study)
    assert "training.learning_rate was 0.001, and is now 0.5" in plan.status(plan.jobs["train/magnet/seed-0"]).upgrades


def test_its_own_dvc_stages_make_a_run_again_that_they_do_not_see_as_changed(study):
    run_steps(study, "check")
    before = (study / "results/code.json").read_text()
    (study / "results/runs/mean/seed-0/receipt.json").unlink()
    run_steps(study, "check")
    assert (study / "results/code.json").read_text() != before
    output = run("quakemill step evaluate/mean", study, env={"DVC_STAGE": "evaluate@mean"})
    assert jobs_done(output) == ["baseline/mean/seed-0", "evaluate/mean"]
