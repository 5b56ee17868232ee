"""Hand tensors to Numba kernels: compilation, layout and launching."""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import torch
from llvmlite.binding import get_host_cpu_features
from torch import Tensor
from torch.nn import functional as F

from quakemill.ops.recording import is_recording
from quakemill.ops.simd import LANES
from quakemill.ops.threads import for_each_range

CPU_VECTORS = torch.backends.cpu.get_cpu_capability()


def compiled(function: Callable[..., Any], *signature: Any) -> Callable[..., Any]:
    """Without a signature, it is compiled for the types of each call."""
    jit = functools.partial(numba.njit, *signature, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return jit(cache=True)(function)
    except RuntimeError:  # no writable cache directory
        return jit()(function)


class Kernel:
    """Wraps `function(start, stop, *arrays)`, which handles batch items `start` to `stop`.

    It is compiled, or read from the disk cache, on first use. One signature serves all strides, but
    an axis that the kernel reads as vectors must be dense: see `as_operand`. Tensors are float32, or
    bfloat16 if the kernel only loads and stores vectors of them.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function

    @functools.cache  # noqa: B019 (kernels live as long as the process)
    def _compile(self, kinds: tuple[tuple[bool, int], ...]) -> Callable[..., None]:
        arrays = (numba.types.Array(numba.int16 if half else numba.float32, rank, "A") for half, rank in kinds)
        signature = numba.void(numba.intp, numba.intp, *arrays)
        return compiled(self._function, signature)

    def __call__(self, *operands: Tensor | np.ndarray) -> None:
        """Run over the batch, which is the first axis of the first operand."""
        arrays = [x if isinstance(x, np.ndarray) else as_array(x) for x in operands]
        function = self._compile(tuple((x.itemsize == 2, x.ndim) for x in arrays))
        for_each_range(lambda start, stop: function(start, stop, *arrays), len(arrays[0]))


def as_array(tensor: Tensor) -> np.ndarray:
    """The same memory. NumPy has no bfloat16, so its bits travel as integers."""
    return (tensor.view(torch.int16) if tensor.dtype == torch.bfloat16 else tensor.detach()).numpy()


def kernels_support(*tensors: Tensor) -> bool:
    """Return whether the tensors are on the CPU and lose nothing in float32, and no graph is being recorded."""
    dtypes = (torch.float32, torch.bfloat16, torch.float16)
    return not is_recording() and all(tensor.device.type == "cpu" and tensor.dtype in dtypes for tensor in tensors)


def whole_vectors(size: int) -> int:
    """`size` rounded up to a multiple of the vector width."""
    return size + -size % LANES


@functools.cache
def has_quick_bfloat16() -> bool:
    """Return whether the processor computes in bfloat16. Emulated, it is slower than float32."""
    return CPU_VECTORS == "AVX512" and get_host_cpu_features().get("avx512bf16", False)


def storage_for(tensor: Tensor) -> torch.dtype:
    """The dtype in which kernels read and write sequences like this one. They compute in float32."""
    return torch.bfloat16 if tensor.dtype == torch.bfloat16 else torch.float32


def as_operand(tensor: Tensor, dtype: torch.dtype = torch.float32) -> Tensor:
    """The tensor with its last axis dense and zero-padded to whole vectors; copies only if needed."""
    tensor = tensor.to(dtype)
    if padding := -tensor.shape[-1] % LANES:
        tensor = F.pad(tensor, (0, padding))
    return tensor if tensor.stride(-1) == 1 else tensor.contiguous()


def without_padding(tensor: Tensor, size: int) -> Tensor:
    """The first `size` entries of the last axis. A needless slice would cost a copy in the backward pass."""
    return tensor if tensor.shape[-1] == size else tensor[..., :size]


def check_shapes(**expected: tuple[Tensor, tuple[int, ...]]) -> None:
    """Raise unless each named tensor has its shape: the kernels themselves check no bounds."""
    for name, (tensor, shape) in expected.items():
        if tensor.shape != shape:
            raise ValueError(f"{name} must have shape {shape}, got {tuple(tensor.shape)}")


def sum_over_batch(tensor: Tensor) -> Tensor:
    """Sum the first axis in NumPy, whose order of additions never depends on the thread count."""
    return torch.from_numpy(tensor.numpy().sum(axis=0))
