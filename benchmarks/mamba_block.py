"""Compare the Mamba block with mambapy's on the CPU, in time and peak memory. Prints a Markdown table.

The gain is over whichever of mambapy's two modes is better in that row.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import torch
from mambapy.mamba import MambaBlock, MambaConfig
from timing import median_seconds, proc_field, seconds, show_timed
from torch import nn

from quakemill.models.layers import Mamba

Shape = tuple[int, int, int]

SHAPES = [(64, 750, 16), (64, 188, 64)]
MAMBAPY_MODES = ["pscan", "sequential"]
MEASURES = ["forward (ms)", "forward + backward (ms)", "peak memory, forward + backward (MiB)"]


def build(implementation: str, d_model: int) -> nn.Module:
    torch.manual_seed(0)
    block = Mamba(d_model)
    if implementation == "quakemill":
        return block
    other = MambaBlock(MambaConfig(d_model, n_layers=1, pscan=implementation == "pscan"))
    other.load_state_dict(block.state_dict())
    return other


def resident_mib(field: str) -> float:
    return int(str(proc_field("/proc/self/status", field)).split()[0]) / 1024


def measure(implementation: str, shape: Shape, threads: int) -> list[float]:
    """The figures named in MEASURES. Needs a fresh Linux process, because it reads the peak resident size."""
    torch.set_num_threads(threads)
    block = build(implementation, shape[2])
    x, grad_out = torch.randn(shape, requires_grad=True), torch.randn(shape)

    def train_step() -> None:
        x.grad = None
        block.zero_grad()
        block(x).backward(grad_out)

    # A tiny step first, so that loading code does not count as the block's memory.
    block(torch.randn(2, 8, shape[2], requires_grad=True)).backward(grad_out[:2, :8])
    before = resident_mib("VmRSS")
    first_step = seconds(train_step)
    peak = resident_mib("VmHWM") - before

    # mambapy's sequential backward pass is so slow that one run has to do.
    training = 1e3 * first_step if first_step > 6 else 1e3 * median_seconds(train_step)
    with torch.no_grad():
        return [1e3 * median_seconds(lambda: block(x)), training, peak]


def measure_in_subprocess(implementation: str, shape: Shape, threads: int) -> list[float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, implementation, shape, threads).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=torch.get_num_threads())
    threads = parser.parse_args().threads
    Mamba(16)(torch.randn(2, 8, 16)).sum().backward()  # compile here, not in a measured process

    rows = []
    for shape in SHAPES:
        columns = [measure_in_subprocess(name, shape, threads) for name in ["quakemill", *MAMBAPY_MODES]]
        for name, ours, *theirs in zip(MEASURES, *columns, strict=True):
            row = {"batch, length, width": shape, "measure": name, "Quakemill": f"{ours:,.0f}"}
            rows.append(row | {"mambapy": f"{min(theirs):,.0f}", "gain": f"{min(theirs) / ours:.1f}×"})
    torch.set_num_threads(threads)
    show_timed("mamba-block", rows)


if __name__ == "__main__":
    main()
