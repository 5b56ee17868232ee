"""Through Snakemake and the command line."""

import json
import os
import shutil

import pandas as pd
import pytest
from support import (
    COLD_START,
    SMALL_UMAMBA,
    background,
    editing,
    jobs_done,
    run,
    run_steps,
    small_dataset,
    stale,
    trained,
    wait_for,
    write_dataset,
)

from quakemill import QuakemillError, load_model
from quakemill.commands.score import score_model

SUMMARIES = ["compare", "report", "paper", "register"]


def leaderboard(study):
    return pd.read_csv(study / "results/leaderboard.csv").set_index("model")


@pytest.mark.matrix
def test_the_leaderboard_follows_from_the_predictions(finished):
    board = leaderboard(finished)
    assert set(board.index) == {"magnet", "umamba_v3", "mean", "amplitude_distance", "boosted_trees"}
    assert board["dev_mae"].is_monotonic_increasing and (board["data"] == "simulated").all()
    assert board.at["amplitude_distance", "note"] == "given the true distance"
    assert (board.loc[["magnet", "umamba_v3"], ["parameters", "train_seconds", "windows_per_second"]] > 0).all(
        axis=None
    )
    for name, row in board.iterrows():
        rows = pd.read_parquet(finished / f"results/evaluations/{name}/seed-0/predictions.parquet")
        assert (rows["split"] == "test").all() and len(rows) == 18
        assert row["mae"] == pytest.approx((rows["predicted"] - rows["magnitude"]).abs().mean(), rel=1e-4)
        assert (finished / row["run"] / "weights.safetensors").is_file()
    (ablated,) = pd.read_csv(finished / "results/ablation.csv").to_dict("records")
    assert ablated["difference"] == pytest.approx(ablated["value"] - board.at["umamba_v3", "mae"], abs=1e-5)


def test_a_second_run_does_nothing_whatever_the_file_times(finished, study):
    assert "Nothing to be done" in run("snakemake --cores 2", finished)
    shutil.rmtree(study / ".snakemake")
    shutil.rmtree(study / ".quakemill")
    for number, path in enumerate(sorted(study.rglob("*"))):
        os.utime(path, (1.7e9 - number, 1.7e9 - number))
    assert "Nothing to be done" in run("snakemake --cores 2 results/report.html", study)


def test_the_targets_exist_and_parsing_stays_light(study):
    targets = "download preprocess tune train evaluate ablate compare report"
    output = run(f"snakemake --dry-run {targets}", study, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in output.splitlines()}
    assert "quakemill.pipeline.engine.plan" in imported and not {"torch", "mlflow", "seisbench"} & imported
    assert "Nothing to be done" in output


@pytest.mark.parametrize(
    ("section", "change", "expected"),
    [
        ("report", {"title": "Another"}, ["report", "paper", "register"]),
        ("compute", {"threads": 2}, []),
        ("training", {"weight_decay": 0.01}, []),
        ("evaluation", {"bootstrap": 200}, SUMMARIES),
        ("models", {"magnet": {"options": {"norm": "peak"}}}, ["train/magnet/seed-0", "evaluate/magnet", *SUMMARIES]),
    ],
)
def test_a_change_outdates_only_what_it_affects(study, section, change, expected):
    (study / "mlflow.db").touch()
    with editing(study) as params:
        params[section].update(change)
    assert stale(study) == expected


def test_a_damaged_result_is_made_again(study):
    weights = study / "results/runs/mean/seed-0/weights.safetensors"
    weights.write_bytes(weights.read_bytes()[:-1])
    assert stale(study) == ["baseline/mean/seed-0", "evaluate/mean", *SUMMARIES]
    with pytest.raises(QuakemillError, match="needs baseline/mean/seed-0"):
        run_steps(study, "evaluate/mean")


def test_bad_params_stop_snakemake_with_one_message(study):
    with editing(study) as params:
        params["training"]["epochz"] = 1
    output = run("snakemake --cores 1", study, fails=True)
    assert output.count("training.epochz: unknown key. Did you mean 'epochs'") == 1 and "Traceback" not in output


def test_one_failing_model_does_not_cost_the_others(study):
    with editing(study) as params:
        params["models"]["broken"] = {"architecture": "magnet"}
        params["models"]["magnet"]["options"]["amplitude"] = "feature"
        params["tracking"]["uri"] = "http://127.0.0.1:1"  # nothing listens there
    (study / "results/runs/broken").mkdir()
    (study / "results/runs/broken/.seed-0.partial").touch()  # a file where its folder belongs
    output = run("snakemake --cores 2", study, fails=True)
    assert trained(output) == ["train/magnet/seed-0"] and "tracking server failed" in output
    board = leaderboard(study)
    assert board.at["broken", "note"] == "did not finish" and board["mae"].drop("broken").notna().all()
    assert "These did not finish, and are left out: broken" in (study / "results/report.html").read_text()
    assert stale(study) == ["train/broken/seed-0", "evaluate/broken", *SUMMARIES]


def test_runs_that_were_stopped_at_different_epochs_end_with_the_same_weights(study, tmp_path):
    with editing(study) as params:
        params["models"]["long"] = {"architecture": "umamba_v3", "options": SMALL_UMAMBA, "training": {"epochs": 14}}
    timed_out = shutil.copytree(study, tmp_path / "timed out")
    with background("quakemill step train/long", timed_out, tmp_path / "stopped.log") as stopped:
        wait_for(lambda: "epoch 5/14" in (tmp_path / "stopped.log").read_text(), "the fifth epoch")
        stopped.terminate()  # as SLURM does at the time limit
        assert stopped.wait(60) == 143
    run("quakemill step train/long", timed_out)
    log, weights = tmp_path / "killed.log", "results/runs/long/seed-0/weights.safetensors"
    with background("snakemake --cores 1 train", study, log):
        wait_for(lambda: "epoch 2/14" in log.read_text(), "the second epoch")
    assert "train/long/seed-0" in stale(study) and not (study / weights).exists()
    output = run("snakemake --cores 1 train", study)
    assert "resuming after epoch" in output and "epoch 1/14" not in output
    assert (study / weights).read_bytes() == (timed_out / weights).read_bytes()


@pytest.mark.parametrize(
    ("step", "change"),
    [
        ("download", {"data": {"simulator": {"events": 9}}}),
        ("preprocess", {"data": {"shards": 1}}),
        ("train/magnet", {"training": {"epochs": 1}}),
        ("report", {"report": {"title": "Another"}}),
    ],
)
def test_a_full_disk_leaves_nothing_that_passes_for_finished(study, step, change):
    before = (study / "results/report.html").read_bytes()
    with editing(study) as params:
        for section, values in change.items():
            params[section].update(values)
    output = run(["sh", "-c", f"ulimit -f 300; exec quakemill step {step}"], study, fails=True, env=COLD_START)
    assert "free space" in output.rpartition("Error: ")[2]
    assert [name for name in stale(study) if name.startswith(step)] and not list(study.rglob("*.partial"))
    assert (study / "results/report.html").read_bytes() == before


def test_a_job_uses_no_more_threads_than_it_was_given(study):
    with editing(study) as params:
        params["compute"]["threads"] = 8
    shutil.rmtree(study / "results/runs/magnet")
    run("quakemill step train/magnet --threads 1", study, env={"OMP_NUM_THREADS": "2"})
    assert "1 thread(s)" in json.loads((study / "results/runs/magnet/seed-0/run.json").read_text())["hardware"]


def test_snakemakes_config_option_reaches_the_jobs(study):
    output = run(["snakemake", "--cores", "1", "compare", "--config", "evaluation={bootstrap: 20}"], study)
    assert jobs_done(output) == ["compare"] and "compare" in stale(study)


def test_evaluate_gives_the_leaderboards_figures(finished, tmp_path):
    row = leaderboard(finished).loc["umamba_v3"]
    out = tmp_path / "metrics.json"
    run(["quakemill", "evaluate", "--model", row["run"], "--data", "data/source", "--out", out], finished)
    metrics = json.loads(out.read_text())
    for key in ("mae", "rmse", "r2", "event_mae", "coverage90", "records"):
        assert metrics[key] == pytest.approx(row[key], rel=1e-4)
    assert metrics["events_seen_in_training"] == 0


def test_evaluate_warns_of_training_events_and_refuses_another_unit(finished, tmp_path):
    model = str(finished / "results/runs/magnet/seed-0")
    assert score_model(model, finished, "all")[0]["events_seen_in_training"] == 18
    load_model(model).save(tmp_path / "copy")
    assert score_model(str(tmp_path / "copy"), finished, "all")[0]["events_seen_in_training"] == 18
    counts = write_dataset(tmp_path, *small_dataset(), unit="counts")
    with pytest.raises(QuakemillError, match="are in counts, and the model was trained on m/s"):
        score_model(model, counts, "test")


def test_a_file_that_is_asked_for_is_not_left_out_of_date(study):
    with editing(study) as params:
        seed, params["data"]["simulator"]["seed"] = params["data"]["simulator"].get("seed", 0), 5
    assert "train_network" in run("snakemake --dry-run results/leaderboard.csv", study)
    with editing(study) as params:
        params["data"]["simulator"]["seed"] = seed
    assert "Nothing to be done" in run("snakemake --dry-run results/report.html", study)
    with editing(study) as params:
        params["report"]["title"] = "Another"
    assert jobs_done(run("snakemake --cores 1 results/report.html", study)) == ["report"]
