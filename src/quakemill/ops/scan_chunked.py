"""The selective scan in plain PyTorch, in few operator calls: what a GPU runs if no kernel works on it.

A sequence is cut into chunks that are stepped through side by side, so the calls grow with the square root of its
length. Decays are only ever multiplied. A form that divides by their product would overflow under strong decay.
"""

import math
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn import functional as F


def chunked_recurrence(dt: Tensor, drive: Tensor, A: Tensor, B: Tensor, C: Tensor) -> Tensor:
    """``h[t] . C[t]``, where ``h[t] = exp(dt[t] A) h[t - 1] + drive[t] B[t]``. Shapes are as in `selective_scan`."""
    length = dt.shape[1]
    chunk = math.ceil(math.sqrt(length / 2))  # each chunk is walked twice, and the row of chunks once
    dt, drive, B, C = (F.pad(x, (0, 0, 0, -length % chunk)) for x in (dt, drive, B, C))
    return _Recurrence.apply(chunk, dt, drive, A, B, C)[:, :length]


def _decay(dt: Tensor, A: Tensor) -> Tensor:
    return (dt[..., None] * A).exp_()


def _accumulate(states: Tensor, decay: Tensor, dt: Tensor, A: Tensor, chunk: int, reverse: bool = False) -> None:
    """In place, ``states[t] += decay[t] * states[t - 1]``; with ``reverse``, from ``states[t + 1]``.

    ``states`` and ``decay`` are (batch, length, channels, state), and ``decay`` is ``_decay(dt, A)``.
    """
    order = slice(None, None, -1 if reverse else 1)
    steps, decays = (x.unflatten(1, (-1, chunk)).unbind(2)[order] for x in (states, decay))

    # What each chunk would end on if it started from nothing.
    ends = steps[0].clone()
    for step, factor in zip(steps[1:], decays[1:], strict=True):
        torch.addcmul(step, factor, ends, out=ends)

    # What each chunk really starts from.
    starts = torch.zeros_like(ends)
    over_chunk = _decay(dt.unflatten(1, (-1, chunk)).sum(2), A)
    start, end, across = (x.unbind(1)[order] for x in (starts, ends, over_chunk))
    for number in range(len(start) - 1):
        torch.addcmul(end[number], across[number], start[number], out=start[number + 1])

    previous = starts
    for step, factor in zip(steps, decays, strict=True):
        previous = step.addcmul_(factor, previous)


class _Recurrence(torch.autograd.Function):
    """Keeps only its inputs. The backward pass computes the states again, and holds three tensors of their size."""

    @staticmethod
    def forward(ctx: Any, chunk: int, dt: Tensor, drive: Tensor, A: Tensor, B: Tensor, C: Tensor) -> Tensor:
        ctx.save_for_backward(dt, drive, A, B, C)
        ctx.chunk = chunk
        states = drive[..., None] * B[:, :, None]
        _accumulate(states, _decay(dt, A), dt, A, chunk)
        return states.mul_(C[:, :, None]).sum(3)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor) -> tuple[Tensor | None, ...]:
        dt, drive, A, B, C = ctx.saved_tensors
        # One step longer, since a step's gradient comes back through the decay of the step after it.
        longer_dt = F.pad(dt, (0, 0, 0, 1))
        longer_decay = _decay(longer_dt, A)
        decay = longer_decay[:, :-1]
        states = drive[..., None] * B[:, :, None]
        _accumulate(states, decay, dt, A, ctx.chunk)
        grad_C = (states * grad_out[..., None]).sum(2)

        grad_states = grad_out[..., None] * C[:, :, None]
        _accumulate(grad_states, longer_decay[:, 1:], longer_dt[:, 1:], A, ctx.chunk, reverse=True)

        grad_exponent = decay.mul_(grad_states)
        grad_exponent[:, 1:].mul_(states[:, :-1])
        grad_exponent[:, 0].zero_()
        scratch = states  # they are not needed again
        grad_dt = torch.mul(grad_exponent, A, out=scratch).sum(3)
        grad_A = torch.mul(grad_exponent, dt[..., None], out=scratch).sum((0, 1))
        grad_drive = torch.mul(grad_states, B[:, :, None], out=scratch).sum(3)
        grad_B = torch.mul(grad_states, drive[..., None], out=scratch).sum(2)
        return None, grad_dt, grad_drive, grad_A, grad_B, grad_C
