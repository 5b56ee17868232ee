"""Mamba's causal depthwise convolution and the SiLU after it, with channels last."""

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn import functional as F

from quakemill.ops.conv_kernels import conv_backward, conv_forward
from quakemill.ops.launch import as_operand, check_shapes, kernels_support, storage_for, sum_over_batch, without_padding


def causal_conv_silu(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """Filter each channel over its present and past steps, then apply SiLU.

    `x` and the result are (batch, length, channels), `bias` is (channels,), and `weight` is
    (channels, width) with the tap of the present step last, as in a left-padded `nn.Conv1d`.
    """
    if x.ndim != 3 or weight.ndim != 2:
        raise ValueError(f"x must have 3 axes and weight must have 2, got {x.ndim} and {weight.ndim}")
    channels = x.shape[2]
    check_shapes(weight=(weight, (channels, weight.shape[1])), bias=(bias, (channels,)))
    if not kernels_support(x, weight, bias):
        return causal_conv_silu_reference(x, weight, bias)
    out = _FusedConv.apply(as_operand(x, storage_for(x)), as_operand(weight.flip(1).T), as_operand(bias))
    return without_padding(out, channels).to(x.dtype)


def causal_conv_silu_reference(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """`causal_conv_silu` in plain PyTorch, for any device and dtype."""
    channels, width = weight.shape
    return F.silu(F.conv1d(F.pad(x.mT, (width - 1, 0)), weight[:, None], bias, groups=channels)).mT


class _FusedConv(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, taps: Tensor, bias: Tensor) -> Tensor:
        out = x.new_empty(x.shape)
        conv_forward(x, taps, bias, out)
        ctx.save_for_backward(x, taps, bias)
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        x, taps, bias = ctx.saved_tensors
        grad_x = x.new_empty(x.shape)
        grad_taps, grad_bias = taps.new_zeros(len(x), *taps.shape), bias.new_zeros(len(x), *bias.shape)
        conv_backward(x, taps, bias, as_operand(grad_out, x.dtype), grad_x, grad_taps, grad_bias)
        return grad_x, sum_over_batch(grad_taps), sum_over_batch(grad_bias)
