"""Exports, traces and exported programs give the model's own numbers, or nothing."""

import json
import sys

import numpy as np
import pytest
import torch
from seisbench import models as seisbench
from support import COLD_START, ROOT, SMALL_UMAMBA, one_size_each, run

import quakemill
from quakemill import QuakemillError
from quakemill.commands.export import export_model
from quakemill.exporting import graph
from quakemill.models.plugins import load_plugins
from quakemill.signal.window import cut_windows

RUN_WITHOUT_QUAKEMILL = """
import sys
sys.modules["quakemill"] = sys.modules["torch"] = None
import numpy, onnxruntime
session = onnxruntime.InferenceSession("model.onnx")
names = [output.name for output in session.get_outputs()]
numpy.savez("out.npz", **dict(zip(names, session.run(None, {"windows": numpy.load("raw.npy")}))))
"""


def untrained(name, **options):
    load_plugins([ROOT / "examples/small_cnn.py"])
    torch.manual_seed(0)
    return quakemill.create_model(name, **options).eval()


@pytest.mark.parametrize(
    "name",
    [
        "builtin:millnet",
        "small_cnn",
        *(pytest.param(name, marks=pytest.mark.thorough) for name in ("umamba_v3", "magnet")),
    ],
)
def test_onnxruntime_alone_gives_the_models_numbers(name, store, tmp_path):
    if ":" not in name:
        untrained(name, **SMALL_UMAMBA if name == "umamba_v3" else {}).save(name := tmp_path / "model")
    export_model(str(name), tmp_path / "model.onnx", "onnx")
    assert str(ROOT).encode() not in (tmp_path / "model.onnx").read_bytes()
    raw = np.stack([store.waveform(row)[:, 400:3400] for row in store.earthquakes("test")[:5]]).astype(np.float32)
    np.save(tmp_path / "raw.npy", raw)
    run([sys.executable, "-c", RUN_WITHOUT_QUAKEMILL], tmp_path, env=COLD_START)
    exported, own = (
        np.load(tmp_path / "out.npz"),
        quakemill.load_model(name).estimate(cut_windows(raw, [0] * 5, 3000, 1)),
    )
    np.testing.assert_allclose(exported["magnitude"], own.magnitude, atol=1e-3)
    for curve, values in own.curves.items():
        np.testing.assert_allclose(exported[f"{curve.lower()}_probability"], values, atol=1e-3)


@pytest.mark.parametrize("highpass_hz", [None, 0.1, 1.0])
def test_the_graphs_conditioning_is_the_window_function(highpass_hz):
    raw = (np.random.default_rng(0).normal(size=(2, 3, 3000)).cumsum(-1) + 1e5).astype(np.float32)
    conditioned = graph.Conditioning(3000, highpass_hz)(torch.from_numpy(raw))
    np.testing.assert_allclose(conditioned, cut_windows(raw, [0, 0], 3000, highpass_hz), atol=2e-4)


def test_an_export_that_differs_is_not_written(tmp_path, monkeypatch):
    untrained("small_cnn").save(tmp_path / "model")
    monkeypatch.setattr(graph.Conditioning, "forward", lambda self, raw: raw)
    with pytest.raises(QuakemillError, match=r"small_cnn: cannot be exported.*`magnitude` differs"):
        export_model(str(tmp_path / "model"), tmp_path / "model.onnx", "onnx")
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in one_size_each() if name != "ddpm"])
def test_a_trace_is_right_for_other_windows_and_another_batch(name):
    model = graph.WholeModel(untrained(name))
    example, other = (1e-6 * torch.randn(batch, 3, model.network.card.window.samples) for batch in (2, 3))
    with torch.no_grad():
        for traced, own in zip(torch.jit.trace(model, example, check_trace=False)(other), model(other), strict=True):
            torch.testing.assert_close(traced, own, atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize(("name", "norm"), [("phasenet", "std"), ("eqtransformer", "peak")])
def test_seisbench_loads_a_picker(name, norm, tmp_path):
    model = untrained(name, norm=norm)
    model.card = model.card.model_copy(update={"thresholds": {"P": 0.45, "S": 0.25}})
    model.save(tmp_path / "model")
    export_model(str(tmp_path / "model"), tmp_path / "picker.v1", "seisbench")
    picker = getattr(seisbench, type(model).__name__).load(tmp_path / "picker.v1")
    assert (picker.default_args["P_threshold"], picker.filter_kwargs["freq"]) == (0.45, 1.0)
    assert json.loads((tmp_path / "picker.v1.json").read_text())["model_args"]["component_order"] == "ZNE"


@pytest.mark.parametrize("reference", ["PhaseNet/{}/phasenet_rose", "EQTransformer/{}/eqtransformer_volpick"])
def test_trained_weights_give_the_same_curves_in_seisbench(reference, recorded, tmp_path):
    published = f"seisbench:{reference.format(recorded / 'rivals')}"
    assert "differs from the model by at most" in export_model(published, tmp_path / "theirs", "seisbench")
    if reference.startswith("PhaseNet"):  # an untrained network barely reacts to its input
        assert "p_probability" in export_model(published, tmp_path / "theirs.onnx", "onnx")
        model = untrained("phasenet")
        model.unet.load_state_dict(quakemill.load_model(published).body.state_dict())
        model.save(tmp_path / "model")
        export_model(str(tmp_path / "model"), tmp_path / "ours", "seisbench")
        assert (tmp_path / "ours.pt").is_file()


@pytest.mark.parametrize(
    ("name", "kind", "message"),
    [
        ("magnet", "seisbench", "magnet: SeisBench has no such architecture"),
        ("eqtransformer", "seisbench", "eqtransformer: .*norm: peak"),
        ("ddpm", "onnx", "ddpm: is a generator"),
        ("magnet", "plugin", "holds no plugin's source"),
    ],
)
def test_what_cannot_be_exported_is_refused_by_name(name, kind, message, tmp_path):
    untrained(name).save(tmp_path / "model")
    with pytest.raises(QuakemillError, match=message):
        export_model(str(tmp_path / "model"), tmp_path / "out.onnx", kind)
