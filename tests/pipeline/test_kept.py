"""No finished result is lost to DVC's checkouts, or made twice."""

import csv
import io
import json
import shutil

import mlflow
import pytest
from support import editing, jobs_done, run, run_steps, stale, trained

WEIGHTS = "results/runs/magnet/seed-0/weights.safetensors"
TO_NONE = "-S models.magnet.options.amplitude=none"


@pytest.fixture
def committed(study):
    """Snakemake's results, of which DVC knows nothing."""
    run("git add .", study)
    run("git commit -qm start", study)
    return study


@pytest.mark.thorough
def test_experiments_build_on_snakemakes_results_and_go_back_to_them(committed):
    study, weights = committed, (committed / WEIGHTS).read_bytes()
    with editing(study) as params:
        params["models"]["magnet"]["seeds"] = [0, 1]
    run_steps(study, "train/magnet")
    run("git checkout params.yaml", study)

    assert jobs_done(run("dvc exp run --name plain", study)) == ["register"]  # this copy has no MLflow database
    assert (study / "results/runs/magnet/seed-1/weights.safetensors").is_file(), "no setting names it, and it stays"
    assert trained(run(f"dvc exp run --name none {TO_NONE}", study)) == ["train/magnet/seed-0"]
    assert (study / WEIGHTS).read_bytes() != weights
    client = mlflow.MlflowClient(f"sqlite:///{study}/mlflow.db")
    assert len(client.search_runs(["1"], "tags.`code.dvc_experiment` = 'none'")) == 1
    assert trained(run(f"dvc exp run --name back {TO_NONE.replace('none', 'anchor')}", study)) == []
    assert (study / WEIGHTS).read_bytes() == weights

    shown = run("dvc exp show --csv --only-changed --drop 'Created|data/|results/'", study)
    rows = {row["Experiment"]: row for row in csv.DictReader(io.StringIO(shown))}
    assert rows["none"]["models.magnet.options.amplitude"] == "none"
    assert rows["plain"]["models.magnet.mae"] == rows["back"]["models.magnet.mae"] != rows["none"]["models.magnet.mae"]
    assert list(json.loads((study / "results/metrics.json").read_text())["models"]["magnet"]) == ["mae", "dev_mae"]
    assert len(rows["none"]) <= 16

    with editing(study) as params:
        params["models"]["magnet"]["seeds"] = [0, 2]
    assert trained(run("snakemake --cores 1 train", study)) == ["train/magnet/seed-2"]
    run("dvc exp apply none", study)
    assert not (study / "results/runs/magnet/seed-2/weights.safetensors").exists()
    assert "Nothing to be done" in run("snakemake --cores 1 compare", study)
    assert (study / WEIGHTS).read_bytes() != weights
    assert (study / "results/runs/magnet/seed-2/weights.safetensors").is_file()


@pytest.mark.matrix
def test_an_experiment_without_changes_makes_nothing(committed):
    assert jobs_done(run("dvc exp run train@magnet", committed)) == []


def test_a_queued_experiment_uses_the_studys_results(committed):
    assert jobs_done(run("dvc exp run --temp train@magnet", committed)) == []


def test_going_back_to_an_earlier_value_puts_its_result_back(study):
    weights = (study / WEIGHTS).read_bytes()
    shutil.rmtree(study / ".quakemill")  # as in a clone, whose results came by `dvc pull`
    for amplitude in ("none", "anchor"):
        with editing(study) as params:
            params["models"]["magnet"]["options"]["amplitude"] = amplitude
        output = run("quakemill step train/magnet evaluate/magnet", study)
    assert jobs_done(output) == []
    assert (study / WEIGHTS).read_bytes() == weights
    assert stale(study) == ["register"]


def test_a_folder_that_the_user_deletes_is_made_again_and_its_space_is_freed(study):
    shutil.rmtree(study / "results/runs/magnet")
    assert "train_network" in run("snakemake --dry-run train", study)
    assert not list(study.glob(f".quakemill/kept/*/*/{WEIGHTS}"))
