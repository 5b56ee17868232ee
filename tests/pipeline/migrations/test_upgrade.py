"""Studies that earlier releases made, after `quakemill upgrade`."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import mlflow
import pandas as pd
import pytest
from ruamel.yaml import YAML
from support import ROOT, editing, jobs_done, plan_of, run, run_steps, small_dataset, write_dataset

from quakemill import open_store
from quakemill.commands.score import score_model
from quakemill.commands.upgrade import upgrade_study
from quakemill.pipeline.engine import kept
from quakemill.pipeline.workflow_copy import workflow_files
from quakemill.references import model_folder

FORMAT_1, RELEASE_0_1 = "3b685dd", "c9c84a2"
STUDIES = ("monitoring", "classification", "augmentation")
QUICK = (
    "evaluate",
    "realism",
    "compare",
    "report",
    "paper",
    "register",
    "all_days",
    "day_first_pass",
    "day_events",
    "catalog",
)
# In one process, since the old workflow's own would take minutes.
IMPORTS = {
    FORMAT_1: """
from quakemill.config.load import load_config
from quakemill.steps.runner import run_job
from quakemill.study.plan import Plan
load_plan = lambda path: Plan(load_config(path))
""",
    RELEASE_0_1: "from quakemill.engine.runner import run_job\nfrom quakemill.workflow import load_plan",
}
RUN_ALL = """
import pathlib
plan = load_plan(pathlib.Path("params.yaml"))
for job in plan.jobs.values():
    if job.kind not in ("report", "register") or (job.name == "register" and REGISTERS):
        run_job(plan, job)
"""


def make_study(base, commit):
    (old := base / "release").mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout's history lacks {commit}")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=old, check=True)
    env = {"PYTHONPATH": str(old / "src")}
    run("quakemill init study --preset tiny", base, env=env)
    study = base / "study"
    metadata, waveforms = small_dataset()
    write_dataset(base / "other", metadata, 1e-7 * waveforms)
    shutil.copy(ROOT / "tests/formats/catalog-1/stations.xml", study)
    shutil.copytree(ROOT / "tests/formats/catalog-1/sds", study / "archive")
    (study / "archive/NA.A.00.HHZ.D.2021.063").rename(study / "archive/a.mseed")  # which was taken for every day's
    days = {"waveforms": "archive", "inventory": "stations.xml", "start": "2021-03-04", "end": "2021-03-04"}
    with editing(study) as params:
        params["training"]["epochs"] = params["monitoring"]["training"]["epochs"] = 1
        params["models"]["umamba_v3"]["options"] |= {"heads": "dual", "mamba": False}
        params["monitoring"] |= {"models": {"phasenet": {}}, "ablation": {"variants": {}}}
        params["evaluation"] |= {
            "early_warning_s": [],
            "test_sets": {"other": {"source": "../other", "filter": {"seed": 1}}},
        }
        params["predict"] = days
        if commit == FORMAT_1:
            params["also_run"] = list(STUDIES)
            params["models"]["millnet"] = {"init_from": "builtin:millnet"}
        else:
            params["catalog"] = dict(days)
    run([sys.executable, "-c", f"REGISTERS = {commit == RELEASE_0_1}\n{IMPORTS[commit]}{RUN_ALL}"], study, env=env)
    return base


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return {commit: make_study(tmp_path_factory.mktemp(commit), commit) for commit in IMPORTS}


@pytest.fixture
def study(made, tmp_path, request):
    base = made[getattr(request, "param", FORMAT_1)]
    return (
        shutil.copytree(base, tmp_path / "copy", ignore=shutil.ignore_patterns("release", "mlflow.db*", "mlruns"))
        / "study"
    )


from_each_release = pytest.mark.parametrize("study", IMPORTS, indirect=True)


def slow_and_due(study):
    plan = plan_of(study)
    return sorted(name for name, job in plan.jobs.items() if job.kind not in QUICK and not plan.receipt(job))


@from_each_release
def test_every_old_receipt_is_read(study):
    assert json.loads((study / "data/store/receipt.json").read_text())["format"] < 3
    assert slow_and_due(study) == []
    shutil.rmtree(study.parent / "other")
    assert slow_and_due(study) == []


@from_each_release
def test_after_the_upgrade_nothing_is_retrained_and_the_scores_are_the_same(study):
    before = pd.read_csv(study / "results/leaderboard.csv").set_index("model")
    assert "Run `quakemill upgrade` here" in run("quakemill stage check", study, fails=True)
    assert "Replaced the workflow" in run("quakemill upgrade", study)
    output = run("snakemake --cores 2 train ablate predict", study)
    output += run("dvc repro train@magnet catalog", study)
    assert set(jobs_done(output)) - {"catalog/associated/2021-03-04", "catalog/events/2021-03-04", "catalog/all"} == {
        "predict/all"
    }
    run_steps(study, "evaluate", "compare")
    after = pd.read_csv(study / "results/leaderboard.csv").set_index("model")
    pd.testing.assert_frame_equal(
        *(board[["mae", "rmse", "dev_mae"]].sort_index() for board in (before, after)), atol=1e-4
    )
    assert after["outdated"].str.contains("quakemill redo").all()


@from_each_release
def test_the_upgrade_keeps_what_is_the_users(study):
    profile = study / "slurm/config.yaml"
    profile.write_text(profile.read_text().replace("partition: gpu", "partition: ours # ask first"))
    (study / "Snakefile").write_text("# edited\n")
    (study / "workflow/rules/mine.smk").write_text("# mine\n")
    params, default = ((study / name).read_bytes() for name in ("params.yaml", "profiles/default/config.yaml"))
    upgrade_study(study)
    assert [name for name in workflow_files() if (study / name).read_bytes() != (ROOT / name).read_bytes()] == []
    rules = {f"workflow/rules/{path.name}" for path in (study / "workflow/rules").iterdir()}
    assert rules - set(workflow_files()) == {"workflow/rules/mine.smk"}
    assert next(study.glob("workflow/replaced/*/Snakefile.old")).read_text() == "# edited\n"
    assert (study / "params.yaml").read_bytes() == params
    assert (study / "profiles/default/config.yaml").read_bytes() == default
    resources = YAML(typ="safe").load(profile)["set-resources"]
    assert {own["slurm_partition"] for own in resources.values()} == {"ours"}
    assert resources["check"]["runtime"] == 15
    assert "# ask first" in profile.read_text()
    assert kept.versions(study, Path("results/runs/magnet/seed-0"))
    assert upgrade_study(study) == ["It is up to date."]

    # The old digest of a day covered every file without an SDS name, and no longer matters.
    (study / "archive/notes.txt").write_text("more days to come")
    assert slow_and_due(study) == []


def test_a_registry_of_release_0_1_opens_whole_and_its_champion_stays(made, tmp_path):
    study = shutil.copytree(made[RELEASE_0_1], tmp_path / "copy", ignore=shutil.ignore_patterns("release")) / "study"
    client = mlflow.MlflowClient(uri := f"sqlite:///{study}/mlflow.db", uri)
    versions = {version.version: float(version.tags["dev_mae"]) for version in client.search_model_versions()}
    client.set_registered_model_alias("magnitude", "champion", worst := max(versions, key=versions.get))
    upgrade_study(study)
    run_steps(study, "evaluate")
    assert f"stays with version {worst}, until a person moves it" in run("quakemill register", study)
    assert {version.version for version in client.search_model_versions()} == versions.keys()
    for version, dev_mae in versions.items():
        folder = model_folder(f"models:/magnitude/{version}", study)
        assert score_model(str(folder), study, "dev")[0]["mae"] == pytest.approx(dev_mae, abs=1e-4)


@from_each_release
def test_when_an_old_studys_data_grows_its_events_keep_their_sides(study):
    def sides():
        records = open_store(study).metadata
        labels = pd.read_parquet(study / "results/classification/data/labels.parquet")
        return records.assign(place=labels["place"]).query("not is_noise").groupby("event")[["split", "place"]].first()

    before = sides()
    with editing(study) as params:
        params["data"]["simulator"]["events"] = 50
    run_steps(study, "download", "preprocess", "classification/data")
    after = sides()
    assert len(after) > len(before)
    pd.testing.assert_frame_equal(after.loc[before.index], before)


def test_an_index_of_format_1_can_be_cut_into_other_shards(study):
    with editing(study) as params:
        params["data"]["shards"] = 3
    run_steps(study, "preprocess")
    assert slow_and_due(study) == []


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
