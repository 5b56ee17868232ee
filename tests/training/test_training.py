import weakref
from functools import partial

import numpy as np
import pytest
import torch
from support import SMALL_UMAMBA

from quakemill import QuakemillError
from quakemill.data.batches import Windows
from quakemill.evaluation.predictions import predict_records
from quakemill.models.architectures.umamba import UMambaV3Options
from quakemill.models.losses import magnitude_terms
from quakemill.models.outputs import LossWeights, Outputs
from quakemill.models.settings import Recipe, Window
from quakemill.training.module import Task
from quakemill.training.muon import Muon
from quakemill.training.objective import batch_loss
from quakemill.training.schedule import is_finished, learning_rate
from quakemill.training.trainer import fit_network


def fit(store, folder, watchers=(), devices=1, seed=0, workers=0, **recipe):
    recipe = Recipe(**{"epochs": 4, "batch_size": 16, "warmup_epochs": 1, "learning_rate": 3e-3} | recipe)
    task = Task("test", Windows(store, Window()), recipe, seed, folder / "last.ckpt", workers, watchers)
    return fit_network("umamba_v3", UMambaV3Options(**SMALL_UMAMBA), task, devices)


def same_weights(first, second):
    return all(torch.equal(value, second.state_dict()[name]) for name, value in first.state_dict().items())


def mae(model, store, split, seconds=None):
    table = predict_records(model, store, store.earthquakes(split), seconds)
    return (table["predicted"] - table["magnitude"]).abs().mean()


@pytest.mark.matrix
def test_with_only_one_part_learning_the_rest_stays_as_it_was(store, tmp_path):
    parent = fit(store, tmp_path, epochs=1)[0]

    def tuned(only):
        recipe = Recipe(epochs=2, batch_size=16, only=only, average_weights=0.9)
        task = Task("test", Windows(store, Window()), recipe, 0, tmp_path / f"{only}.ckpt", parent=parent)
        return fit_network("umamba_v3", UMambaV3Options(**SMALL_UMAMBA), task)[0]

    model = tuned("head")
    assert same_weights(model.encoder, parent.encoder) and not same_weights(model.head, parent.head)
    assert all(value.requires_grad for value in model.parameters())
    with pytest.raises(QuakemillError, match=r"names no part.*encoder, head"):
        tuned("tail")


def test_warm_up_then_torchs_plateau_schedule():
    recipe, losses = Recipe(warmup_epochs=4, plateau_patience=2), np.random.default_rng(0).random(40).tolist()
    assert [learning_rate(recipe, epoch, losses[:epoch]) for epoch in range(5)] == pytest.approx(
        [2e-4, 4e-4, 6e-4, 8e-4, 1e-3]
    )
    optimiser = torch.optim.SGD([torch.zeros(1)], 1e-3)
    reference = torch.optim.lr_scheduler.ReduceLROnPlateau(optimiser, factor=0.5, patience=2, threshold=0, eps=0)
    for epoch in range(5, 40):
        reference.step(losses[epoch - 1])
        assert learning_rate(recipe, epoch, losses[:epoch]) == pytest.approx(optimiser.param_groups[0]["lr"])


def test_early_stopping_counts_from_the_best_epoch():
    recipe = Recipe(early_stopping_patience=2)
    assert not is_finished(recipe, [3, 4, 1, 2]) and is_finished(recipe, [3, 4, 1, 2, 2])


def test_the_loss_keeps_negative_magnitudes_and_masks_a_missing_pick():
    magnitude, p_sample = torch.tensor([-1.0, 2.0]), torch.tensor([2.0, np.nan])
    temporal = torch.tensor([[0, 0, -1, 0.0], [9, 9, 9, 9]])
    outputs = Outputs(torch.tensor([-1.0, 3.0]), temporal, torch.log(torch.tensor([1.0, 4.0])))
    expected = 0.7 * 0.5 + 0.25 * (0.25 + 0) / 2 + 0.05 * 0.5 * (np.log(4) + 0.25) / 2
    terms = magnitude_terms(outputs, LossWeights(0.7, 0.25, 0.05), magnitude, p_sample)
    assert sum(terms.values()).item() == pytest.approx(expected)


def test_the_best_dev_epoch_is_returned_and_beats_the_mean(store, tmp_path):
    model, curves = fit(store, tmp_path, epochs=40, early_stopping_patience=3, precision="float32", learning_rate=0.01)
    best = min(curves, key=lambda epoch: epoch["dev_loss"])
    assert len(curves) == best["epoch"] + 3 < 40
    assert mae(model, store, "dev") == pytest.approx(best["dev_mae"], abs=1e-5)
    magnitudes = store.metadata["magnitude"][store.earthquakes("train")]
    assert mae(model, store, "train") < 0.6 * (magnitudes - magnitudes.mean()).abs().mean()


@pytest.mark.parametrize("optimiser", ["adamw", "muon"])
def test_an_interrupted_run_ends_with_the_same_weights(store, tmp_path, optimiser):
    run = partial(fit, store, optimiser=optimiser)

    def fail_in_the_third(epochs):
        if len(epochs) == 3:
            raise OSError("no space left")

    unbroken, curves = run(tmp_path / "unbroken")
    with pytest.raises(OSError, match="no space"):
        run(tmp_path / "broken", (fail_in_the_third,))
    seen = []
    resumed, resumed_curves = run(tmp_path / "broken", (lambda epochs: seen.append(len(epochs)),), workers=1)
    assert seen == [3, 4]
    assert [epoch["train_loss"] for epoch in resumed_curves] == [epoch["train_loss"] for epoch in curves]
    assert same_weights(resumed, unbroken)
    assert not same_weights(run(tmp_path / "other", seed=1)[0], unbroken)


def test_an_epoch_keeps_no_tensor_from_its_steps_and_reports_their_mean_loss(store, tmp_path, monkeypatch):
    storages, alive, losses = [], [], []

    def watched_loss(network, *arguments):
        loss = batch_loss(network, *arguments)
        alive.append(sum(storage() is not None for storage in storages))
        storages.append(weakref.ref(loss.total.untyped_storage()))
        losses.extend([loss.total.item()] if network.training else [])
        return loss

    monkeypatch.setattr("quakemill.training.module.batch_loss", watched_loss)
    _, curves = fit(store, tmp_path, epochs=1, batch_size=8)
    assert len(alive) > 8 and max(alive) <= 2
    assert curves[0]["train_loss"] == pytest.approx(np.mean(losses), rel=1e-5)


def test_muon_moves_a_matrix_equally_in_all_directions_and_the_rest_as_adamw():
    torch.manual_seed(0)
    shapes = {"matrix": (16, 8, 3), "narrow": (2, 30), "bias": (16,), "exempt": (16, 16)}
    gradients = {name: torch.randn(shape) * torch.logspace(0, -1, shape[-1]) for name, shape in shapes.items()}
    steps = []
    for kind in (Muon, torch.optim.AdamW):
        weights = {name: torch.zeros(shape, requires_grad=True) for name, shape in shapes.items()}
        for name, weight in weights.items():
            weight.grad = gradients[name].clone()
        kind([{"params": [weight], "exempt": name == "exempt"} for name, weight in weights.items()], lr=1).step()
        steps.append({name: -weight.detach() for name, weight in weights.items()})
    left, _, right = torch.linalg.svd(gradients["matrix"].flatten(1), full_matrices=False)
    along = left.T @ steps[0]["matrix"].flatten(1) @ right.T / (0.2 * 24**0.5)
    torch.testing.assert_close(along, torch.diag(along.diag()), atol=1e-3, rtol=0)
    assert along.diag().min() > 0.6 and along.diag().max() < 1.25
    assert all(torch.equal(steps[0][name], steps[1][name]) for name in ("narrow", "bias", "exempt"))


def note_processes(epochs):
    epochs[-1]["processes"] = torch.distributed.get_world_size()


@pytest.mark.thorough
def test_two_processes_train_one_model(store, tmp_path):
    model, curves = fit(store, tmp_path, (note_processes,), devices=2, precision="float32")
    assert [epoch["processes"] for epoch in curves] == [2] * 4
    assert curves[-1]["train_loss"] < curves[0]["train_loss"]
    assert mae(model, store, "dev") == pytest.approx(min(curves, key=lambda e: e["dev_loss"])["dev_mae"], abs=1e-5)


def test_training_for_early_warning_helps_at_one_second(store, tmp_path):
    plain, early = (fit(store, tmp_path / str(share), epochs=12, early_warning=share)[0] for share in (0, 1))
    assert mae(early, store, "train", 1) < 0.8 * mae(plain, store, "train", 1)


def test_early_warning_scores_cannot_see_past_the_cut(store, tmp_path, monkeypatch):
    model, rows = fit(store, tmp_path, epochs=1)[0], store.earthquakes("test")
    before = [predict_records(model, store, rows, seconds)["predicted"] for seconds in (2, 3)]
    read = store.excerpt

    def louder_after_two_seconds(row, first, last):
        waveform = read(row, 0, None)
        waveform[:, store.metadata.at[row, "onset_sample"] + 200 :] *= 1000
        return waveform[:, first:last]

    monkeypatch.setattr(store, "excerpt", louder_after_two_seconds)
    assert predict_records(model, store, rows, 2)["predicted"].equals(before[0])
    assert (predict_records(model, store, rows, 3)["predicted"] > before[1] + 1).all()


def test_divergence_is_an_error_and_not_a_result(store, tmp_path, monkeypatch):
    monkeypatch.setattr("quakemill.training.module.learning_rate", lambda *_: 1e30)
    with pytest.raises(QuakemillError, match="diverged in epoch 1"):
        fit(store, tmp_path)
    assert not (tmp_path / "last.ckpt").exists()
