"""Whether PyTorch is recording a graph, to which a kernel that fills a tensor through NumPy is invisible."""

import torch


def is_recording() -> bool:
    """Return True within `torch.jit.trace`, `torch.export` and `torch.compile`."""
    return torch.compiler.is_compiling() or torch.jit.is_tracing()
