"""Nothing stale passes for fresh: what the user changed is redone, and what an upgrade changed is marked."""

import json
import os
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from obspy import Trace, UTCDateTime
from support import (
    ROOT,
    editing,
    jobs_done,
    plan_of,
    python_path,
    run,
    run_steps,
    small_dataset,
    trained,
    write_dataset,
)

import quakemill
from quakemill import QuakemillError
from quakemill.models.registry import SHIPPED_FOLDER, SHIPPED_FOLDERS
from quakemill.pipeline.engine import hashes
from quakemill.pipeline.engine.code import code_files
from quakemill.pipeline.engine.outdated import notices

PARAMS = """
data: {simulator: {events: 20, stations_per_event: 2}, split: {dev: 0.2}, shards: 1}
window: {}
seeds: [0]
training: {epochs: 1, batch_size: 8}
models:
  child: {architecture: magnet, init_from: parent}
  kept: {architecture: cnn_baseline}
ablation: {base: child, variants: {}}
also_run: []
evaluation: {bootstrap: 20, early_warning_s: [], test_sets: {other: {source: ../other}}}
report: {examples: 1}
predict: {waveforms: archive, model: picker/, unit: m/s, start: "2020-01-01", end: "2020-01-01"}
"""
DAY, DAYS = "predict/2020-01-01", ["predict/2020-01-01", "predict/all"]
CHILD = "train/child/seed-0"
ENGINES = {"snakemake": "snakemake --cores 2 report predict", "dvc": "dvc repro report predict"}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A study with a fine-tuned model, a test set and a day of an archive, which DVC has taken over."""
    base = tmp_path_factory.mktemp("freshness")
    metadata, waveforms = small_dataset()
    write_dataset(base / "other", metadata, 1e-7 * waveforms)
    run("quakemill init study --preset tiny", base)
    study = base / "study"
    (study / "params.yaml").write_text(PARAMS)
    shutil.copytree(SHIPPED_FOLDER, study / "picker")
    quakemill.create_model("magnet").save(study / "parent")
    (study / "archive").mkdir()
    for letter, samples in zip("ZNE", np.random.default_rng(0).normal(0, 1e-7, (3, 6000)), strict=True):
        header = {"station": "A", "channel": f"HH{letter}", "sampling_rate": 100, "starttime": UTCDateTime(2020, 1, 1)}
        Trace(samples, header).write(str(study / f"archive/{letter}.mseed"), "MSEED")
    run_steps(study, "download", "preprocess", "test_sets", "train", "baseline", "evaluate")
    run_steps(study, "compare", "report", "paper", "predict")
    assert jobs_done(run(ENGINES["dvc"], study)) == []
    return base


@pytest.fixture
def study(made, tmp_path):
    return shutil.copytree(made, tmp_path / "copy") / "study"


def due(study, *kinds):
    plan = plan_of(study)
    kinds = kinds or ("trial", "best", "train", "day", "all_days", "test_set", "store")
    return sorted(name for name, job in plan.jobs.items() if job.kind in kinds and not plan.receipt(job))


def replace_in(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def spoil_weights(study):
    """At the same size, and with the same time."""
    path = study / "results/runs/mean/seed-0/weights.safetensors"
    shutil.rmtree(study / ".quakemill/kept")  # there it is the same file, but for the test's copying of the study
    status, content = path.stat(), path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def retrain_parent(study):
    quakemill.create_model("magnet").save(study / "parent")


def edit_threshold(study):
    card = json.loads((study / "picker/model.json").read_text())
    card["thresholds"]["P"] = 0.9
    (study / "picker/model.json").write_text(json.dumps(card))


def remove_sources(study):
    shutil.rmtree(study.parent / "other")


USER_CHANGES = {
    spoil_weights: ["baseline/mean/seed-0"],
    retrain_parent: [CHILD],
    edit_threshold: DAYS,
    remove_sources: [],
}


@pytest.mark.parametrize("change", USER_CHANGES)
def test_a_users_change_is_seen(study, change):
    change(study)
    assert due(study) == USER_CHANGES[change]


@pytest.fixture
def release(tmp_path):
    """A copy of the package to edit, and the environment in which it is the installed one."""
    package = shutil.copytree(ROOT / "src/quakemill", tmp_path / "release/src/quakemill")
    shutil.copytree(ROOT / "workflow", tmp_path / "release/workflow")
    return package, {"PYTHONPATH": python_path(package.parent)}


def marks(study, env):
    """The jobs that are due, and those that are marked, with why."""
    script = (
        "import json, pathlib; from quakemill.pipeline.params import load_plan;"
        "plan = load_plan(pathlib.Path('params.yaml'));"
        "print(json.dumps({n: plan.status(j).upgrades if plan.receipt(j) else 'due' for n, j in plan.jobs.items()}))"
    )
    found = json.loads(run([sys.executable, "-c", script], study, env=env).splitlines()[-1])
    return {name: " ".join(why) if why != "due" else why for name, why in found.items() if why and name != "register"}


def change_rate(package):
    replace_in(package / "models/settings.py", "learning_rate: float = Field(1e-3", "learning_rate: float = Field(2e-3")


def change_trim(package):
    replace_in(package / "config/schema.py", "Field(36.0", "Field(35.0")


def test_a_new_option_changes_nothing_until_it_is_used(study, release):
    package, env = release
    replace_in(package / "models/settings.py", "    gaps: float", "    novel: float = 0.0\n    gaps: float")
    replace_in(package / "config/schema.py", "    shards: int", "    novel: bool = False\n    shards: int")
    with editing(study) as params:
        params["data"]["novel"] = False
    assert marks(study, env) == {}
    with editing(study) as params:
        params["models"]["child"]["training"] = {"novel": 0.5}
    assert [name for name in marks(study, env) if name.startswith("train")] == [CHILD]


def test_comments_docstrings_and_the_registrys_code_mark_no_model(study, release):
    package, env = release
    replace_in(package / "training/objective.py", '"""One batch through', '# A remark.\n"""What is minimised.')
    (package / "tracking/serving.py").write_text((package / "tracking/serving.py").read_text() + "\nCHANGED = True\n")
    assert not [name for name in marks(study, env) if name.startswith(("train", "baseline"))]
    replace_in(package / "models/losses.py", "_NEAR_KM = 3.0", "_NEAR_KM = 4.0")
    assert marks(study, env)[CHILD] == "Quakemill's code has changed"


def test_pinning_the_old_default_clears_the_mark(study, release):
    package, env = release
    change_rate(package)
    assert marks(study, env)[CHILD] == "training.learning_rate was 0.001, and is now 0.002"
    for rate, expected in {0.001: None, 0.002: "due"}.items():
        with editing(study) as params:
            params["models"]["child"]["training"] = {"learning_rate": rate}
        assert marks(study, env).get(CHILD) == expected


@pytest.mark.parametrize(
    ("kind", "has", "lacks"),
    [
        ("day", ["ops/scan_kernels.py", "models/architectures/millnet/network.py"], ["training/trainer.py"]),
        (
            "train",
            ["data/store.py", "training/objective.py", "signal/augmentation.py", "models/layers/heads.py"],
            ["report/render.py", "models/architectures/vit/network.py", "tracking/serving.py", "tables/reader.py"],
        ),
        ("report", ["pipeline/studies/magnitude/report.html", "report/layout.html"], ["training/trainer.py"]),
        ("shard", ["signal/conditioning.py", "tables/reader.py"], ["models/network.py"]),
    ],
)
def test_a_steps_code_is_derived_from_its_imports(made, kind, has, lacks):
    plan = plan_of(made / "study")
    job = next(job for job in plan.jobs.values() if job.kind == kind)
    files = code_files((job.step.function.partition(":")[0], *job.step.loads(plan, job)), job.step.unaffected_by(job))
    assert set(has) <= set(files) and not set(lacks) & set(files)


@pytest.mark.parametrize("engine", ENGINES)
def test_each_engine_redoes_the_users_changes_and_marks_an_upgrades(study, release, engine):
    package, env = release
    change_rate(package), change_trim(package)
    for file in ("ops/scan.py", "data/store.py"):
        (package / file).write_text((package / file).read_text() + "\nCHANGED = True\n")
    for change in USER_CHANGES:
        change(study)
    output = run(ENGINES[engine], study, env=env)
    assert trained(output) == ["baseline/mean/seed-0", CHILD] and jobs_done(output, "preprocess", DAY) == [DAY]
    assert "../other is not on this machine" in output and "is not what the job wrote" in output
    board = pd.read_csv(study / "results/leaderboard.csv").set_index("model")["outdated"]
    assert "learning_rate was 0.001, and is now 0.002 (train/kept)" in board["kept"]
    assert "data.trim.after_p_s was 36.0" in board["child"] and "train/child" not in board["child"]
    assert "`quakemill redo preprocess test_sets/other train/kept`" in board["kept"]
    report = (study / "results/report.html").read_text()
    assert "quakemill redo" in report and report.count('class="outdated"') == len(board)


def test_other_code_marks_what_runs_it_until_that_is_redone(study, release):
    package, env = release
    (package / "ops/scan.py").write_text((package / "ops/scan.py").read_text() + "\nCHANGED = True\n")
    found = marks(study, env)
    assert found[DAY] == "Quakemill's code has changed" and "preprocess/store" not in found
    run("quakemill step predict", study, env=env)
    assert "`quakemill redo predict`" in pd.read_csv(study / "results/predictions/all/days.csv").at[0, "outdated"]
    run("quakemill redo predict", study, env=env)
    assert due(study) == DAYS and (study / "results" / DAY.replace("predict", "predictions") / "picks.csv").is_file()


def test_new_builtin_weights_mark_what_started_from_them(study, tmp_path, monkeypatch):
    with editing(study) as params:
        params["predict"]["model"] = "builtin:millnet"
    assert due(study) == []  # the same files, wherever they lie
    shutil.rmtree(study / "results/predictions")
    run_steps(study, "predict")
    edit_threshold(study)
    monkeypatch.setitem(SHIPPED_FOLDERS, "builtin:millnet", study / "picker")
    plan = plan_of(study)
    assert plan.status(plan.jobs[DAY]).upgrades == ["builtin:millnet has changed"]


def test_absent_inputs_are_trusted_only_under_their_own_names(study):
    for name in ("../other", "parent", "archive"):
        shutil.rmtree(study / name)
    plan = plan_of(study)
    assert due(study, "evaluate", "day") == [] and len(notices(plan, plan.jobs.values())) == 3
    with editing(study) as params:
        params["evaluation"]["test_sets"]["other"]["source"] = "../elsewhere"
    assert due(study) == ["test_sets/other"]


def test_a_run_waits_for_the_run_that_it_starts_from(study):
    with editing(study) as params:
        params["models"]["first"] = {"architecture": "magnet"}
        params["models"]["child"]["init_from"] = "results/runs/first/seed-0"
    run_steps(study, "train/child")
    assert due(study) == []
    with editing(study) as params:
        params["models"]["first"]["training"] = {"batch_size": 4}
    assert due(study) == [CHILD, "train/first/seed-0"]
    with editing(study) as params:
        params["models"]["first"]["init_from"] = "results/runs/child/seed-0"
    with pytest.raises(QuakemillError, match="would start from its own result"):
        plan_of(study)


def test_an_untouched_result_is_not_read_again(study, monkeypatch):
    assert due(study, "report", "all_days") == []
    monkeypatch.setattr(hashes, "file_digest", lambda path: pytest.fail(f"{path} was read again"))
    assert due(study, "report", "all_days") == []
