"""Fused layers and the compiled z-score, held to plain PyTorch."""

import copy

import pytest
import torch
from torch.nn import functional as F

from quakemill.models.amplitude import normalise, normalise_reference
from quakemill.models.layers.channels_last import BatchNorm1d, Conv1d, time_max, time_mean, upsample
from quakemill.ops.norm import norm_fits
from quakemill.ops.winograd import winograd_conv


@pytest.fixture(autouse=True)
def seed():
    torch.manual_seed(0)


def after_a_step(norm, activated, x, skip, grad):
    x, skip = x.clone().requires_grad_(), None if skip is None else skip.clone().requires_grad_()
    out = activated(x, skip)
    out.backward(grad)
    inputs = {"x": x.grad} | ({} if skip is None else {"skip": skip.grad})
    return (
        {"out": out.detach(), "weight": norm.weight.grad, "bias": norm.bias.grad} | inputs | dict(norm.named_buffers())
    )


@pytest.mark.parametrize("dtype, tolerance", [(torch.float32, 2e-5), (torch.bfloat16, 5e-3)])
@pytest.mark.parametrize(
    "channels, steps, slope, with_skip",
    [(8, 50, 0.01, True), (16, 1, 0.0, False), (24, 6, 0.2, False), (3, 32, 0.0, True), (64, 47, 0.01, True)],
)
def test_norm_matches_torch(channels, steps, slope, with_skip, dtype, tolerance):
    x, skip, grad = torch.randn(3, 5, channels, steps).to(dtype)
    x, skip = x * 3 + 20, skip if with_skip else None
    assert norm_fits(x)
    fused = BatchNorm1d(channels)
    torch.nn.init.normal_(fused.weight)
    torch.nn.init.normal_(fused.bias)
    plain = copy.deepcopy(fused).double()
    actual = after_a_step(fused, lambda x, skip: fused.activated(x, slope, skip), x, skip, grad)
    exact = (None if tensor is None else tensor.double() for tensor in (x, skip, grad))
    expected = after_a_step(plain, lambda x, skip: F.leaky_relu(plain(x) + (skip if with_skip else 0), slope), *exact)
    assert actual["out"].dtype == dtype
    for name, value in expected.items():
        assert (actual[name] - value).abs().max() <= tolerance * value.abs().max(), name


def test_norm_takes_sequences_that_fill_no_whole_vectors():
    x, norm = torch.randn(4, 8, 7), BatchNorm1d(8)
    assert not norm_fits(x)
    torch.testing.assert_close(norm.activated(x, 0.0, x), F.relu(F.batch_norm(x, None, None, training=True) + x))


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_norm_does_not_hide_a_nan(dtype):
    x = torch.randn(2, 16, 4).to(dtype)
    x[0, 3, 0] = torch.nan
    assert BatchNorm1d(16).activated(x, 0.0).isnan().all((0, 2)).tolist() == [channel == 3 for channel in range(16)]


@pytest.mark.parametrize("size", [1e-20, 1e-7, 1e25])
def test_z_score_matches_torch(size):
    windows = torch.randn(5, 3, 3001) + torch.randn(5, 3, 1)
    windows[1, 0], windows[2] = 0, 0
    windows[3, 1] *= 1e-6
    for actual, expected in zip(*(way(windows * size, "std") for way in (normalise, normalise_reference)), strict=True):
        torch.testing.assert_close(actual, expected, atol=1e-5, rtol=1e-5)


@pytest.mark.parametrize("kernel", [3, 5, 11])
@pytest.mark.parametrize("steps", [19, 20])
def test_a_convolution_needs_no_repeated_steps(kernel, steps):
    convolution, x = Conv1d(4, 3, kernel, padding=kernel // 2), torch.randn(2, 4, 10)
    torch.testing.assert_close(convolution.of_upsampled(x, steps), convolution(upsample(x, steps)))


@pytest.mark.parametrize("steps", [1, 2, 17, 40])
@pytest.mark.parametrize(
    ("inputs", "taps", "stride"), [(16, 7, 1), (32, 5, 1), (48, 3, 1), (8, 7, 2), (16, 3, 2), (12, 7, 4)]
)
def test_winograds_convolution_matches_torch(inputs, taps, stride, steps):
    x, weight = torch.randn(6, steps, inputs).requires_grad_(), torch.randn(32, inputs, taps).requires_grad_()
    actual = winograd_conv(x, weight, stride)
    expected = F.conv1d(x.double().mT, weight.double(), None, stride, taps // 2).mT.float()
    grad = torch.randn_like(expected)
    for ours, torchs in zip(
        *((out, *torch.autograd.grad(out, (x, weight), grad)) for out in (actual, expected)), strict=True
    ):
        assert ours.shape == torchs.shape and (ours - torchs).abs().max() < 1e-4 * torchs.abs().max()


@pytest.mark.parametrize(
    "more", [{}, {"stride": 2}, {"dilation": 2}, {"groups": 2}, {"padding": 0}, {"padding": "same"}]
)
def test_a_convolution_gives_the_same_in_training(more):
    convolution, x = Conv1d(32, 32, 5, **{"padding": 2} | more), torch.randn(3, 32, 21)
    torch.testing.assert_close(convolution(x), torch.nn.Conv1d.forward(convolution, x), atol=1e-4, rtol=0)


def test_the_maximum_over_time_and_its_gradient():
    x = torch.randn(3, 5, 20).requires_grad_()
    assert torch.equal(time_max(x), x.amax(2))
    assert torch.equal(*(torch.autograd.grad(peak.square().sum(), x)[0] for peak in (time_max(x), x.amax(2))))


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_the_mean_over_time_and_its_gradient(dtype):
    torch.manual_seed(0)
    x, grad = torch.randn(3, 5, 37).to(dtype).requires_grad_(), torch.randn(3, 5)
    ours, plain = time_mean(x), x.float().mean(-1)
    torch.testing.assert_close(ours, plain)
    torch.testing.assert_close(*(torch.autograd.grad(mean, x, grad) for mean in (ours, plain)))
