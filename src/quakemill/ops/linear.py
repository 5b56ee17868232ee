"""A linear map for many rows and few features, a shape at which PyTorch's BLAS can be slow."""

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn import functional as F

from quakemill.ops.launch import HAS_X86_VECTORS, as_operand, has_quick_bfloat16, kernels_support, sum_over_batch
from quakemill.ops.linear_kernels import ROWS_PER_GROUP, multiply_groups, multiply_rows
from quakemill.ops.simd import LANES

_MAX_WEIGHTS = 2**15  # the kernel does no cache blocking of the weight


def narrow_linear(x: Tensor, weight: Tensor) -> Tensor:
    """`F.linear` without a bias: `x` is (..., inputs), `weight` is (outputs, inputs).

    Where the kernel applies, it computes in float32 and returns the dtype of `x`, even under autocast.
    """
    if x.is_cpu and x.dtype == torch.bfloat16 and has_quick_bfloat16():  # goes to oneDNN, which is not slow
        return F.linear(x, weight.to(x.dtype))
    is_narrow = weight.ndim == 2 and weight.shape[1:] == x.shape[-1:] and 0 < weight.numel() <= _MAX_WEIGHTS
    if not (HAS_X86_VECTORS and is_narrow and kernels_support(x, weight)):
        return F.linear(x, weight)
    out = _NarrowLinear.apply(x.reshape(-1, x.shape[-1]).float(), weight.float())
    return out.view(*x.shape[:-1], len(weight)).to(x.dtype)


def _as_right_factor(matrix: Tensor) -> Tensor:
    return matrix.contiguous() if matrix.shape[1] >= LANES else as_operand(matrix)


def _product(left: Tensor, right: Tensor) -> Tensor:
    """left (rows, k) @ right (k, n)."""
    padded = _as_right_factor(right)
    out = left.new_empty(len(left), padded.shape[1])
    multiply_rows(out, left, padded)
    return out[:, : right.shape[1]].contiguous()


def _product_over_rows(left: Tensor, right: Tensor) -> Tensor:
    """left (rows, m).T @ right (rows, n)."""
    padded = _as_right_factor(right)
    partial_sums = left.new_empty(-(-len(left) // ROWS_PER_GROUP), left.shape[1], padded.shape[1])
    multiply_groups(partial_sums, left.T, padded)
    return sum_over_batch(partial_sums)[:, : right.shape[1]]


class _NarrowLinear(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor) -> Tensor:
        ctx.save_for_backward(x, weight)
        # Detached because autograd forbids in-place changes to a view made inside a Function.
        return _product(x, weight.T).detach()

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor) -> tuple[Tensor | None, Tensor | None]:
        x, weight = ctx.saved_tensors
        grad_x = _product(grad_out, weight) if ctx.needs_input_grad[0] else None
        if not ctx.needs_input_grad[1]:
            return grad_x, None
        # The wider side goes along the vectors, where a narrow one would need padding.
        if x.shape[1] >= grad_out.shape[1]:
            return grad_x, _product_over_rows(grad_out, x)
        return grad_x, _product_over_rows(x, grad_out).T
