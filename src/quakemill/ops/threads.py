"""Share work between the threads of PyTorch's own OpenMP pool.

PyTorch's workers spin for a while after each operator, so a second pool (Python's or Numba's) would
compete with them for the cores. Numba's OpenMP layer also resets the thread count when it starts.
"""

import ctypes
import functools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import torch

_Region = ctypes.CFUNCTYPE(None, ctypes.c_void_p)

# More than one piece a thread, so that a thread that loses its core does not hold up the others.
_PIECES_PER_THREAD = 4
_this_thread = threading.local()


def _keep_thread_state() -> None:
    """Otherwise Python sets up each of OpenMP's threads anew on every call, which takes longer than a small kernel."""
    if not hasattr(_this_thread, "is_kept"):
        ctypes.pythonapi.PyGILState_Ensure()  # never released, so the state outlives this call
        _this_thread.is_kept = True


def _run_on_python_threads(work: Callable[[], None], threads: int) -> None:
    with ThreadPoolExecutor(threads - 1) as pool:
        for _ in range(threads - 1):
            pool.submit(work)
        work()


@functools.cache
def _find_runner() -> Callable[[Callable[[], None], int], None]:
    try:
        # The look-up searches the extension's dependencies, so it finds the runtime that PyTorch uses.
        parallel = ctypes.CDLL(torch._C.__file__).GOMP_parallel  # noqa: SLF001 (guarded below)
    except (OSError, AttributeError):
        return _run_on_python_threads
    parallel.argtypes = [_Region, ctypes.c_void_p, ctypes.c_uint, ctypes.c_uint]
    parallel.restype = None

    def run(work: Callable[[], None], threads: int) -> None:
        def region(_: int) -> None:
            _keep_thread_state()
            work()

        parallel(_Region(region), None, threads, 0)

    return run


def for_each_range(task: Callable[[int, int], None], count: int) -> None:
    """Call `task(start, stop)` on ranges that cover `range(count)`, on `torch.get_num_threads()` threads.

    The task must release the GIL to gain anything.
    """
    threads = min(torch.get_num_threads(), count)
    if threads <= 1:
        task(0, count)
        return
    size = -(-count // (threads * _PIECES_PER_THREAD))
    starts = iter(range(0, count, size))
    errors: list[BaseException] = []

    def work() -> None:
        try:
            for start in starts:
                task(start, min(start + size, count))
        except BaseException as error:  # ctypes would swallow it, Ctrl-C included
            errors.append(error)

    _find_runner()(work, threads)
    if errors:
        raise errors.pop()
