"""The forward process of a DDPM (Ho et al. 2020), and DDIM sampling (Song et al. 2021). Steps count from 0."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

STEPS = 1000
_KEPT = torch.cumprod(1 - torch.linspace(1e-4, 0.02, STEPS, dtype=torch.float64), 0)


def levels(step: Tensor) -> tuple[Tensor, Tensor]:
    """How much of the signal and of the noise a step holds, each (batch, 1, 1). Their squares add up to 1."""
    kept = _KEPT[step.cpu()].view(-1, 1, 1)
    return kept.sqrt().float().to(step.device), (1 - kept).sqrt().float().to(step.device)


def add_noise(clean: Tensor, step: Tensor, noise: Tensor) -> Tensor:
    signal, spread = levels(step)
    return signal * clean + spread * noise


def sampling_steps(count: int) -> list[int]:
    """From the last step to the first, closer together near the end, where the quiet before P takes shape."""
    order = np.arange(count)
    return (order + np.round((STEPS - count) * (order / (count - 1)) ** 2).astype(int))[::-1].tolist()


@torch.no_grad()
def sample(predict_noise: Callable[[Tensor, Tensor], Tensor], noise: Tensor, count: int = 50) -> Tensor:
    """Follow the deterministic path from ``noise`` (batch, channels, time) to clean samples."""
    clean = None
    for number in sampling_steps(count):
        step = torch.full((len(noise),), number, device=noise.device)
        x = noise if clean is None else add_noise(clean, step, noise)
        noise, (signal, spread) = predict_noise(x, step), levels(step)
        clean = (x - spread * noise) / signal
    assert clean is not None
    return clean
