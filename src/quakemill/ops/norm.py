"""A batch norm in training, a residual sum and a leaky ReLU as one operator: apart, they rival the convolutions."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from quakemill.ops.launch import as_array, check_shapes
from quakemill.ops.norm_kernels import (
    backward_terms,
    forward_terms,
    gradient_moments,
    moments,
    norm_backward,
    norm_forward,
)
from quakemill.ops.simd import LANES


def norm_fits(x: Tensor) -> bool:
    """Whether `norm_and_activate` takes this (batch, channels, length): a sequence must fill whole vectors."""
    batch, channels, length = x.shape
    whole = batch * length > 1 and channels * length % math.lcm(channels, LANES) == 0
    return whole and x.is_cpu and x.dtype in (torch.float32, torch.bfloat16)


def norm_and_activate(
    x: Tensor, weight: Tensor, bias: Tensor, eps: float, slope: float, skip: Tensor | None = None
) -> tuple[Tensor, np.ndarray]:
    """`leaky_relu(batch_norm(x) + skip, slope)` of (batch, channels, length), and the batch's mean and variance."""
    check_shapes(weight=(weight, x.shape[1:2]), bias=(bias, x.shape[1:2]), skip=(x if skip is None else skip, x.shape))
    return _FusedNorm.apply(x, None if skip is None else skip.to(x.dtype), weight, bias, eps, slope)


# Views and small arrays are NumPy's here, because each call to PyTorch costs several times as much.
def _rows(x: Tensor) -> np.ndarray:
    """A view if the channels are adjacent in memory, and otherwise a copy."""
    steps = np.ascontiguousarray(as_array(x).transpose(0, 2, 1))
    return steps.reshape(len(steps), -1, math.lcm(steps.shape[2], LANES))


def _empty_like(x: Tensor) -> Tensor:
    _, channels, length = x.shape
    return torch.empty_strided(x.shape, (channels * length, 1, channels), dtype=x.dtype)


class _FusedNorm(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, x: Tensor, skip: Tensor | None, weight: Tensor, bias: Tensor, eps: float, slope: float
    ) -> tuple[Tensor, np.ndarray]:
        rows, out, (batch, channels, length) = _rows(x), _empty_like(x), x.shape
        sums, leak = np.empty((batch, 2, rows.shape[2]), np.float32), np.array([slope], np.float32)
        centre = x.select(2, length // 2).float().mean(0).numpy()  # near the mean, so that the variance does not cancel
        moments(rows, np.concatenate([centre] * (rows.shape[2] // channels)), sums)
        statistics, terms = forward_terms(
            sums, batch * length, centre, weight.float().numpy(), bias.float().numpy(), eps
        )
        norm_forward(rows, rows[:0] if skip is None else _rows(skip), leak, terms, _rows(out))
        ctx.save_for_backward(x, out)
        ctx.has_skip, ctx.constants = skip is not None, (leak, statistics, terms[0])
        return out, statistics[:2]

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor, _: None) -> tuple[Tensor | None, ...]:
        (x, out), (leak, statistics, mean) = ctx.saved_tensors, ctx.constants
        rows = _rows(x)
        given, sums = (rows, _rows(out), _rows(grad_out), leak), np.empty((len(rows), 2, rows.shape[2]), np.float32)
        gradient_moments(*given, mean, sums)
        grad_weight, grad_bias, terms = backward_terms(sums, len(rows) * x.shape[2], statistics)
        grad_x, grad_skip = _empty_like(x), _empty_like(x) if ctx.has_skip else None
        norm_backward(*given, terms, _rows(grad_x), rows[:0] if grad_skip is None else _rows(grad_skip))
        return grad_x, grad_skip, torch.from_numpy(grad_weight), torch.from_numpy(grad_bias), None, None
