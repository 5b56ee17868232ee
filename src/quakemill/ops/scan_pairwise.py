"""The selective scan without a loop over time or an operator in place, for a graph that is traced or exported."""

import torch
from torch import Tensor
from torch.nn import functional as F


def pairwise_recurrence(dt: Tensor, drive: Tensor, A: Tensor, B: Tensor, C: Tensor) -> Tensor:
    """Return what `chunked_recurrence` does, in a number of operators that grows with the log of the length."""
    states = _states(torch.exp(dt[..., None] * A), drive[..., None] * B[:, :, None], int(dt.shape[1]))
    return (states @ C[..., None])[..., 0]


def _states(decay: Tensor, drive: Tensor, length: int) -> Tensor:
    """Solve ``h[t] = decay[t] h[t - 1] + drive[t]``: two steps make one, and the rest is half as long."""
    if length <= 1:
        return drive
    half = (length + 1) // 2
    # The sizes are constants, so that a trace that is given another length fails.
    (first_decay, second_decay), (first_drive, second_drive) = (
        F.pad(x, (0, 0, 0, 0, 0, length % 2)).unflatten(1, (half, 2)).unbind(2) for x in (decay, drive)
    )
    second = _states(first_decay * second_decay, first_drive * second_decay + second_drive, half)
    first = first_drive + first_decay * F.pad(second[:, :-1], (0, 0, 0, 0, 1, 0))
    return torch.stack([first, second], 2).flatten(1, 2)[:, :length]
