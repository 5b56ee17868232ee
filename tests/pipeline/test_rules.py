"""The workflow does what a user of Snakemake expects."""

import base64
import re
from datetime import datetime

import pytest
from support import ROOT, editing, jobs_done, run, stale

from quakemill.pipeline.params import STEPS
from quakemill.pipeline.workflow_copy import VERSION

RUN = "results/runs/magnet/seed-0"


def test_every_rule_has_a_name_and_a_description(study):
    listed = run("snakemake --list-rules", study)
    for step in STEPS:
        assert f"{step.rule} ({step.about})" in listed


@pytest.mark.matrix
def test_a_result_is_a_target(study):
    assert "Nothing to be done" in run(f"snakemake --cores 1 {RUN}/weights.safetensors", study)
    with editing(study) as params:
        params["training"]["epochs"] = 1
    assert jobs_done(run(f"snakemake --cores 1 {RUN}/weights.safetensors", study)) == ["train/magnet/seed-0"]
    plan = run("snakemake --dry-run results/runs/no_mamba/seed-0/model.json", study)
    assert "train_variant" in plan
    assert "this study has no job" in run("snakemake --dry-run results/runs/nope/seed-0/model.json", study, fails=True)


@pytest.mark.matrix
def test_forcerun_trains_again_and_keeps_the_old_result_until_then(study):
    def files():
        return {path.name: path.read_bytes() for path in (study / RUN).iterdir()}

    before, log = files(), study / "logs/train/magnet/seed-0.log"
    first_log, command = log.read_text(), f"snakemake --cores 1 {RUN}/run.json --forcerun train_network"
    (obstacle := study / "results/runs/magnet/.seed-0.partial").touch()
    run(command, study, fails=True)
    assert files() == before
    assert "train/magnet/seed-0" not in stale(study)

    obstacle.unlink()
    assert jobs_done(run(command, study)) == ["train/magnet/seed-0"]
    assert files()["run.json"] != before["run.json"]
    assert files()["weights.safetensors"] == before["weights.safetensors"]
    assert log.read_text().startswith(first_log)
    assert log.read_text().count("epoch 2/2") == 2


def test_the_summary_has_true_dates(study):
    rows = [line.split("\t") for line in run("snakemake --summary", study).splitlines() if line.count("\t") > 3][1:]
    dates = {row[0]: datetime.strptime(row[1], "%c") for row in rows if row[1] != "-"}
    made = datetime.fromtimestamp((study / RUN / "weights.safetensors").stat().st_mtime)
    assert dates[f"{RUN}/weights.safetensors"] == made.replace(microsecond=0)
    assert max(abs(date - made).total_seconds() for date in dates.values()) < 3600


def test_snakemakes_report_holds_the_figures_and_tables(study):
    run("snakemake report --report page.html", study)
    page = (study / "page.html").read_text("utf-8")
    for path in (study / "results/leaderboard.csv", *(study / "results/figures").glob("*.png")):
        assert base64.b64encode(path.read_bytes()).decode() in page, path.name


def test_a_copy_of_another_release_says_so(study):
    (study / VERSION).write_text("another\n")
    for command in ("snakemake --dry-run", "dvc repro"):
        assert "Run `quakemill upgrade` here" in run(command, study, fails=True)
    run("quakemill upgrade", study)
    assert "Nothing to be done" in run("snakemake --dry-run report", study)


def test_with_nothing_to_do_a_plugin_is_not_run(study):
    (study / "small_cnn.py").write_text((ROOT / "examples/small_cnn.py").read_text())
    with editing(study) as params:
        params["plugins"] = ["small_cnn.py"]
        params["models"] = {"small_cnn": {"tune": {"trials": 1, "space": {"width": {"low": 4, "high": 8}}}}}
        variants = {"narrow": {"options": {"width": 2}}, "as_it_is": {"options": {"dropout": 0.1}}}
        params["ablation"] = {"base": "small_cnn", "variants": variants}
    assert len(jobs_done(run("snakemake --cores 2 train ablate", study), "train", "ablate")) == 2
    for command in ("snakemake --cores 1 train ablate", "quakemill stage check", "quakemill stage train@small_cnn"):
        output = run(command, study, env={"PYTHONPROFILEIMPORTTIME": "1"})
        assert re.search(r"(?m)\| +quakemill.pipeline.params$", output)
        assert not re.search(r"(?m)\| +torch$", output), command
        assert re.search(r"Nothing to be done|up to date", output) or "check" in command
        assert "Kept from before an upgrade" not in output
