import json

import numpy as np
import pytest
import torch
from seisbench.models import WaveformModel
from support import SMALL_UMAMBA, one_size_each
from torch import nn

import quakemill
from quakemill import QuakemillError, create_model
from quakemill.data.batches import Windows
from quakemill.evaluation.predictions import predict_records
from quakemill.models.amplitude import normalise
from quakemill.models.layers import channels_last
from quakemill.models.layers.dropout import SequenceDropout
from quakemill.models.losses import magnitude_terms
from quakemill.models.settings import Window

every_model = pytest.mark.parametrize("name", one_size_each("magnitude"))


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.fixture(scope="module")
def batch(store):
    cut = Windows(store, Window()).protocol(store.earthquakes("train")[::16][:4])
    return [torch.from_numpy(array) for array in cut[:3]]


@every_model
@pytest.mark.parametrize(
    ("amplitude", "norm", "samples"), [("anchor", "std", 3000), ("feature", "peak", 3001), ("none", "std", 3001)]
)
def test_shapes_gradients_and_amplitude(name, amplitude, norm, samples):
    model = create_model(name, amplitude=amplitude, norm=norm)
    assert isinstance(model, WaveformModel)
    x = torch.randn(3, 3, samples) * torch.tensor([1.0, 2.0, 4.0])[:, None]
    outputs = model.outputs(x)
    assert outputs.magnitude.shape == (3,)
    sum(
        magnitude_terms(outputs, model.loss_weights, torch.tensor([1.0, 2, 3]), torch.full((3,), 500.0)).values()
    ).backward()
    assert [key for key, value in model.named_parameters() if value.grad is None] == []
    # A bias that a softmax or a normalisation cancels has a gradient of 0, so only weights must move.
    assert [key for key, value in model.named_parameters() if value.ndim > 1 and not value.grad.any()] == []
    with torch.no_grad():
        change = model.eval()(10 * x) - model(x)
    if amplitude == "feature":
        assert change.abs().min() > 1e-5
    else:
        torch.testing.assert_close(change, torch.full((3,), float(amplitude == "anchor")), atol=1e-4, rtol=0)


@every_model
def test_one_batch_can_be_overfitted(name, batch):
    windows, magnitude, p_sample = batch
    model = create_model(name, amplitude="none")
    model.amplitude.fit(normalise(windows, "std")[1], magnitude)
    for module in model.modules():
        if isinstance(module, nn.Dropout | nn.Dropout2d):
            module.p = 0.0
    optimiser = torch.optim.Adam(model.parameters(), 3e-4 if name == "vit" else 5e-3)
    for _ in range(250):
        outputs = model.outputs(windows)
        if (outputs.magnitude - magnitude).square().mean() < 0.1 * magnitude.var(correction=0):
            return
        optimiser.zero_grad()
        sum(magnitude_terms(outputs, model.loss_weights, magnitude, p_sample).values()).backward()
        optimiser.step()
    pytest.fail(f"{outputs.magnitude} never came near {magnitude}")


@every_model
def test_saved_and_loaded_gives_the_same_output(name, batch, tmp_path):
    model = create_model(name, norm="peak")
    model.amplitude.fit(normalise(batch[0], "peak")[1], batch[1])
    model(batch[0])  # moves the batch statistics
    model.save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.json", "weights.safetensors"]
    assert torch.equal(quakemill.load_model(tmp_path)(batch[0]), model.eval()(batch[0]))


@pytest.mark.parametrize(
    ("name", "thousands"),
    [("magnet", 114), ("phasenet_mag", 268), ("amag_v3", 1088), ("vit", 1361), ("umamba_v2", 191), ("umamba_v3", 216)],
)
def test_parameter_counts(name, thousands):
    assert round(sum(p.numel() for p in create_model(name, amplitude="none").parameters()) / 1000) == thousands


@pytest.mark.parametrize(
    "options",
    [{}, {"heads": "dual"}, {"size": "small", "pooling": "hybrid"}, {"size": "large", "heads": "dual"}],
    ids=str,
)
def test_umamba_v3_heads_and_sizes(options):
    model, x = create_model("umamba_v3", **options).eval(), torch.randn(2, 3, 3001)
    magnitude, temporal, log_variance = model(x, return_all=True)
    assert temporal.shape == (2, 3001) and torch.equal(model(x, return_temporal=True)[1], temporal)
    assert torch.equal(model(x), magnitude)
    dual = options.get("heads") == "dual"
    assert (log_variance is None) == dual
    assert model.loss_weights[:3] == pytest.approx((0.7, 0.3, 0) if dual else (0.7, 0.25, 0.05))
    width = {"small": 48, "large": 128}.get(options.get("size"), 64)
    assert model.encoder(x)[-1].shape == (2, width, 188)


@pytest.mark.parametrize("norm", ["std", "peak"])
@pytest.mark.parametrize("unit", [1e-18, 1.0, 1e19])
def test_normalising_keeps_the_scale_and_floors_dead_channels(norm, unit):
    x = torch.randn(1, 3, 3000, dtype=torch.float64) * torch.tensor([1, 0.5, 0])[:, None] * unit
    waveform, log_scale = normalise(x.float(), norm)
    centred = x - x.mean(-1, keepdim=True)
    scale = (centred.std(-1, correction=0) if norm == "std" else centred.abs().amax(-1))[0]
    np.testing.assert_allclose(log_scale[0], np.log10([scale[0], scale[1], scale[0] / 100]), atol=1e-5)
    np.testing.assert_allclose(waveform[0, 1], centred[0, 1] / scale[1], atol=1e-5)
    assert not waveform[0, 2].any()


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [("Conv1d", (8, 16, 7, 2, 3)), ("Conv1d", (8, 16, 1, 2)), ("BatchNorm1d", (8,)), ("MaxPool1d", (4,))],
)
def test_channels_last_layers_match_torch(kind, arguments):
    fast, plain = getattr(channels_last, kind)(*arguments), getattr(nn, kind)(*arguments)
    plain.load_state_dict(fast.state_dict())
    x = torch.randn(4, 8, 301, requires_grad=True)
    torch.testing.assert_close(fast(x), plain(x))
    gradient = torch.randn_like(plain(x))
    torch.testing.assert_close(*(torch.autograd.grad(layer(x), x, gradient) for layer in (fast, plain)))


def test_sequence_dropout_drops_its_share_and_follows_the_seed():
    dropout, x = SequenceDropout(0.2), torch.ones(9, 7, 1001)
    first = dropout(x)
    assert first.unique().tolist() == [0, 1.25] and first.mean() == pytest.approx(1, abs=0.01)
    assert not torch.equal(dropout(x), first)
    torch.manual_seed(0)
    assert torch.equal(dropout(x), first) and torch.equal(dropout.eval()(x), x)


def test_bad_requests_are_explained(tmp_path):
    with pytest.raises(QuakemillError, match="Did you mean 'umamba_v3'"):
        create_model("umambav3")
    with pytest.raises(QuakemillError, match="Did you mean 'amplitude'"):
        create_model("magnet", amplitud="none")
    with pytest.raises(QuakemillError, match=r"takes \(batch, 3, 3000 or 3001\)"):
        create_model("magnet")(torch.zeros(1, 3000, 3))
    with pytest.raises(QuakemillError, match="is not a run folder"):
        quakemill.load_model(tmp_path)
    create_model("magnet").save(tmp_path)
    torch.save({}, tmp_path / "weights.safetensors")
    with pytest.raises(QuakemillError, match=r"weights\.safetensors: is missing, damaged"):
        quakemill.load_model(tmp_path)
    (tmp_path / "model.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(QuakemillError, match=r"has format 99.*Upgrade"):
        quakemill.load_model(tmp_path)


def test_the_temporal_head_runs_only_when_asked(store):
    model, calls = create_model("umamba_v3", heads="dual", **SMALL_UMAMBA).eval(), []
    model.temporal_head.register_forward_hook(lambda *_: calls.append(1))
    rows = store.earthquakes("test")[:3]
    batch = Windows(store, Window()).protocol(rows)
    alone = model(torch.from_numpy(batch.windows))
    assert "temporal_mean" not in predict_records(model, store, rows) and not calls
    magnitude, temporal = model(torch.from_numpy(batch.windows), return_temporal=True)
    after_p = temporal[1, int(np.ceil(batch.p_sample[1])) :].detach().numpy()
    row = predict_records(model, store, rows, temporal=True).iloc[1]
    assert torch.equal(alone, magnitude)
    assert [row["temporal_mean"], row["temporal_spread"]] == pytest.approx([after_p.mean(), after_p.std()], abs=1e-4)


def test_the_vits_attention_maps_are_those_that_it_uses():
    model, windows, given = create_model("vit").eval(), torch.randn(2, 3, 3000), []
    model.blocks[2].register_forward_pre_hook(lambda _, inputs: given.append(inputs[0]))
    model(windows)
    maps = model.attention_maps(windows)
    assert maps.shape == (2, 4, 4, 15, 15) and torch.allclose(maps.sum(-1), torch.ones(()))
    torch.testing.assert_close(maps[:, 2], model.blocks[2].attention_and_values(given[0])[0])
