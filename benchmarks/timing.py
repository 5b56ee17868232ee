"""What the benchmarks share. They need Linux."""

import platform
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from tables import show


def seconds(step: Callable[[], object]) -> float:
    start = time.perf_counter()
    step()
    return time.perf_counter() - start


def median_seconds(step: Callable[[], object], allowed: float = 1.5) -> float:
    """Of as many runs as fit in the time allowed, after one to warm up."""
    step()
    times: list[float] = []
    while sum(times) < allowed:
        times.append(seconds(step))
    return statistics.median(times)


def medians_in_turn(steps: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Rivals take turns, so that a machine whose speed drifts favours none. A first round warms up."""
    times = [[seconds(step) for step in steps] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


class Cost(NamedTuple):
    seconds: float
    own_mib: float  # the peak without mapped files, which the system takes back when it needs the room

    def cells(self) -> dict[str, object]:
        return {"seconds": f"{self.seconds:,.0f}", "MiB": f"{self.own_mib:,.0f}"}


def run_command(command: Sequence[object], folder: Path) -> Cost:
    began, peak = time.perf_counter(), 0
    with (folder / "benchmark.log").open("w") as log:
        process = psutil.Popen(list(map(str, command)), cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, (memory := process.memory_info()).rss - memory.shared)
            time.sleep(0.01)
    if process.returncode:
        raise SystemExit(f"{command} failed:\n{(folder / 'benchmark.log').read_text()[-2000:]}")
    return Cost(time.perf_counter() - began, peak / 2**20)


def proc_field(path: str, name: str) -> str | None:
    lines = Path(path).read_text().splitlines()
    return next((line.split(":")[1].strip() for line in lines if line.startswith(name)), None)


def hardware() -> str:
    import numba
    import torch

    from quakemill.ops.launch import has_quick_bfloat16

    processor = proc_field("/proc/cpuinfo", "model name") or platform.machine()
    family = proc_field("/proc/cpuinfo", "cpu family")
    features = torch.backends.cpu.get_cpu_capability() + (" with bfloat16" if has_quick_bfloat16() else "")
    return (
        f"{processor} (family {family}, {features}), {torch.get_num_threads()} threads, "
        f"PyTorch {torch.__version__}, Numba {numba.__version__}"
    )


def show_timed(name: str, rows: Iterable[dict[str, object]]) -> None:
    show(name, rows, f"Measured on {hardware()}.")
