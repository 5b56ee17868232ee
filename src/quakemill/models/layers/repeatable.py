"""Interpolation and attention whose gradients are the same in every run, on a GPU too.

CUDA's own kernels for these add up a gradient in whatever order their threads finish. A resumed training would
then end with other weights than an unbroken one.
"""

from contextlib import AbstractContextManager, nullcontext

import torch
from torch import Tensor
from torch.nn import functional as F
from torch.nn.attention import SDPBackend, sdpa_kernel


def _learns_on_gpu(x: Tensor) -> bool:
    return x.requires_grad and not x.is_cpu


def interpolate_linearly(x: Tensor, length: int) -> Tensor:
    """Stretch (batch, channels, steps) to ``length`` steps, as ``F.interpolate`` does in its linear mode."""
    if not _learns_on_gpu(x):
        return F.interpolate(x, length, mode="linear")
    steps = x.shape[-1]
    place = ((torch.arange(length, device=x.device) + 0.5) * (steps / length) - 0.5).clamp(0, steps - 1)
    before, after = (x.float().index_select(-1, index.long()) for index in (place.floor(), place.ceil()))
    return torch.lerp(before, after, place.frac())


def repeatable_attention(tokens: Tensor) -> AbstractContextManager[object]:
    """Within this, attention over ``tokens`` is not fused. That holds all its weights, so it is for short sequences."""
    return sdpa_kernel(SDPBackend.MATH) if _learns_on_gpu(tokens) else nullcontext()
