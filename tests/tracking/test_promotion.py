"""Who moves the alias `champion`, and when, in a real MLflow registry."""

import json
import shutil

import mlflow
import pandas as pd
import pytest
from support import editing, plan_of, run, run_steps, small_dataset, stale, write_dataset

from quakemill.commands.promote import promote
from quakemill.errors import QuakemillError
from quakemill.pipeline.engine.runner import run_job
from quakemill.references import model_folder

PARAMS = """
data: {source: ../source, split: {dev: 0.4, test: 0.1}}
training: {epochs: 1, batch_size: 16}
models:
  blind: {architecture: cnn_baseline, options: {amplitude: none}}
"""
SEEING = {"architecture": "cnn_baseline", "options": {"amplitude": "anchor"}}


class Study:
    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys
        self.client = mlflow.MlflowClient(uri := f"sqlite:///{folder}/mlflow.db", uri)

    def register(self, **models):
        """Train these models too, register all, and return what was printed."""
        with editing(self.folder) as params:
            params["models"] |= models
        run_steps(self.folder, "download", "preprocess", "train")
        plan = plan_of(self.folder)
        run_job(plan, plan.jobs["register"], partial=True, force=True)
        return self._capsys.readouterr().out

    def promote(self, target=None, why=None):
        promote(plan_of(self.folder), None, target, why)
        return self._capsys.readouterr().out

    def aliases(self):
        return {name: int(version) for name, version in self.client.get_registered_model("magnitude").aliases.items()}

    def moves(self, version):
        tags = self.client.get_model_version("magnitude", version).tags
        return [json.loads(value) for key, value in sorted(tags.items()) if key.startswith("champion.")]


def grow(source, events):
    metadata, waveforms = small_dataset(120, stations=1)
    # The amplitude gives the magnitude exactly, so a network that is not told it does clearly worse.
    metadata["source_magnitude"] = size = 1 + (metadata.index * 7 % 30) / 10
    waveforms[..., 1000:1500] /= waveforms[..., 1000:1500].std((1, 2), keepdims=True) / 10
    write_dataset(source, metadata[:events], (waveforms * 10 ** size.to_numpy()[:, None, None])[:events])


@pytest.fixture
def study(tmp_path, capsys):
    grow(tmp_path / "source", 60)
    (tmp_path / "study").mkdir()
    (tmp_path / "study/params.yaml").write_text(PARAMS)
    study = Study(tmp_path / "study", capsys)
    study.register()
    return study


def test_only_a_clearly_better_model_is_promoted_and_a_rollback_stays(study):
    assert study.aliases() == {"champion": 1, "challenger": 1}
    with pytest.raises(QuakemillError, match="no earlier holder"):
        study.promote("undo")
    assert "clearly better" in study.register(seeing=SEEING)
    assert study.aliases() == {"champion": 2, "challenger": 2}
    (move,) = study.moves(2)
    assert (move["by"], move["before"]) == ("quakemill", "1")
    assert "24 dev events" in move["why"]
    assert pd.Timestamp(move["when"]).tzinfo

    assert "clearly worse" in study.promote("undo", "it fails at night")
    assert study.moves(1)[-1]["why"].startswith("it fails at night")
    study.register()
    assert "until a person moves it" in study.register(again=SEEING | {"training": {"learning_rate": 0.002}})
    assert study.aliases() == {"champion": 1, "challenger": 3}

    study.promote()
    study.promote(2)
    assert [study.promote("undo") and study.aliases()["champion"] for _ in range(2)] == [3, 1]
    with pytest.raises(QuakemillError, match="version=9"):
        study.promote(9)

    study.promote("automatic")
    study.register(fourth=SEEING | {"training": {"learning_rate": 0.003}})
    assert study.aliases() == {"champion": 4, "challenger": 4}


def test_the_first_champion_has_to_beat_the_weights_that_made_the_catalogue(study, tmp_path):
    study.client.delete_registered_model_alias("magnitude", "champion")
    shutil.copytree(study.folder / "results/runs/blind/seed-0", tmp_path / "incumbent")
    (study.folder / "data/source/made_by.json").write_text(json.dumps({"model": "incumbent", "root": str(tmp_path)}))
    assert "is not set" in study.register(alike={"architecture": "cnn_baseline", "options": {"amplitude": "none"}})
    assert study.aliases() == {"challenger": 2}
    assert "beside incumbent, which made the catalogue" in study.register(seeing=SEEING)
    assert study.aliases() == {"champion": 3, "challenger": 3}


def test_a_moved_study_keeps_its_versions_and_the_champion_that_a_person_chose(study, tmp_path, capsys, monkeypatch):
    study.register()
    study.promote("1", "ours")
    weights = (study.folder / "results/runs/blind/seed-0/weights.safetensors").read_bytes()
    shutil.rmtree(study.folder / "results/runs")
    monkeypatch.delenv("MLFLOW_TRACKING_URI")  # MLflow set it in this process
    moved = Study(study.folder.rename(tmp_path / "it's 100% elsewhere"), capsys)
    assert (model_folder("models:/magnitude@champion", moved.folder) / "weights.safetensors").read_bytes() == weights
    moved.register(seeing=SEEING)
    assert moved.aliases() == {"champion": 1, "challenger": 2}
    assert not study.folder.exists()


def test_a_lucky_difference_moves_nothing_nor_does_a_run_move_what_was_set_in_mlflow(study):
    blind = {"architecture": "cnn_baseline", "options": {"amplitude": "none"}}
    rates = {"slower": 0.00099, "quicker": 0.00101}  # one of the two is a little better than the first
    printed = study.register(**{name: blind | {"training": {"learning_rate": rate}} for name, rate in rates.items()})
    errors = {int(version.version): float(version.tags["dev_mae"]) for version in study.client.search_model_versions()}
    assert errors[study.aliases()["challenger"]] < errors[1]
    assert "no clear difference" in printed
    assert study.aliases()["champion"] == 1

    study.client.set_registered_model_alias("magnitude", "champion", "2")
    study.client.set_registered_model_alias("magnitude", "challenger", "1")
    assert "clearly better" in study.register(seeing=SEEING)
    assert study.aliases() == {"champion": 2, "challenger": 1}
    assert study.moves(2)[-1]["by"] == "person"


def test_going_on_from_the_champion_with_more_data_does_not_loop(study):
    def parent(seed=0):
        return json.loads((study.folder / f"results/runs/next/seed-{seed}/run.json").read_text())["init_from"]

    study.register(seeing=SEEING)
    grow(study.folder.parent / "source", 90)
    with editing(study.folder) as params:
        params["models"] = {}
    assert "36 dev events that neither" in study.register(next=SEEING | {"init_from": "models:/magnitude@champion"})
    assert parent()["resolved"] == "models:/magnitude/2"

    study.promote(3)
    assert not [name for name in stale(study.folder) if name.startswith("train/")]
    with editing(study.folder) as params:
        params["seeds"] = [0, 1]
    run_steps(study.folder, "train")
    assert parent(seed=1) == parent()

    grow(study.folder.parent / "source", 120)
    run_steps(study.folder, "download", "preprocess", "train/next/seed-0")
    assert parent()["resolved"] == "models:/magnitude/3"

    command = "quakemill evaluate --model models:/magnitude/1 --model models:/magnitude/3 --data ../source --split all"
    assert "events that none was trained on" in run(f"{command} --out both.json", study.folder)
    first, second = json.loads((study.folder / "both.json").read_text())["models"]
    assert (first["events"], second["events"], second["events_left_out"]) == (75, 75, 45)
    assert second["paired"]["mae"]["verdict"] == "better"
