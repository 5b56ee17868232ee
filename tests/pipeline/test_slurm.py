"""`snakemake --profile slurm` against a real one-node SLURM."""

import re
import shutil

import pytest
from ruamel.yaml import YAML
from support import ROOT, SMALL_UMAMBA, background, editing, run, stale, wait_for
from walkthroughs import follow

SCRIPT = ROOT / "scripts/local-slurm"
TRAINING = "train/umamba_v3/seed-0"
SHORT_WAITS = "--slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 1"


@pytest.fixture
def cluster():
    run([SCRIPT, "start"], ROOT)
    yield
    run([SCRIPT, "stop"], ROOT)


def test_the_script_leaves_a_foreign_config_alone(tmp_path):
    (tmp_path / "slurm.conf").write_text("ClusterName=theirs\n")
    for action in ("start", "stop"):
        output = run([SCRIPT, action], ROOT, fails=True, env={"LOCAL_SLURM_CONFIG_DIR": str(tmp_path)})
        assert "was not written by this script" in output
    assert (tmp_path / "slurm.conf").read_text() == "ClusterName=theirs\n"


def test_the_profile_asks_for_one_node_and_leaves_the_rest_to_the_plugin():
    profile = YAML(typ="safe").load(ROOT / "slurm/config.yaml")
    for resources in (profile["default-resources"], *profile["set-resources"].values()):
        assert resources["nodes"] == 1 and isinstance(resources["runtime"], int) and "tasks_per_gpu" not in resources
    assert "slurm-status-command" not in profile


def shrink(study):
    with editing(study) as params:
        params["data"]["shards"], params["seeds"], params["training"] = 1, [0], {"epochs": 1}
        params["models"]["small_cnn"]["tune"] |= {"trials": 1, "epochs": 1}
        params["models"]["umamba_v3"] = {"options": SMALL_UMAMBA, "training": {"epochs": 30, "batch_size": 16}}
        params["evaluation"] = {"bootstrap": 100, "early_warning_s": []}


def check_the_pretend_gpus(command, study):
    checked = run(f"{command} {SHORT_WAITS}", study, fails=True)
    assert "cannot use CUDA" in checked and "720 minutes fit on gpu" in checked and "1 failed" in checked
    with editing(study) as params:
        params["compute"] = {"allow_cpu": True}


def run_and_cancel_twice(command, study):
    log, training = study.with_name("snakemake.log"), study / f"logs/{TRAINING}.log"

    def has_progressed(attempt):
        attempts = training.read_text().split("--- ")[1:] if training.exists() else []
        return len(attempts) == attempt and "train loss" in attempts[-1]

    with background(f"{command} {SHORT_WAITS} --retries 1", study, log, cold_job=TRAINING) as running:
        for attempt in (1, 2):
            wait_for(lambda: running.poll() or has_progressed(attempt), "an epoch", 500)  # noqa: B023
            assert running.poll() is None, log.read_text()
            queue = run("squeue -h -o '%i %k'", study)
            run(["scancel", re.search(r"(\d+) rule_train_network.*umamba", queue)[1]], study)
        assert running.wait(500) == 0, log.read_text()
    assert "resuming after epoch" in training.read_text() and training.read_text().count("epoch 30/30") == 1
    return log.read_text()


@pytest.mark.slurm
def test_the_walkthrough_runs_on_the_cluster_and_outlasts_its_retries(cluster, simulated, tmp_path):
    (tmp_path / "mine").symlink_to(simulated)
    instead = {
        "snakemake --profile slurm check": check_the_pretend_gpus,
        "snakemake --profile slurm": run_and_cancel_twice,
    }
    study = follow("first-comparison", tmp_path, shrink, instead)
    assert stale(study) == [] and "small_cnn" in (study / "results/report.html").read_text()

    jobs = [line.split() for line in run("squeue -h -t all -S i -o '%k %P %m %l %b %C'", study).splitlines()]
    rules = {re.match(r"rule_(.*?)(_wildcards.*)?$", job[0])[1]: job[1] for job in jobs}
    assert rules == {
        "check": "gpu",
        "shard": "cpu",
        "train_baseline": "cpu",
        "trial": "gpu",
        "train_network": "gpu",
        "evaluate_model": "gpu",
    }
    attempts = [job[2:4] for job in jobs if re.match("rule_train_network.*umamba", job[0])]
    assert attempts == [["16000M", "12:00:00"]] * 3

    weights = "results/runs/umamba_v3/seed-0/weights.safetensors"
    resumed = (study / weights).read_bytes()
    shutil.rmtree(study / "results/runs/umamba_v3")
    run(["quakemill", "step", TRAINING], study)
    assert (study / weights).read_bytes() == resumed
