"""Time a GPU: the selective scan, training, and a station-day. It makes its own data, and needs no install.

PYTHONPATH=src python3 benchmarks/gpu.py

With TRITON_INTERPRET=1 it is a rehearsal at tiny sizes, which needs no GPU.
"""

import argparse
import contextlib
import io
import itertools
import os
import platform
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from station_day import simulated_day, write_day
from tables import show
from timing import median_seconds, seconds

from quakemill import devices
from quakemill.archive.settings import ArchiveOptions
from quakemill.commands.predict import predict
from quakemill.config.entries import Entry
from quakemill.config.schema import Data, Simulator
from quakemill.data.batches import Windows
from quakemill.data.index import build_index
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.data.store import Store, write_small_store
from quakemill.models.registry import find_architecture
from quakemill.models.settings import Window
from quakemill.ops.scan import selective_scan_chunked, selective_scan_reference
from quakemill.ops.scan_mamba_ssm import scan_with_mamba_ssm
from quakemill.ops.scan_trial import Scan, ScanKind, fault_in_trial, trial_inputs
from quakemill.ops.scan_triton import Tile, scan_with_triton
from quakemill.resources import reuse_freed_memory
from quakemill.simulator.catalogue import write_simulated
from quakemill.training.loading import default_workers
from quakemill.training.module import Task
from quakemill.training.trainer import fit_network

STATE = 16


class Sizes(NamedTuple):
    scans: list[tuple[int, int, int]]  # batch, length and channels
    batch: int
    steps: int  # in an epoch
    hours: int


FULL = Sizes([(64, 750, 32), (64, 188, 128)], batch=64, steps=300, hours=24)
REHEARSAL = Sizes([(1, 20, 16)], batch=4, steps=2, hours=1)


def describe(device: torch.device) -> str:
    card = torch.cuda.get_device_name(device) if device.type == "cuda" else "a CPU, as a rehearsal"
    installed = {found.name.lower().replace("_", "-"): found.version for found in metadata.distributions()}
    versions = [f"{name} {installed[name]}" for name in ("triton", "lightning", "mamba-ssm") if name in installed]
    return (
        f"Measured on {card}: Python {platform.python_version()}, PyTorch {torch.__version__}, {', '.join(versions)}."
    )


def scan_milliseconds(scan: Scan, kind: ScanKind, batch: int, length: int) -> float:
    """Time a forward and a backward pass by the clock, so that Python's share counts."""
    inputs, grad_out = trial_inputs(kind, batch, length)
    passes = 20 if kind.device.type == "cuda" else 1  # in a row, since a training does not wait after each

    def run() -> None:
        for _ in range(passes):
            gradients = torch.autograd.grad(scan(*inputs), inputs, grad_out)
        gradients[-1].cpu()

    return 1e3 * median_seconds(run, 0.5) / passes


def scans(device: torch.device, sizes: Sizes) -> Iterator[dict[str, object]]:
    for (batch, length, channels), dtype in itertools.product(sizes.scans, (torch.float32, torch.bfloat16)):
        kind = ScanKind(device, dtype, channels, STATE)
        if fault := fault_in_trial(scan_with_triton, selective_scan_reference, kind):
            raise SystemExit(f"The Triton scan is unusable: {fault}")
        rivals = {"Triton": scan_with_triton, "chunked": selective_scan_chunked}
        if not fault_in_trial(scan_with_mamba_ssm, selective_scan_reference, kind):
            rivals["mamba-ssm"] = scan_with_mamba_ssm
        times = {name: scan_milliseconds(scan, kind, batch, length) for name, scan in rivals.items()}
        row = {"batch, length, channels": (batch, length, channels), "type": str(dtype).removeprefix("torch.")}
        row |= {f"{name}, ms": f"{time:.3f}" for name, time in times.items()}
        yield row | {"gain over chunked": f"{times['chunked'] / times['Triton']:.1f}×"}


def tiles(device: torch.device, sizes: Sizes) -> Iterator[dict[str, object]]:
    for steps, width in itertools.product((8, 16, 32), (2, 4, 8, 16)):
        scan, row = partial(scan_with_triton, tile=Tile(steps, width, STATE)), {"steps": steps, "channels": width}
        for batch, length, channels in sizes.scans:
            time = scan_milliseconds(scan, ScanKind(device, torch.bfloat16, channels, STATE), batch, length)
            row[f"ms at {batch, length, channels}"] = f"{time:.3f}"
        yield row


def simulated_store(folder: Path, events: int) -> Store:
    (source := folder / "source").mkdir()
    write_simulated(Simulator(events=events, stations_per_event=4), source)
    index = build_index(source, Data())
    return write_small_store(folder, source, index, index.records["split"] != "", Data())


def training(name: str, store: Store, sizes: Sizes, folder: Path) -> dict[str, object]:
    """Time the second epoch of the real trainer. The first one compiles the kernels."""
    options, recipe = Entry(name, "network", name).resolve()
    recipe = recipe.model_copy(update={"epochs": 2, "warmup_epochs": 1, "batch_size": sizes.batch})
    windows = (MonitoringWindows if find_architecture(name).picks else Windows)(store, Window())
    # The same records come round several times, since simulating an epoch's worth would take minutes.
    rows = np.resize(windows.to_train_on(recipe), sizes.steps * sizes.batch)
    windows.to_train_on = lambda recipe: rows
    epoch = fit_network(name, options, Task(name, windows, recipe, 0, folder / f"{name}.ckpt"))[1][-1]
    return {
        "network": f"`{name}`",
        "loader workers": default_workers(devices.best_device(), 1),
        "windows a second": f"{len(rows) / epoch['seconds']:,.0f}",
        "waiting for data": f"{epoch['waiting_seconds'] / epoch['seconds']:.1%}",
    }


def station_day(sizes: Sizes, folder: Path) -> dict[str, object]:
    """Time the second of two runs in this process, so without imports and compiling."""
    write_day(day := folder / "day/day.mseed", simulated_day()[:, : sizes.hours * 360_000])
    with contextlib.redirect_stdout(io.StringIO()):
        times = [seconds(partial(predict, [day], ArchiveOptions(unit="nm/s"), folder / "out.csv")) for _ in range(2)]
    row = {"`predict` with `builtin:millnet`": f"{sizes.hours} h at one station"}
    return row | {"picks": len(pd.read_csv(folder / "out.csv")), "seconds": f"{times[-1]:.1f}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--tiles", action="store_true", help="only time the Triton scan with other tiles")
    arguments = parser.parse_args()
    is_rehearsal = os.environ.get("TRITON_INTERPRET") == "1"
    devices.require_gpu(allow_cpu=is_rehearsal)
    device, sizes = devices.best_device(), REHEARSAL if is_rehearsal else FULL
    reuse_freed_memory()
    caption = describe(device)
    if arguments.tiles:
        show("gpu-tiles", tiles(device, sizes), caption)
        return
    show("gpu-scans", scans(device, sizes), caption)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        store = simulated_store(folder, events=max(2 * sizes.batch, 10))
        rows = [training(name, store, sizes, folder) for name in ("umamba_v3", "effiseism", "millnet")]
        show("gpu-training", rows, caption)
        show("gpu-station-day", [station_day(sizes, folder)], caption)


if __name__ == "__main__":
    main()
