"""A convolution for training that needs fewer multiplications (Winograd 1980; Lavin and Gray 2016).

A convolution is a product of polynomials, which can be found from their values at a few points. So each tile of four
outputs costs one product of matrices for each point: 10 for a kernel of 7 taps, where the plain way needs 28.
The result is exact to about 1e-5 of the tile's largest value.
"""

import functools
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn import functional as F

from quakemill.ops.launch import HAS_X86_VECTORS, as_operand, sum_over_batch
from quakemill.ops.simd import LANES
from quakemill.ops.winograd_kernels import SEQUENCES_PER_GROUP, TILE, convolve, weight_gradients

_TAPS = (3, 5, 7)  # with more, rounding errors grow quickly
# With fewer, the way to the points and back costs more than it saves. With more, they fall out of the cache.
_FEWEST_WEIGHTS, _MOST_WEIGHTS = 1500, 2**15


def winograd_fits(x: Tensor, weight: Tensor, stride: int) -> bool:
    """Whether `winograd_conv` is the quicker way for these arguments."""
    outputs, inputs, taps = weight.shape
    in_float32 = x.is_cpu and x.dtype == weight.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
    whole_vectors = inputs * stride % LANES == outputs % LANES == 0
    suits = taps in _TAPS and _FEWEST_WEIGHTS <= weight.numel() <= _MOST_WEIGHTS
    return HAS_X86_VECTORS and in_float32 and whole_vectors and suits and x.shape[2:] == (inputs,) and x.numel() > 0


def winograd_conv(x: Tensor, weight: Tensor, stride: int) -> Tensor:
    """`F.conv1d` with padding of half the kernel and no bias, but of (batch, length, channels)."""
    half = weight.shape[2] // 2
    # With a stride, that many steps count as one step of more channels.
    before = -(-half // stride)
    taps = F.pad(weight, (before * stride - half, -(half + 1) % stride)).permute(2, 1, 0)
    if lacking := -x.shape[1] % stride:
        x = F.pad(x, (0, 0, 0, lacking))
    channels = stride * x.shape[2]
    return _Winograd.apply(x.reshape(len(x), -1, channels), taps.reshape(-1, channels, len(weight)), before)


@functools.cache
def _matrices(taps: int) -> tuple[Tensor, ...]:
    """What takes a tile's inputs, the taps, and a tile's outputs to the points."""
    count = TILE + taps - 1
    # Points at equal angles, infinity among them, keep the rounding errors small.
    angles = np.pi * np.arange(count)[:, None] / count

    def values(terms: int) -> np.ndarray:
        return np.sin(angles) ** np.arange(terms) * np.cos(angles) ** np.arange(terms)[::-1]

    matrices = np.linalg.inv(values(count)).T, values(taps), values(TILE)
    return tuple(torch.from_numpy(matrix).float() for matrix in matrices)


def _convolved(x: Tensor, taps: Tensor, before: int) -> Tensor:
    of_input, of_taps, of_output = _matrices(len(taps))
    out = x.new_empty(*x.shape[:2], taps.shape[2])
    convolve(x, torch.tensordot(of_taps, taps, 1), of_input, of_output, x.new_tensor([before]), out)
    return out


class _Winograd(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, taps: Tensor, before: int) -> Tensor:
        """`taps` is (taps, inputs, outputs), and the first `before` of them see the past."""
        ctx.save_for_backward(x := as_operand(x), taps)
        ctx.before = before
        return _convolved(x, taps, before)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor) -> tuple[Tensor | None, Tensor | None, None]:
        (x, taps), grad_out = ctx.saved_tensors, as_operand(grad_out)
        grad_x = grad_taps = None
        if ctx.needs_input_grad[0]:
            grad_x = _convolved(grad_out, taps.flip(0).mT, len(taps) - 1 - ctx.before)
        if ctx.needs_input_grad[1]:
            of_input, of_taps, of_output = _matrices(len(taps))
            sums = x.new_empty(-(-len(x) // SEQUENCES_PER_GROUP), len(of_taps), *taps.shape[1:])
            weight_gradients(sums, x, grad_out, of_input, of_output, x.new_tensor([ctx.before]))
            grad_taps = torch.tensordot(of_taps.T, sum_over_batch(sums), 1)
        return grad_x, grad_taps, None
