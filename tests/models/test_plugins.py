import re
import sys

import pandas as pd
import pytest
import torch
from support import ROOT, editing, plan_of, run, run_steps, trained

import quakemill
from quakemill import QuakemillError
from quakemill.files import write_json
from quakemill.models import plugins, registry
from quakemill.models.plugin_source import restore_source, write_source
from quakemill.pipeline.params import make_plan
from quakemill.pipeline.steps.inputs import plugin_input

EXAMPLE = (ROOT / "examples/small_cnn.py").read_text()


def test_a_plugins_model_is_made_saved_and_loaded(tmp_path):
    plugins.load_plugins([ROOT / "examples/small_cnn.py"])
    model, windows = quakemill.create_model("small_cnn", width=4).eval(), torch.randn(2, 3, 3000)
    assert "small_cnn" in quakemill.list_models("magnitude")
    model.save(tmp_path)
    registry.forget_plugin("small_cnn"), plugins._LOADED.clear(), sys.modules.pop("small_cnn")
    with pytest.raises(QuakemillError, match=r"which the plugin small_cnn\.py defines"):
        quakemill.load_model(tmp_path)
    loaded = quakemill.load_model(tmp_path, plugins=[ROOT / "examples/small_cnn.py"])
    assert torch.equal(loaded(windows), model(windows))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mine.py", None, "is not a Python file that exists"),
        ("mine.py", "x = 1\n1 / 0", "mine.py, line 2: ZeroDivisionError"),
        ("mine.py", "def (", "SyntaxError"),
        ("mine.py", EXAMPLE.replace('("small_cnn"', '("magnet"'), "one of Quakemill's own models"),
        ("mine.py", EXAMPLE.replace("(MagnitudeNetwork)", "(nn.Module)"), "must be a subclass"),
        ("mine.py", EXAMPLE.replace("Field(16, ge=1)", "Field(ge=1)"), "width has no default"),
        ("mine.py", "", "unknown model 'small_cnn'.*name its file under `plugins`"),
        ("json.py", EXAMPLE, "Rename the file"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_faulty_plugin_gets_one_message(tmp_path, name, text, message):
    if text is not None:
        (tmp_path / name).write_text(text)
    with pytest.raises(QuakemillError, match=message):
        make_plan({"plugins": [name], "models": {"small_cnn": {}}}, tmp_path)


def test_an_installed_package_adds_a_model_by_its_entry_point(tmp_path):
    (tmp_path / "their_nets.py").write_text(EXAMPLE)
    (info := tmp_path / "their_nets-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: their-nets\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[quakemill.models]\nsmall_cnn = their_nets\n")
    (tmp_path / "params.yaml").write_text("models: {small_cnn: {options: {widht: 3}}}")
    output = run("quakemill check", tmp_path, fails=True, env={"PYTHONPATH": str(tmp_path)})
    assert "small_cnn.options.widht: unknown key. Did you mean 'width'" in output


def test_looking_at_a_study_does_not_run_its_plugins(simulated, tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit('it was run')")
    (tmp_path / "params.yaml").write_text(f"plugins: [mine.py]\nmodels: {{mine: }}\ndata: {{source: {simulated}}}")
    assert "Records" in run(["quakemill", "inspect", tmp_path], ROOT)


def test_every_model_that_gives_a_magnitude_can_be_listed():
    sized = quakemill.list_models(gives_magnitude=True)
    assert set(sized) == {*quakemill.list_models("magnitude"), "effiseism", "millnet"}


def test_a_file_that_a_plugin_imports_is_part_of_its_key(tmp_path):
    (tmp_path / "small_cnn.py").write_text(f"import sizes_of_mine\n{EXAMPLE}")
    keys = set()
    for width in (16, 17):
        (tmp_path / "sizes_of_mine.py").write_text(f"WIDTH = {width}")
        plan = make_plan({"plugins": ["small_cnn.py"], "models": {"small_cnn": {}}}, tmp_path)
        keys.add(plan.work_key(plan.jobs["train/small_cnn/seed-0"]))
    assert len(keys) == 2


def a_version_is_fixed(study):
    def scores(reference, *options, fails=False):
        return run(["quakemill", "evaluate", "--data", ".", "--model", reference, *options], study, fails)

    version = "models:/magnitude/1"
    before = scores(version)
    assert "small_cnn on simulated" in before
    (study / "small_cnn.py").write_text(f"# a remark\n{EXAMPLE}")
    assert scores(version) == before
    (study / "small_cnn.py").write_text(EXAMPLE.replace("nn.ReLU()", "nn.GELU()"))
    with pytest.raises(QuakemillError, match="was trained with other code"):
        quakemill.load_model(study / "results/runs/small_cnn/seed-0", plugins=[study / "small_cnn.py"])
    way_back = re.search(r"`(quakemill export .*?)`.*`(--plugin .*?)`", scores(version, fails=True))
    run(way_back[1], study)
    assert (study / "recorded/small_cnn.py").read_text() == EXAMPLE
    assert scores(version, *way_back[2].split()) == before
    (study / "small_cnn.py").write_text(EXAMPLE)


def test_a_run_of_release_0_1_opens_and_says_if_its_plugin_was_edited(tmp_path, caplog):
    (plugin := tmp_path / "small_cnn.py").write_text(EXAMPLE)
    plugins.load_plugins([plugin])
    quakemill.create_model("small_cnn").save(tmp_path)
    inputs = {role: found._asdict() for role, found in plugin_input("small_cnn").items()}
    write_json(tmp_path / "receipt.json", {"format": 2, "inputs": inputs})
    for text, is_edited in ((EXAMPLE, False), (EXAMPLE.replace("nn.ReLU()", "nn.GELU()"), True)):
        plugin.write_text(text)
        quakemill.load_model(tmp_path, plugins=[plugin])
        assert ("was edited after this was trained" in caplog.text) == is_edited


def test_a_recorded_file_cannot_leave_its_folder(tmp_path):
    write_source({"../outside.py": b"x = 1"}, tmp_path)
    with pytest.raises(QuakemillError, match="outside the folder"):
        restore_source(tmp_path, tmp_path / "recorded", "the run")
    assert [path.name for path in tmp_path.iterdir()] == ["plugin.json"]


def test_a_plugin_is_tuned_ablated_and_registered_and_an_edit_is_noticed(study, tmp_path):
    (study / "small_cnn.py").write_text(EXAMPLE)
    with editing(study) as params:
        params["plugins"] = ["small_cnn.py"]
        params["models"] = {"small_cnn": {"tune": {"trials": 1, "space": {"width": {"low": 4, "high": 20}}}}}
        params["ablation"] = {"base": "small_cnn", "variants": {"narrow": {"options": {"width": 2}}}}
    run_steps(study, "tune", "train", "ablate", "evaluate", "compare", "report", "register")
    assert "small_cnn" in set(pd.read_csv(study / "results/leaderboard.csv")["model"])
    assert list(pd.read_csv(study / "results/ablation.csv")["variant"]) == ["narrow"]
    a_version_is_fixed(study)

    with editing(study) as params:
        params["models"], params["ablation"]["variants"] = {"small_cnn": {}}, {}
    run_steps(study, "train")
    (study / "small_cnn.py").write_text(EXAMPLE.replace("nn.ReLU()", "nn.GELU()"))
    assert trained(run("snakemake --cores 1 train", study)) == ["train/small_cnn/seed-0"]
    (study / "small_cnn.py").write_text(EXAMPLE)
    assert trained(run("dvc repro train@small_cnn", study)) == []  # the earlier text's result is put back
    assert plan_of(study).receipt(plan_of(study).jobs["train/small_cnn/seed-0"])
