"""A batch norm in training, a residual sum and a leaky ReLU as one operator: apart, they rival the convolutions."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from quakemill.ops.launch import check_shapes
from quakemill.ops.norm_kernels import gradient_moments, moments, norm_backward, norm_forward
from quakemill.ops.simd import LANES


def norm_fits(x: Tensor) -> bool:
    """Whether `norm_and_activate` takes this (batch, length, channels): a sequence must fill whole vectors."""
    whole = x.numel() > x.shape[2] and x[0].numel() % math.lcm(x.shape[2], LANES) == 0
    return whole and x.device.type == "cpu" and x.dtype in (torch.float32, torch.bfloat16)


def norm_and_activate(
    x: Tensor, weight: Tensor, bias: Tensor, eps: float, slope: float, skip: Tensor | None = None
) -> tuple[Tensor, Tensor, Tensor]:
    """`leaky_relu(batch_norm(x) + skip, slope)` of (batch, length, channels), with the batch's mean and variance."""
    check_shapes(weight=(weight, x.shape[2:]), bias=(bias, x.shape[2:]), skip=(x if skip is None else skip, x.shape))
    return _FusedNorm.apply(x, x[:0].detach() if skip is None else skip.to(x.dtype), weight, bias, eps, slope)


def _rows(x: Tensor) -> Tensor:
    width = math.lcm(x.shape[2], LANES)
    return x.contiguous().view(len(x), x.shape[1] * x.shape[2] // width, width)


# The arithmetic on a value a channel is NumPy's, whose calls cost a fraction of PyTorch's.
def _along(rows: Tensor, *per_channel: np.ndarray) -> Tensor:
    copies = rows.shape[2] // len(per_channel[0])
    return torch.from_numpy(np.hstack([np.array(per_channel, np.float32)] * copies))


def _channel_sums(sums: Tensor, channels: int) -> np.ndarray:
    return sums.numpy().reshape(len(sums), 2, -1, channels).sum((0, 2), float)


class _FusedNorm(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, x: Tensor, skip: Tensor, weight: Tensor, bias: Tensor, eps: float, slope: float
    ) -> tuple[Tensor, Tensor, Tensor]:
        rows, count = _rows(x), x.shape[0] * x.shape[1]
        out, sums = torch.empty_like(rows), torch.empty(len(x), 2, rows.shape[2])
        centre = x[:, x.shape[1] // 2].float().mean(0).numpy()  # near the mean, so that the variance does not cancel
        moments(rows, _along(rows, centre)[0], sums)
        with np.errstate(all="ignore"):  # a run that diverges is the trainer's to report
            first, second = _channel_sums(sums, x.shape[2]) / count
            mean, variance = centre + first, np.maximum(second - first**2, 0)
            inverse = 1 / np.sqrt(variance + eps)
            gain = weight.double().numpy() * inverse
            terms = _along(rows, mean, gain, bias.double().numpy())
        leak = torch.full((1,), slope, dtype=torch.float32)
        norm_forward(rows, _rows(skip), leak, terms, out)
        ctx.save_for_backward(rows, result := out.view(x.shape), leak, terms)
        ctx.has_skip, ctx.per_channel = len(skip) > 0, (mean, inverse, gain)
        statistics = torch.from_numpy(mean), torch.from_numpy(variance)
        ctx.mark_non_differentiable(*statistics)
        return result, *statistics

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor, *_: Tensor) -> tuple[Tensor | None, ...]:
        (rows, out, leak, forward_terms), (mean, inverse, gain) = ctx.saved_tensors, ctx.per_channel
        shape, count = out.shape, out.shape[0] * out.shape[1]
        given, sums = (rows, _rows(out), _rows(grad_out), leak), torch.empty(len(rows), 2, rows.shape[2])
        gradient_moments(*given, forward_terms[0], sums)
        with np.errstate(all="ignore"):
            grad_bias, with_input = _channel_sums(sums, shape[2])
            terms = _along(rows, mean, gain, grad_bias / count, with_input * inverse**2 / count)
            grad_weight = with_input * inverse
        grad_x, grad_skip = torch.empty_like(rows), torch.empty_like(rows if ctx.has_skip else rows[:0])
        norm_backward(*given, terms, grad_x, grad_skip)
        return (
            grad_x.view(shape),
            grad_skip.view(shape) if ctx.has_skip else None,
            torch.from_numpy(grad_weight),
            torch.from_numpy(grad_bias),
            None,
            None,
        )
