import json
import shutil

import pytest
from support import editing, jobs_done, plan_of, run, run_steps, small_dataset, stale, trained, write_dataset


def commit(study):
    run("git add .", study)
    run("git commit -qm results", study)


@pytest.fixture(scope="module")
def pushed(finished, tmp_path_factory):
    """Snakemake's results, taken over by DVC, committed and pushed to a folder."""
    base = tmp_path_factory.mktemp("dvc")
    study = shutil.copytree(finished, base / "study")
    output = run("dvc repro", study)
    run(["dvc", "remote", "add", "-d", "store", base / "remote"], study)
    commit(study)
    run("dvc push", study)
    return study, output


@pytest.fixture
def clone(pushed, tmp_path):
    run(["git", "clone", "-q", pushed[0], "clone"], tmp_path)
    run("dvc pull", tmp_path / "clone")
    return tmp_path / "clone"


@pytest.mark.matrix
def test_after_snakemake_dvc_does_no_work_and_covers_every_job(pushed):
    study, output = pushed
    assert jobs_done(output) == []
    names = [name for name, job in plan_of(study).jobs.items() if job.task in ("data", "magnitude")]
    assert [name for name in names if f"{name}: up to date" not in output] == []


def test_dag_and_plots(pushed):
    dag = run("dvc dag --dot", pushed[0])
    for edge in ('"preprocess" -> "train@magnet"', '"tune@umamba_v3" -> "ablate@no_mamba"', '"compare" -> "report"'):
        assert edge in dag
    run("dvc plots show", pushed[0])
    assert "dev_mae" in (pushed[0] / "dvc_plots/index.html").read_text()


def test_a_fresh_clone_trains_only_what_changed(clone):
    assert stale(clone) == ["register"]
    assert "Nothing to be done" in run("snakemake --cores 2 report", clone)
    with editing(clone) as params:
        params["report"]["title"] = "Another"
    assert jobs_done(run("dvc repro report", clone)) == ["paper", "report"]

    output = run("dvc exp run report -S models.magnet.options.amplitude=none", clone)
    assert jobs_done(output) == ["compare", "evaluate/magnet", "paper", "report", "train/magnet/seed-0"]
    changed = json.loads(run("dvc metrics diff --json", clone))["results/metrics.json"]
    assert {key.split(".")[1] for key in changed} == {"magnet"}
    assert "Nothing to be done" in run("snakemake --cores 2 report", clone)

    run("git checkout -q .", clone)
    run("dvc checkout", clone)
    assert "Nothing to be done" in run("snakemake --cores 2 report", clone)
    with editing(clone) as params:
        params["models"]["magnet"]["options"]["amplitude"] = "feature"
    assert trained(run("snakemake --cores 2 train", clone)) == ["train/magnet/seed-0"]


def test_dvc_from_scratch_gives_snakemakes_predictions(finished, tmp_path):
    run("git init -q", tmp_path)
    assert "git commit" in run("quakemill init inside --preset tiny", tmp_path)
    study = tmp_path / "inside"
    assert not (study / ".git").exists()
    assert [run(f"dvc config core.{key}", study).strip() for key in ("analytics", "check_update")] == ["false"] * 2
    run("dvc repro evaluate@magnet", study)
    rows = "results/evaluations/magnet/seed-0/predictions.parquet"
    assert (study / rows).read_bytes() == (finished / rows).read_bytes()
    assert "Nothing to be done" in run("snakemake --cores 2 preprocess", study)


def test_a_source_is_fingerprinted_and_not_copied(tmp_path):
    metadata, waveforms = small_dataset()
    source = write_dataset(tmp_path / "source", metadata, waveforms)
    run("quakemill init study --preset tiny --data source", tmp_path)
    study = tmp_path / "study"
    run("dvc repro baseline@mean", study)
    assert sum(path.stat().st_size for path in (study / "data/source").iterdir()) < 2000
    sizes = {path.stat().st_size for path in (study / ".dvc/cache").rglob("*")}
    assert (source / "waveforms.hdf5").stat().st_size not in sizes

    waveforms[7, 1, 1234] += 1
    write_dataset(source, metadata, waveforms)
    assert "download" in stale(study)
    assert trained(run("dvc repro baseline@mean", study)) == ["baseline/mean/seed-0"]

    source.rename(tmp_path / "moved")
    assert "recorded fingerprint is trusted" in run("quakemill stage check", study)
    with editing(study) as params:
        params["data"]["source"] = "../moved"
    run_steps(study, "download")
    assert "baseline/mean/seed-0" not in stale(study)
