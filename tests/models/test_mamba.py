import pytest
import torch

from quakemill.models.layers.mamba import Mamba


def output_and_gradients(block, x):
    x = x.clone().requires_grad_()
    block.zero_grad()
    out = block(x)
    out.backward(torch.randn(out.shape, generator=torch.Generator().manual_seed(1)).to(out.dtype))
    return {"out": out.detach(), "x": x.grad} | {name: p.grad for name, p in block.named_parameters()}


def assert_all_close(actual, expected, tolerance):
    assert actual.keys() == expected.keys()
    for name, value in expected.items():
        assert (actual[name] - value).abs().max() <= tolerance * value.abs().max(), name


@pytest.fixture(autouse=True)
def seed():
    torch.manual_seed(0)


@pytest.mark.parametrize(
    "d_model, d_state, d_conv, expand, length",
    [(8, 16, 4, 2, 70), (16, 16, 4, 2, 33), (24, 16, 4, 2, 2), (64, 16, 4, 2, 40), (5, 3, 2, 3, 37)],
)
def test_matches_mambapy(d_model, d_state, d_conv, expand, length):
    mambapy = pytest.importorskip("mambapy.mamba")
    block = Mamba(d_model, d_state, d_conv, expand)
    config = mambapy.MambaConfig(d_model, 1, d_state=d_state, d_conv=d_conv, expand_factor=expand, pscan=False)
    other = mambapy.MambaBlock(config)
    other.load_state_dict(block.state_dict())
    x = 2 * torch.randn(3, length, d_model)
    assert_all_close(output_and_gradients(block, x), output_and_gradients(other, x), 2e-5)


def test_float32_matches_float64():
    block, x = Mamba(16), torch.randn(2, 300, 16)
    single = {name: value.clone() for name, value in output_and_gradients(block, x).items()}
    assert_all_close(single, output_and_gradients(block.double(), x.double()), 2e-5)


def test_initialisation():
    block = Mamba(48)
    dt = torch.nn.functional.softplus(block.dt_proj.bias)
    assert 0.999e-3 <= dt.min() < 3e-3 and 0.03 < dt.max() <= 0.1001
    assert block.dt_proj.weight.shape == (96, 3)
    torch.testing.assert_close(block.A_log.exp(), torch.arange(1.0, 17).expand(96, 16))
    assert {name for name, p in block.named_parameters() if hasattr(p, "_no_weight_decay")} == {"A_log", "D"}


def test_is_causal():
    block, x = Mamba(8), torch.randn(2, 50, 8)
    changed = x.clone()
    changed[:, 35:] += 1
    assert torch.equal(block(x)[:, :35], block(changed)[:, :35])


def test_bfloat16_autocast():
    block, x = Mamba(16), torch.randn(2, 50, 16)
    expected = output_and_gradients(block, x)
    with torch.autocast("cpu", torch.bfloat16):
        actual = output_and_gradients(block, x)
    assert_all_close(actual, expected, 0.05)


def test_saves_nothing_as_large_as_all_states():
    block, x = Mamba(16), torch.randn(2, 200, 16)
    sizes = []

    def record(tensor):
        sizes.append(tensor.untyped_storage().nbytes() // 4)
        return tensor

    with torch.autograd.graph.saved_tensors_hooks(record, lambda tensor: tensor):
        block(x)
    all_states = 2 * 200 * block.d_inner * block.d_state
    assert max(sizes) < all_states / 4
    assert sum(sizes) < all_states


def test_rejects_bad_sizes():
    with pytest.raises(ValueError, match="positive"):
        Mamba(0)
    with pytest.raises(ValueError, match="batch, length, 8"):
        Mamba(8)(torch.zeros(2, 8, 5))
