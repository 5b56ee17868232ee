"""The selective scan on Quakemill's own Triton kernels. Triton comes with every CUDA build of torch on Linux."""

from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

_THREADS_IN_WARP = 32
_MOST_WARPS = 8  # the backward kernel needs nearly all the registers that this many warps can have


class Tile(NamedTuple):
    """How much of the states one program holds at a time. Each size is a power of two."""

    steps: int
    channels: int
    state: int

    @classmethod
    def for_state(cls, state: int) -> "Tile":
        """Give each thread one entry of the state, so that stepping through time needs no exchange between threads."""
        padded = 1 << (state - 1).bit_length()
        return cls(16, min(max(_MOST_WARPS * _THREADS_IN_WARP // padded, 4), 32), padded)

    def constants(self, channels: int, state: int) -> dict[str, int]:
        """Return the arguments that a kernel is compiled for."""
        sizes = {f"TILE_{name.upper()}": size for name, size in self._asdict().items()}
        return {"CHANNELS": channels, "STATE": state} | sizes

    def options(self) -> dict[str, Any]:
        """Return the options of Triton's compiler."""
        warps = min(max(self.channels * self.state // _THREADS_IN_WARP, 1), _MOST_WARPS)
        return {"num_warps": warps, "enable_fp_fusion": True}


def scan_with_triton(
    u: Tensor,
    delta: Tensor,
    A: Tensor,
    B: Tensor,
    C: Tensor,
    D: Tensor,
    z: Tensor,
    delta_bias: Tensor,
    tile: Tile | None = None,
) -> Tensor:
    """Compute `selective_scan` in one kernel. ``tile`` is for trying other sizes than the default."""
    # With one layout and one set of types, the kernel that runs is the one that was checked at first use.
    u, delta, B, C, z = (x.to(u.dtype).contiguous() for x in (u, delta, B, C, z))
    A, D, delta_bias = (x.float().contiguous() for x in (A, D, delta_bias))
    return _TritonScan.apply(tile or Tile.for_state(A.shape[1]), u, delta, A, B, C, D, z, delta_bias)


def _launch(kernel: Any, tile: Tile, *tensors: Tensor) -> None:
    u, _, A, *_ = tensors
    (batch, length, channels), state = u.shape, A.shape[1]
    grid = (batch, -(-channels // tile.channels))
    with torch.cuda.device_of(u):  # Triton launches on the current GPU, wherever the tensors are
        kernel[grid](*tensors, length, **tile.constants(channels, state), **tile.options())


class _TritonScan(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, tile: Tile, *inputs: Tensor) -> Tensor:
        from quakemill.ops.scan_triton_kernels import scan_forward

        u, _, A, *_ = inputs
        out, checkpoints = torch.empty_like(u), A.new_empty(len(u), -(-u.shape[1] // tile.steps), *A.shape)
        _launch(scan_forward, tile, *inputs, out, checkpoints)
        ctx.save_for_backward(*inputs, checkpoints)
        ctx.tile = tile
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor) -> tuple[Tensor | None, ...]:
        from quakemill.ops.scan_triton_kernels import scan_backward

        saved = ctx.saved_tensors
        u, _, A, B, *_ = saved
        channels, state = A.shape
        grad_u, grad_delta, grad_z = (torch.empty_like(u) for _ in range(3))
        by_block = A.new_empty(-(-channels // ctx.tile.channels), 2, *B.shape)
        by_sequence = A.new_empty(len(u), channels * (state + 2))
        gradients = (grad_u, grad_delta, grad_z, by_block, by_sequence)
        _launch(scan_backward, ctx.tile, *saved, grad_out.contiguous(), *gradients)
        grad_B, grad_C = by_block.sum(0).to(B.dtype)
        grad_A, grad_D, grad_bias = by_sequence.sum(0).split([channels * state, channels, channels])
        return None, grad_u, grad_delta, grad_A.view(A.shape), grad_B, grad_C, grad_D, grad_z, grad_bias
