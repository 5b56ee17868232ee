"""Try a GPU's scan against the reference before trusting it.

A kernel that was built for another torch or another GPU installs cleanly, and fails only when it is used.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

Scan = Callable[..., Tensor]
_BATCH, _LENGTH = 2, 37  # several chunks, and a last one that is not full


class ScanKind(NamedTuple):
    """What a kernel is compiled for."""

    device: torch.device
    dtype: torch.dtype
    channels: int
    state: int


def fault_in_trial(scan: Scan, reference: Scan, kind: ScanKind) -> str | None:
    """Return why ``scan`` cannot be used, or None if its output and gradients are those of ``reference``."""
    try:
        with torch.inference_mode(False), torch.enable_grad():
            actual, expected = (output_and_gradients(one, *trial_inputs(kind)) for one in (scan, reference))
    except Exception as error:  # a broken extension or compiler can raise anything
        return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
    tolerance = max(1e-3, 8 * torch.finfo(kind.dtype).eps)
    pairs = zip(actual, expected, strict=True)
    if all((ours - right).abs().max() <= tolerance * right.abs().max() for ours, right in pairs):
        return None
    return "its results differ from the reference"


def trial_inputs(kind: ScanKind, batch: int = _BATCH, length: int = _LENGTH) -> tuple[list[Tensor], Tensor]:
    """Return the arguments of a scan and a gradient for its output. They are the same each time."""
    generator = torch.Generator().manual_seed(0)  # its own, so that a training's random numbers stay as they are

    def draw(*shape: int) -> Tensor:
        return torch.randn(shape, generator=generator).to(kind.device)

    u, delta, z, grad_out = (draw(batch, length, kind.channels).to(kind.dtype) for _ in range(4))
    B, C = (draw(batch, length, kind.state).to(kind.dtype) for _ in range(2))
    A, D, delta_bias = -draw(kind.channels, kind.state).exp(), draw(kind.channels), draw(kind.channels) - 2
    return [x.requires_grad_() for x in (u, delta, A, B, C, D, z, delta_bias)], grad_out


def output_and_gradients(scan: Scan, inputs: list[Tensor], grad_out: Tensor) -> list[Tensor]:
    """Return a scan's output, and then the gradient of each input, in float32."""
    out = scan(*inputs)
    return [x.detach().float() for x in (out, *torch.autograd.grad(out, inputs, grad_out))]
