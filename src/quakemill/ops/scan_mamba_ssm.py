"""The selective scan on mamba-ssm's CUDA kernel, if that is installed and gives the right numbers."""

import functools
import importlib.util
import logging
from collections.abc import Callable

import torch
from torch import Tensor

logger = logging.getLogger(__name__)


def scan_with_mamba_ssm(
    u: Tensor, delta: Tensor, A: Tensor, B: Tensor, C: Tensor, D: Tensor, z: Tensor, delta_bias: Tensor
) -> Tensor:
    from mamba_ssm.ops.selective_scan_interface import selective_scan_fn

    # It wants time last, one dtype for the sequences and float32 parameters.
    u, delta, B, C, z = (x.to(u.dtype).mT for x in (u, delta, B, C, z))
    out = selective_scan_fn(
        u, delta, A.float(), B, C, D.float(), z=z, delta_bias=delta_bias.float(), delta_softplus=True
    )
    return out.mT


@functools.cache
def mamba_ssm_works(device: torch.device, dtype: torch.dtype, reference: Callable[..., Tensor]) -> bool:
    """Tried once: a build for another torch or another GPU installs cleanly, and fails only when it is used."""
    if importlib.util.find_spec("mamba_ssm") is None:
        return False
    try:
        with torch.inference_mode(False), torch.enable_grad():
            actual, expected = (_small_trial(scan, device, dtype) for scan in (scan_with_mamba_ssm, reference))
        tolerance = max(1e-3, 8 * torch.finfo(dtype).eps)
        pairs = zip(actual, expected, strict=True)
        if all((ours - right).abs().max() <= tolerance * right.abs().max() for ours, right in pairs):
            return True
        cause = "its results differ from the reference"
    except Exception as error:  # a broken extension can raise anything
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
    logger.warning(
        f"mamba-ssm is installed but unusable ({cause}), so the slower scan in plain PyTorch is used. Build it for "
        "this torch: `pip install --force-reinstall --no-deps --no-cache-dir --no-build-isolation mamba-ssm`."
    )
    return False


def _small_trial(scan: Callable[..., Tensor], device: torch.device, dtype: torch.dtype) -> list[Tensor]:
    """A scan's output and its gradients, on inputs that are always the same."""
    generator = torch.Generator().manual_seed(0)  # its own, so that a training's random numbers stay as they are

    def draw(*shape: int) -> Tensor:
        return torch.randn(shape, generator=generator).to(device)

    u, delta, z = (draw(2, 40, 8).to(dtype) for _ in range(3))
    B, C = (draw(2, 40, 16).to(dtype) for _ in range(2))
    inputs = [x.requires_grad_() for x in (u, delta, -draw(8, 16).exp(), B, C, draw(8), z, draw(8) - 2)]
    out = scan(*inputs)
    gradients = torch.autograd.grad(out, inputs, draw(2, 40, 8).to(dtype))
    return [x.detach().float() for x in (out, *gradients)]
