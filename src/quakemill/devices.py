"""Where networks run. A job that was given a GPU never falls back to the CPU in silence."""

import functools
import logging
import warnings

import torch

from quakemill.errors import QuakemillError
from quakemill.resources import was_given_gpu

logger = logging.getLogger(__name__)
CPU = torch.device("cpu")
_CURE = (
    "Install a torch that suits the node's driver and GPU, which `nvidia-smi` shows. For a V100, or a driver older "
    "than 580: `pip install --force-reinstall torch --index-url https://download.pytorch.org/whl/cu126`."
)


@functools.cache
def cuda_fault() -> str | None:
    """Why CUDA cannot be used, or None if it can."""
    with warnings.catch_warnings(record=True) as caught:  # torch tells of an old driver only in a warning
        warnings.simplefilter("always")
        available = torch.cuda.is_available()
    if not available:
        if caught:
            return _one_line(caught[0].message)
        if torch.backends.cuda.is_built():
            return f"torch {torch.__version__} finds no GPU or no driver"
        return f"torch {torch.__version__} was built without CUDA"
    try:
        # CUDA also starts on a GPU for which this torch has no kernels.
        (torch.ones(2, device="cuda") + 1).sum().item()
    except (RuntimeError, AssertionError) as error:
        return _one_line(error)
    return None


def _one_line(message: object) -> str:
    return str(message).strip().splitlines()[0].rstrip(".")[:300]


def require_gpu(allow_cpu: bool) -> None:
    """For work that is meant to run on a GPU."""
    if (fault := cuda_fault()) and not allow_cpu:
        raise QuakemillError(
            f"this job is meant for a GPU, and cannot use CUDA ({fault}). {_CURE} "
            "To go on with the CPU, set `compute.allow_cpu: true` in params.yaml."
        )


@functools.cache
def best_device() -> torch.device:
    fault = cuda_fault()
    if fault is None:
        return torch.device("cuda")
    if was_given_gpu() or torch.cuda.is_available():
        logger.warning(f"there is a GPU, but CUDA cannot be used ({fault}), so this runs on the CPU. {_CURE}")
    return CPU
