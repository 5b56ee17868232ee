"""Fine-tuning the shipped weights: what it inherits, and the simulated records that it sees beside the user's."""

import json

import numpy as np
import pytest
from ruamel.yaml import YAML
from support import ROOT, build_store, editing, plan_of, run_steps, small_dataset, write_dataset

import quakemill
from quakemill import QuakemillError
from quakemill.archive.picking import weights_digest
from quakemill.config.schema import Simulator
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.files import file_digest
from quakemill.models.registry import EARLIER_SHIPPED, SHIPPED_FOLDERS
from quakemill.models.settings import Recipe, Window
from quakemill.training.replay import LIKE_SHIPPED, make_replay

RECIPE = Recipe(epochs=1, batch_size=8, replay=0.5, shift=0, noise_windows=0, second_event=0, gaps=0)


def mixed_batch(store, folder):
    windows, rng = MonitoringWindows(store, Window()), np.random.default_rng(0)
    folder.mkdir()
    own = windows.for_training(store.rows("train")[:8], RECIPE, rng)
    return own, make_replay(windows, RECIPE, 1, folder).added_to(own, RECIPE, rng)


def test_a_batch_gains_the_same_simulated_windows_each_time(store, tmp_path):
    (own, first), (_, again) = (mixed_batch(store, tmp_path / name) for name in "ab")
    assert len(first.windows) == len(first.labels) == 12 and np.isfinite(first.magnitude[8:]).any()
    np.testing.assert_array_equal(first.windows[:8], own.windows)
    np.testing.assert_array_equal(first.windows, again.windows)


def test_beside_data_in_counts_they_teach_no_magnitude(tmp_path):
    store = build_store(write_dataset(tmp_path / "set", *small_dataset(), unit="counts"), tmp_path)
    _, batch = mixed_batch(store, tmp_path / "replay")
    assert np.isfinite(batch.magnitude).tolist() == [True] * 8 + [False] * 4


def test_they_are_like_those_of_the_shipped_preset():
    preset = Simulator(**YAML().load(ROOT / "workflow/presets/shipped.yaml")["data"]["simulator"])
    own = {"events", "seed", "noise_share", "recorded"}
    assert preset.model_dump(exclude=own) == LIKE_SHIPPED.model_dump(exclude=own)
    assert preset.seed != LIKE_SHIPPED.seed


@pytest.mark.parametrize(
    ("parent", "replay"), [("builtin:millnet", 0.5), ("builtin:millnet-2", 0.5), ("builtin:millnet-1", 0)]
)
def test_a_fine_tuned_model_has_its_parents_parts(study, parent, replay):
    with editing(study) as params:
        params["models"]["tuned"] = {"architecture": "millnet", "init_from": parent, "training": {"epochs": 1}}
    run_steps(study, "train/tuned")
    folder = study / "results/runs/tuned/seed-0"
    before, after = quakemill.load_model(parent), quakemill.load_model(folder)
    assert after.state_dict().keys() == before.state_dict().keys() and after.card.chosen_on is None
    assert json.loads((folder / "run.json").read_text())["recipe"]["replay"] == replay


def test_a_classifier_is_refused_them(study):
    with editing(study) as params:
        params["classification"]["training"]["replay"] = 0.5
    with pytest.raises(QuakemillError, match="replay: simulated records teach only picks and magnitudes"):
        plan_of(study)


@pytest.mark.parametrize(
    ("number", "digest"), [(1, "f3847f8207d7d965"), (2, "19ae6ebfbb96807b"), (3, "8e7058ffa970f64c")]
)
def test_earlier_weights_are_those_that_were_released(number, digest):
    assert file_digest(SHIPPED_FOLDERS[f"builtin:millnet-{number}"] / "weights.safetensors").startswith(digest)
    assert EARLIER_SHIPPED[weights_digest(quakemill.load_model(name := f"builtin:millnet-{number}"))] == name
