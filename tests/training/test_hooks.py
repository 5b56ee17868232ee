"""A network's own loss, augmentation, labels, columns and extra outputs."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from support import ROOT, run_steps, small_dataset, stale, write_dataset

import quakemill
from quakemill import QuakemillError
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.models import plugins
from quakemill.models.registry import find_architecture
from quakemill.models.settings import Recipe, Window
from quakemill.training.module import Task
from quakemill.training.trainer import fit_network

FOCAL = (ROOT / "examples/focal_picker.py").read_text()
WITH_COLUMNS = """
import torch
from quakemill.plugin import MagnitudeNetwork, NetworkOptions, Outputs, register_model

SEEN = []


class Options(NetworkOptions):
    column: str = "source_depth_km"

    def columns(self):
        return self.column, "trace_p_status", "snr_db"


@register_model("deep", Options)
class Deep(MagnitudeNetwork):
    def __init__(self, name, options):
        super().__init__(name, options)
        self.column, self.both = options.column, torch.nn.Linear(3, 2)
        self.augment = True  # an attribute under a hook's name does no harm

    def read(self, waveform, scale):
        magnitude, depth = self.both(waveform.abs().mean(-1)).float().unbind(1)
        return Outputs(magnitude + scale.level, extra={"depth": depth})

    def loss(self, outputs, batch):
        SEEN.append(batch)
        return super().loss(outputs, batch) | {"depth": (outputs.extra["depth"] - batch[self.column]).abs().nanmean()}
"""


def fit(store, folder, text=FOCAL, watchers=(), **options):
    (folder / "focal_picker.py").write_text(text)
    plugins.load_plugins([folder / "focal_picker.py"])
    windows = MonitoringWindows(store, Window())
    task = Task("test", windows, Recipe(epochs=3, batch_size=32), 0, folder / "last.ckpt", 0, watchers)
    return *fit_network("focal_picker", find_architecture("focal_picker").options(width=2, **options), task), windows


def test_its_labels_and_its_named_terms_are_used(store, tmp_path):
    _, curves, windows = fit(store, tmp_path, label_width_s=1.0)
    assert curves[0]["train_loss"] == pytest.approx(curves[0]["train_loss_focal_p"] + curves[0]["train_loss_focal_s"])
    assert "dev_loss_focal_s" in curves[0] and "train_loss_picks" not in curves[0]
    batch = windows.protocol(store.earthquakes("train")[:4])
    triangle = (1 - np.abs(np.arange(3000) - batch.p_sample[:, None]) / 50).clip(0)
    np.testing.assert_allclose(batch.labels[:, 1], triangle, atol=1e-3)


def test_a_resumed_run_has_the_same_weights_whichever_generator_it_draws_from(store, tmp_path):
    drawing = FOCAL.replace("windows + shares", "windows + np.random.rand() * torch.rand(1) * shares")

    def fail_in_the_second(epochs):
        if len(epochs) == 2:
            raise OSError

    def weights(**given):
        network = fit(store, tmp_path, drawing, **given)[0]
        (tmp_path / "last.ckpt").unlink()
        return torch.nn.utils.parameters_to_vector(network.parameters())

    unbroken = weights()
    with pytest.raises(OSError):
        weights(watchers=(fail_in_the_second,))
    assert torch.equal(weights(), unbroken) and not torch.equal(weights(tilt=0), unbroken)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def loss(self, outputs: Outputs, ", "def loss(self, ", r"def loss\(self, outputs, batch\)"),
        ('return batch | {"windows"', 'batch | {"windows"', "End it with `return batch`"),
        ('{"focal_p": p,', '{"focal_p": entropy,', "a tensor with one number"),
        ("label_width_s).clip(0)", "label_width_s)", "a height from 0 to 1"),
        ('batch["labels"].nan_to_num()', 'batch["labels"] * np.nan', "labels that are NaN"),
    ],
)
def test_a_faulty_hook_is_named(store, tmp_path, old, new, message):
    with pytest.raises(QuakemillError, match=message):
        fit(store, tmp_path, FOCAL.replace(old, new))


def test_a_method_that_nothing_calls_is_named(store, tmp_path, caplog):
    fit(store, tmp_path, FOCAL.replace("def loss(", "def compute_loss("))
    assert caplog.text.count("nothing calls its method") == 1 and "`compute_loss`" in caplog.text


def test_columns_reach_the_loss_and_extra_outputs_reach_the_tables(tmp_path):
    metadata, waveforms = small_dataset()
    metadata = metadata.assign(source_depth_km=10 * metadata["source_magnitude"], trace_p_status="manual")
    write_dataset(tmp_path / "set", metadata, waveforms)
    (tmp_path / "deep.py").write_text(WITH_COLUMNS)
    params = (
        "data: {source: set}\nplugins: [deep.py]\ntraining: {epochs: 1, batch_size: 4, replay: 0.5}\nmodels: {deep: }"
    )
    (tmp_path / "params.yaml").write_text(params)
    run_steps(tmp_path, "download", "preprocess", "train")
    seen = sys.modules["deep"].SEEN
    assert torch.allclose(seen[0]["source_depth_km"][:4], 10 * seen[0]["magnitude"][:4])
    assert seen[0]["source_depth_km"][4:].isnan().all() and list(seen[0]["trace_p_status"]) == ["manual"] * 4 + [""] * 2
    count = len(seen)
    run_steps(tmp_path, "evaluate/deep")
    assert len(seen) == count
    assert (
        pd.read_parquet(tmp_path / "results/evaluations/deep/seed-0/predictions.parquet")["extra_depth"].notna().all()
    )
    receipt = json.loads((tmp_path / "results/runs/deep/seed-0/receipt.json").read_text())
    assert receipt["settings"]["options.column"] == "source_depth_km"

    write_dataset(tmp_path / "set", metadata.assign(source_depth_km=1), waveforms)
    fingerprint = quakemill.open_store(tmp_path).fingerprint
    run_steps(tmp_path, "download", "preprocess")
    assert quakemill.open_store(tmp_path).fingerprint == fingerprint and "train/deep/seed-0" in stale(tmp_path)
    (tmp_path / "params.yaml").write_text(params.replace("deep: ", "deep: {options: {column: depht}}"))
    with pytest.raises(QuakemillError, match="depht"):
        run_steps(tmp_path, "train")
