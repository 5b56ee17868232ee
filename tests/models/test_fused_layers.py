"""Fused layers and the compiled z-score, held to plain PyTorch."""

import pytest
import torch

from quakemill.models.amplitude import normalise, normalise_reference
from quakemill.models.layers.channels_last import Conv1d, time_max, time_mean, upsample


@pytest.fixture(autouse=True)
def seed():
    torch.manual_seed(0)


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


@pytest.mark.parametrize(
    "more", [{}, {"stride": 2}, {"dilation": 2}, {"groups": 2}, {"padding": 0}, {"padding": "same"}]
)
def test_a_convolution_with_channels_last_is_torchs(more):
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
