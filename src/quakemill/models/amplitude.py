"""Normalise a window without losing its amplitude, which is what magnitude measures."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from quakemill.ops.recording import is_recording
from quakemill.signal.constants import DEAD_DECADES
from quakemill.signal.kernels import standardise

_SILENCE = 1e-30


def normalise(windows: Tensor, norm: str) -> tuple[Tensor, Tensor]:
    """Centre and scale each channel of (batch, 3, time); also give log10 of the scales, (batch, 3).

    A dead channel's scale is floored, so it stays near 0 instead of being blown up into noise.
    """
    if is_recording() or norm != "std" or windows.requires_grad or not windows.is_cpu or windows.dtype != torch.float32:
        return normalise_reference(windows, norm)
    out, scale = windows.new_empty(windows.shape), windows.new_empty(windows.shape[:2])
    standardise(windows.contiguous().numpy(), 1e-6 * _SILENCE, 10**-DEAD_DECADES, out.numpy(), scale.numpy())
    return out, scale.log10()


def normalise_reference(windows: Tensor, norm: str) -> tuple[Tensor, Tensor]:
    """The same in plain PyTorch, for any device, and with a gradient."""
    centred = windows - windows.mean(-1, keepdim=True)
    scale = centred.abs().amax(-1).clamp_min(_SILENCE)
    if norm == "std":  # relative to the peak, so that no unit overflows float32 when squared
        scale = scale * (centred / scale[..., None]).square().mean(-1).clamp_min(1e-12).sqrt()
    scale = torch.maximum(scale, scale.amax(-1, keepdim=True) * 10**-DEAD_DECADES)
    return centred / scale[..., None], scale.log10()


class Scale(NamedTuple):
    """What a head is told of the amplitude: inputs (batch, 0 or 3), and a level (batch,) to correct."""

    features: Tensor
    level: Tensor


class Amplitude(nn.Module):
    """The ``amplitude`` option: turn log scales into what a head gets."""

    offset: Tensor
    centre: Tensor

    def __init__(self, mode: str) -> None:
        super().__init__()
        self.mode = mode
        self.width = 0 if mode == "none" else 3
        self.register_buffer("offset", torch.zeros(()))
        self.register_buffer("centre", torch.zeros(()))

    def fit(self, log_scale: Tensor, magnitude: Tensor) -> None:
        """Centre inputs and outputs on the training data. A log scale near -7 would swamp a narrow head."""
        loudest = log_scale.amax(-1)
        self.centre.copy_(loudest.mean())
        self.offset.copy_((magnitude - loudest if self.mode == "anchor" else magnitude).mean())

    def forward(self, log_scale: Tensor) -> Scale:
        if self.mode == "anchor":
            loudest = log_scale.amax(-1)
            return Scale(log_scale - loudest[:, None], loudest + self.offset)
        return Scale((log_scale - self.centre)[:, : self.width], self.offset.expand(log_scale.shape[0]))
