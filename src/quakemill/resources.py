"""What a job was given, and process-wide settings for it, which work only before NumPy and torch are imported."""

import ctypes
import os
import platform

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def was_given_gpu() -> bool:
    """These list the GPUs' numbers, so `0` means one GPU."""
    return any(os.environ.get(name) for name in ("SLURM_JOB_GPUS", "SLURM_STEP_GPUS"))


def _allowed_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def job_cpus() -> int:
    """Return the CPUs that SLURM gave this job, or else those that the process may run on."""
    # Not every cluster binds a job to its CPUs.
    return min(int(os.environ.get("SLURM_CPUS_PER_TASK", _allowed_cpus())), _allowed_cpus())


def limit_threads(threads: int) -> None:
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(max(min(threads, _allowed_cpus()), 1))))


def reuse_freed_memory() -> None:
    """glibc gives each large tensor back to the system when it is freed, and faults it in again next step."""
    if platform.libc_ver()[0] == "glibc":
        for parameter in (_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(parameter, 2**29)
        # One heap for all threads. Otherwise each keeps its own freed memory, and a long run grows.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
