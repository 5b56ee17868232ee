"""Every architecture on a device that is not the CPU. test_devices.py runs this file in a process of its own."""

import numpy as np
import obspy
import pandas as pd
import pytest
import torch
from other_device import DEVICE
from support import ROOT, one_size_each

import quakemill
from quakemill import devices
from quakemill.commands.check import device as check
from quakemill.commands.predict import predict
from quakemill.config.entries import Entry
from quakemill.config.schema import Overrides
from quakemill.evaluation.picking import predict_picks
from quakemill.evaluation.predictions import predict_records
from quakemill.models.storage import read_model
from quakemill.studies.classification.windows import predict_classes
from quakemill.training.objective import batch_loss
from quakemill.workflow import make_plan

CONFIG = make_plan({"models": {"magnet": {}}, "classification": {"samples": 512}}, ROOT).config
SMALL = {"ddpm": {"samples": 800, "p_sample": 200, "width": 8, "multipliers": [1, 2], "attention": True}}


@pytest.fixture(autouse=True)
def use_the_device(monkeypatch):
    monkeypatch.setattr(devices, "best_device", lambda: DEVICE)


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


def test_the_device_refuses_what_a_gpu_would():
    x = torch.ones(3, device=DEVICE)
    with pytest.raises(RuntimeError, match="CPU tensor"):
        x + torch.ones(3)
    with pytest.raises((RuntimeError, TypeError)):
        x.numpy()
    assert (2 * x).cpu().tolist() == [2, 2, 2]


def scores(model, windows):
    store, rows = windows.store, windows.store.rows("test")
    if model.card.classifies:
        return predict_classes(model, windows, rows).filter(like="probability").to_numpy()
    if model.card.gives_magnitude:
        return predict_records(model, store, rows)["predicted"].to_numpy()
    return np.concatenate(predict_picks(model, store, rows)["P_probabilities"])


@pytest.mark.parametrize("name", one_size_each())
def test_training_scoring_and_predicting(name, store, record, tmp_path, monkeypatch):
    def noting_the_device(*given):
        loss, magnitude = batch_loss(*given)
        steps.append(loss.device)
        return loss, magnitude

    steps = []
    monkeypatch.setattr("quakemill.training.module.batch_loss", noting_the_device)
    entry = entry_of(name)
    windows = check.windows_to_try(entry, entry.resolve()[0], CONFIG, store)
    trained = check.train_one_step(entry, windows, CONFIG)
    assert set(steps) == {DEVICE} and trained.device == DEVICE
    if trained.card.classifies:
        trained.card = trained.card.model_copy(update={"classes": ("a", "b")})
    trained.save(tmp_path / "model")
    on_cpu, on_device = read_model(tmp_path / "model"), read_model(tmp_path / "model", use_gpu=True)
    assert on_device.device == DEVICE
    if name == "ddpm":
        records = [model.generate(np.array([3.0]), [0], 2) for model in (on_device, on_cpu)]
        np.testing.assert_allclose(*records, atol=1e-3 * np.abs(records[1]).max())
        return
    np.testing.assert_allclose(scores(on_device, windows), scores(on_cpu, windows), atol=1e-3)

    picker = None if trained.card.picks else "builtin:millnet"
    thresholds = {"P": 0.01} if trained.card.picks else {}
    out = tmp_path / "picks.csv"
    assert predict([record], str(tmp_path / "model"), out, picker=picker, unit="m/s", thresholds=thresholds)
    found = "class" if trained.card.classifies else "probability" if trained.card.picks else "magnitude"
    assert pd.read_csv(out)[found].count()


def test_check_names_the_scan_and_finds_a_device_that_computes_wrongly(store, monkeypatch):
    assert "scan: chunked" in check.try_network(entry_of("umamba_v2"), CONFIG, store, DEVICE)
    conv2d = torch.nn.functional.conv2d
    monkeypatch.setattr("torch.nn.functional.conv2d", lambda x, *a: conv2d(x if x.is_cpu else x.flip(1), *a))
    with pytest.raises(quakemill.QuakemillError, match="off the CPU's"):
        check.try_network(entry_of("cnn_baseline"), CONFIG, store, DEVICE)
