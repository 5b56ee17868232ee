"""The selective scan of Mamba (Gu and Dao 2023), and the choice of implementation."""

import functools
import logging
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn import functional as F

from quakemill.ops.launch import (
    as_operand,
    check_shapes,
    kernels_support,
    storage_for,
    sum_over_batch,
    whole_vectors,
    without_padding,
)
from quakemill.ops.recording import is_recording
from quakemill.ops.scan_chunked import chunked_recurrence
from quakemill.ops.scan_kernels import CHUNK, scan_backward, scan_forward
from quakemill.ops.scan_mamba_ssm import scan_with_mamba_ssm
from quakemill.ops.scan_pairwise import pairwise_recurrence
from quakemill.ops.scan_trial import Scan, ScanKind, fault_in_trial
from quakemill.ops.scan_triton import scan_with_triton

logger = logging.getLogger(__name__)
# In order of preference: each GPU kernel's name, the package that it needs, and what to do if it fails.
_GPU_KERNELS = (
    ("mamba-ssm", "mamba_ssm", "Uninstall it, or build it for this torch as Quakemill's docs/cluster.md says."),
    ("triton", "triton", "It needs a C compiler and Python's headers on this node, and a GPU that it supports."),
)


def selective_scan(
    u: Tensor, delta: Tensor, A: Tensor, B: Tensor, C: Tensor, D: Tensor, z: Tensor, delta_bias: Tensor
) -> Tensor:
    """Run the gated recurrence from a zero state::

        dt[t]  = softplus(delta[t] + delta_bias)
        h[t]   = exp(dt[t] A) h[t - 1] + dt[t] u[t] B[t]
        out[t] = (h[t] . C[t] + D u[t]) silu(z[t])

    `u`, `delta`, `z` and the result are (batch, length, channels), `A` is (channels, state), `B` and `C`
    are (batch, length, state), `D` and `delta_bias` are (channels,). The arithmetic is in float32 or
    better and the result has the dtype of `u`. Only the reference has second derivatives.
    """
    if u.ndim != 3 or A.ndim != 2:
        raise ValueError(f"u must have 3 axes and A must have 2, got {u.ndim} and {A.ndim}")
    batch, length, channels = u.shape
    state = A.shape[1]
    check_shapes(
        delta=(delta, (batch, length, channels)),
        A=(A, (channels, state)),
        B=(B, (batch, length, state)),
        C=(C, (batch, length, state)),
        D=(D, (channels,)),
        z=(z, (batch, length, channels)),
        delta_bias=(delta_bias, (channels,)),
    )
    return _SCANS[choose_scan(u, A, delta, B, C, D, z, delta_bias)](u, delta, A, B, C, D, z, delta_bias)


def choose_scan(u: Tensor, A: Tensor, *others: Tensor) -> str:
    """Return the name of the implementation that `selective_scan` uses for inputs like these."""
    if is_recording():
        return "pairwise"
    if not u.numel() or torch.float64 in (x.dtype for x in (u, A, *others)):
        return "reference"
    if kernels_support(u, A, *others):
        return "numba"
    return _scan_for_gpu(ScanKind(u.device, u.dtype, *A.shape)) if u.is_cuda else "chunked"


@functools.cache
def _scan_for_gpu(kind: ScanKind) -> str:
    for name, package, cure in _GPU_KERNELS:
        if find_spec(package):
            if (fault := fault_in_trial(_SCANS[name], selective_scan_reference, kind)) is None:
                return name
            _warn_once(f"{name} is installed but unusable ({fault}), so another scan is used. {cure}")
    return "chunked"


@functools.cache
def _warn_once(message: str) -> None:
    logger.warning(message)


def selective_scan_reference(
    u: Tensor, delta: Tensor, A: Tensor, B: Tensor, C: Tensor, D: Tensor, z: Tensor, delta_bias: Tensor
) -> Tensor:
    """`selective_scan` one step at a time in plain PyTorch, for any device and dtype."""
    out_dtype = u.dtype
    dtype = torch.promote_types(out_dtype, torch.float32)
    u, delta, A, B, C, D, z, delta_bias = (x.to(dtype) for x in (u, delta, A, B, C, D, z, delta_bias))
    dt = F.softplus(delta + delta_bias)
    h = u.new_zeros(len(u), *A.shape)
    readouts = []
    for dt_t, drive_t, B_t, C_t in zip(*(x.unbind(1) for x in (dt, dt * u, B, C)), strict=True):
        h = torch.exp(dt_t[..., None] * A) * h + drive_t[..., None] * B_t[:, None]
        readouts.append((h * C_t[:, None]).sum(-1))
    y = torch.stack(readouts, dim=1) if readouts else torch.zeros_like(u)
    return ((y + D * u) * F.silu(z)).to(out_dtype)


def _scan_in_pytorch(recurrence: Callable[..., Tensor], *operands: Tensor) -> Tensor:
    """`selective_scan` in plain PyTorch and few operator calls, for any device."""
    out_dtype = operands[0].dtype
    u, delta, A, B, C, D, z, delta_bias = (x.to(torch.promote_types(out_dtype, torch.float32)) for x in operands)
    dt = F.softplus(delta + delta_bias)
    return ((recurrence(dt, dt * u, A, B, C) + D * u) * F.silu(z)).to(out_dtype)


def _scan_with_numba(
    u: Tensor, delta: Tensor, A: Tensor, B: Tensor, C: Tensor, D: Tensor, z: Tensor, delta_bias: Tensor
) -> Tensor:
    stored_u, delta, z = (as_operand(x, storage_for(u)) for x in (u, delta, z))
    operands = (stored_u, delta, as_operand(A.T), B.float(), C.float(), as_operand(D), z, as_operand(delta_bias))
    needs_backward = torch.is_grad_enabled() and any(x.requires_grad for x in operands)
    return without_padding(_FusedScan.apply(needs_backward, *operands), u.shape[2]).to(u.dtype)


selective_scan_chunked = functools.partial(_scan_in_pytorch, chunked_recurrence)
_SCANS: dict[str, Scan] = {
    "reference": selective_scan_reference,
    "numba": _scan_with_numba,
    "mamba-ssm": scan_with_mamba_ssm,
    "triton": scan_with_triton,
    "chunked": selective_scan_chunked,
    "pairwise": functools.partial(_scan_in_pytorch, pairwise_recurrence),
}


class _FusedScan(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, needs_backward: bool, *operands: Tensor) -> Tensor:
        u, _, A, *_ = operands
        batch, length, _ = u.shape
        out = u.new_empty(u.shape)
        checkpoints = A.new_empty(batch, -(-length // CHUNK) if needs_backward else 1, *A.shape)
        checkpoints[:, 0] = 0
        scan_forward(*operands, out, checkpoints)
        ctx.save_for_backward(*operands, checkpoints)
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor) -> tuple[Tensor | None, ...]:
        saved = ctx.saved_tensors
        u, _, A, *_ = saved
        batch, length, channels = u.shape
        state = len(A)
        grad_u, grad_delta, grad_z = (u.new_empty(u.shape) for _ in range(3))
        grad_B, grad_C = (A.new_empty(batch, length, whole_vectors(state)) for _ in range(2))
        grad_A, grad_state = (A.new_zeros(batch, state, channels) for _ in range(2))
        grad_D, grad_bias = (A.new_zeros(batch, channels) for _ in range(2))
        grads = (grad_u, grad_delta, grad_A, grad_B, grad_C, grad_D, grad_z, grad_bias)
        scan_backward(*saved, as_operand(grad_out, u.dtype), *grads, grad_state)
        return (
            None,
            grad_u,
            grad_delta,
            sum_over_batch(grad_A),
            grad_B[..., :state],
            grad_C[..., :state],
            sum_over_batch(grad_D),
            grad_z,
            sum_over_batch(grad_bias),
        )
