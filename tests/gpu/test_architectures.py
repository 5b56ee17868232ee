"""Every architecture trains, resumes, scores and predicts on the device, and agrees with the CPU."""

import copy
import re
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
import torch

import quakemill
from quakemill.archive.settings import ArchiveOptions
from quakemill.commands.check import device as check
from quakemill.commands.predict import predict
from quakemill.config.entries import Entry
from quakemill.config.schema import Overrides
from quakemill.evaluation.picking import predict_picks
from quakemill.evaluation.predictions import predict_records
from quakemill.models.storage import read_model
from quakemill.pipeline.params import make_plan
from quakemill.pipeline.studies.classification.windows import predict_classes
from quakemill.training.module import Task
from quakemill.training.objective import batch_loss
from quakemill.training.trainer import fit_network

# Torch says this of an operator that would keep a resumed run from being exact.
pytestmark = pytest.mark.filterwarnings("error:.*deterministic")

CONFIG = make_plan({"models": {"magnet": {}}, "classification": {"samples": 512}}, Path()).config
SMALL = {"ddpm": {"samples": 800, "p_sample": 200, "width": 8, "multipliers": [1, 2], "attention": True}}
ARCHITECTURES = [name for name in quakemill.list_models() if not name.startswith(("seist_m", "seist_l"))]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return check.simulated_store(tmp_path_factory.mktemp("store"))


@pytest.fixture(scope="module")
def record(store, tmp_path_factory):
    path = tmp_path_factory.mktemp("record") / "record.mseed"
    header = {"network": "SY", "station": "A", "sampling_rate": 100}
    traces = [obspy.Trace(x, header | {"channel": f"HH{c}"}) for x, c in zip(store.waveform(0), "ZNE", strict=True)]
    obspy.Stream(traces).write(path, "MSEED")
    return path


def entry_of(name):
    given = Overrides(options=SMALL.get(name, {}), training={"average_weights": 0.9})
    return Entry(name, "network", name, given=given)


def windows_of(name, store):
    return check.windows_to_try(entry_of(name), entry_of(name).resolve()[0], CONFIG, store)


def fit(name, store, checkpoint, watchers=(), parent=None, **changes):
    """Train in the device's default precision, which on a GPU is a mixed one."""
    options, recipe = entry_of(name).resolve()
    recipe = recipe.model_copy(update={"epochs": 1, "warmup_epochs": 1, "batch_size": 4} | changes)
    task = Task(name, windows_of(name, store), recipe, 0, checkpoint, watchers=watchers, parent=parent)
    return fit_network(name, options, task)


def scores(model, windows):
    store, rows = windows.store, windows.store.rows("test")
    if model.card.classifies:
        return predict_classes(model, windows, rows).filter(like="probability").to_numpy()
    if model.card.gives_magnitude:
        return predict_records(model, store, rows)["predicted"].to_numpy()
    return np.concatenate(predict_picks(model, store, rows)["P_probabilities"])


@pytest.mark.parametrize("name", ARCHITECTURES)
def test_training_scoring_and_predicting(name, device, store, record, tmp_path, monkeypatch):
    def noting_the_device(*given):
        loss = batch_loss(*given)
        steps.append((loss.total.device, torch.is_autocast_enabled("cuda")))
        return loss

    steps, windows = [], windows_of(name, store)
    monkeypatch.setattr("quakemill.training.module.batch_loss", noting_the_device)
    trained, _ = fit(name, store, tmp_path / "last.ckpt")
    assert set(steps) == {(device, device.type == "cuda")}
    assert trained.device == device
    if trained.card.classifies:
        trained.card = trained.card.model_copy(update={"classes": ("a", "b")})
    trained.save(tmp_path / "model")
    on_cpu, on_device = read_model(tmp_path / "model"), read_model(tmp_path / "model", use_gpu=True)
    assert on_device.device == device
    tolerance = 0.02 if device.type == "cuda" else 1e-3  # a GPU convolves in TF32
    if name == "ddpm":
        records = [model.generate(np.array([3.0]), [0], 2) for model in (on_device, on_cpu)]
        np.testing.assert_allclose(*records, atol=tolerance * np.abs(records[1]).max())
        return
    np.testing.assert_allclose(scores(on_device, windows), scores(on_cpu, windows), atol=tolerance)

    picker = None if trained.card.picks else "builtin:millnet"
    options = {"model": str(tmp_path / "model"), "picker": picker, "p_threshold": None if picker else 0.01}
    out = tmp_path / "picks.csv"
    assert predict([record], ArchiveOptions(unit="m/s", **options), out)
    found = "class" if trained.card.classifies else "probability" if trained.card.picks else "magnitude"
    assert pd.read_csv(out)[found].count()


@pytest.mark.parametrize("name", ARCHITECTURES)
def test_gradients_agree_with_the_cpus(name, device, store):
    assert "of the CPU" in check.try_network(entry_of(name), CONFIG, store, device)


@pytest.mark.parametrize("name", ARCHITECTURES)
def test_a_resumed_training_ends_with_the_same_weights(name, device, store, tmp_path):
    def fail_in_the_second(epochs):
        if len(epochs) == 2:
            raise OSError("no space left")

    def last_weights(checkpoint):
        return torch.load(checkpoint, map_location="cpu")["state_dict"]

    fit(name, store, tmp_path / "unbroken.ckpt", epochs=2)
    with pytest.raises(OSError, match="no space"):
        fit(name, store, tmp_path / "broken.ckpt", (fail_in_the_second,), epochs=2)
    seen = []
    fit(name, store, tmp_path / "broken.ckpt", (lambda epochs: seen.append(len(epochs)),), epochs=2)
    assert seen == [2]
    resumed, unbroken = last_weights(tmp_path / "broken.ckpt"), last_weights(tmp_path / "unbroken.ckpt")
    torch.testing.assert_close(resumed, unbroken, rtol=0, atol=0)


@pytest.mark.parametrize("name", ARCHITECTURES)
def test_the_first_part_learns_through_the_frozen_ones(name, device, store, tmp_path):
    parent = quakemill.create_model(name, **SMALL.get(name, {}))
    first = next(part for part, layers in parent.named_children() if list(layers.parameters()))
    tuned, _ = fit(name, store, tmp_path / "last.ckpt", parent=copy.deepcopy(parent), only=first, epochs=2)
    before = dict(parent.named_parameters())
    changed = [key for key, value in tuned.named_parameters() if not torch.equal(value.cpu(), before[key])]
    # A parameter that belongs to no part, such as a class token, always learns.
    assert {key.partition(".")[0] for key in changed if "." in key} == {first}


def test_float16_trains_on_a_gpu_without_bfloat16(device, store, tmp_path, monkeypatch):
    if device.type != "cuda":
        pytest.skip("only a GPU trains in float16")
    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda **_: False)
    _, curves = fit("umamba_v3", store, tmp_path / "last.ckpt", epochs=30, learning_rate=3e-3)
    assert min(epoch["train_loss"] for epoch in curves[1:]) < 0.8 * curves[0]["train_loss"]


def test_check_names_the_scan_and_finds_a_device_that_computes_wrongly(device, store, monkeypatch):
    if device.type == "cpu":
        pytest.skip("the CPU cannot disagree with itself")
    scan = "(triton|mamba-ssm)" if device.type == "cuda" else "chunked"
    assert re.search(rf"scan: {scan}\.", check.try_network(entry_of("umamba_v2"), CONFIG, store, device))
    conv2d = torch.nn.functional.conv2d
    monkeypatch.setattr("torch.nn.functional.conv2d", lambda x, *a: conv2d(x if x.is_cpu else x.flip(1), *a))
    with pytest.raises(quakemill.QuakemillError, match="off the CPU's"):
        check.try_network(entry_of("cnn_baseline"), CONFIG, store, device)


def test_the_device_refuses_what_a_gpu_would(device):
    if device.type == "cpu":
        pytest.skip("the CPU refuses none of this")
    x = torch.ones(3, device=device)
    with pytest.raises(RuntimeError, match=r"CPU tensor|same device"):
        x + torch.ones(3)
    with pytest.raises((RuntimeError, TypeError)):
        x.numpy()
    with pytest.raises(RuntimeError, match="training mode"):
        torch.nn.LSTM(3, 3).to(device).eval()(x[None, None])[0].sum().backward()
    assert (2 * x).cpu().tolist() == [2, 2, 2]
