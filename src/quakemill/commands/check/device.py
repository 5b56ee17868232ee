"""Try each of a study's networks on the device, on a few simulated records, and hold it against the CPU."""

import copy
import io
import time
from collections.abc import Iterator
from contextlib import redirect_stderr
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import nn

from quakemill import devices
from quakemill.commands.check.finding import Finding
from quakemill.config.entries import Entry
from quakemill.config.schema import Config, Data, Simulator
from quakemill.data.batches import Batch, Windows
from quakemill.data.index import build_index
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.data.store import Store, find_store, write_small_store
from quakemill.data.training_columns import Columns, read_columns
from quakemill.errors import QuakemillError
from quakemill.log import progress_hidden
from quakemill.models.architectures.diffusion.network import Generator
from quakemill.models.architectures.published import ARCHITECTURE, is_published
from quakemill.models.classifiers.base import Classifier
from quakemill.models.layers import Mamba
from quakemill.models.network import Network
from quakemill.models.options import NetworkOptions
from quakemill.models.registry import find_architecture
from quakemill.models.settings import Recipe
from quakemill.models.storage import read_model
from quakemill.ops.scan import choose_scan
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.studies.augmentation.windows import GeneratorWindows
from quakemill.pipeline.studies.classification import STUDY as CLASSIFICATION
from quakemill.pipeline.studies.classification.windows import ClassWindows
from quakemill.references import model_folder
from quakemill.simulator.catalogue import write_simulated
from quakemill.training.loading import as_arrays
from quakemill.training.module import Task
from quakemill.training.objective import batch_loss
from quakemill.training.trainer import choose_precision, describe_hardware, fit_network

_SIMULATED = Simulator(events=10, stations_per_event=1, noise_share=0, magnitudes=(2, 4))
_COMPARED_WINDOWS = 4
_TIMED_STEPS = 3
# A GPU convolves in TF32, which keeps ten bits. A wrong kernel is off by far more than these.
_PREDICTION_TOLERANCE, _GRADIENT_TOLERANCE = 0.02, 0.2


def check_device(plan: Plan) -> Iterator[Finding]:
    devices.require_gpu(plan.config.compute.allow_cpu)
    device = devices.best_device()
    if device == devices.CPU:
        yield Finding("warning", "device", f"No GPU is tried ({devices.cuda_fault()}): the CPU is held against itself.")
    else:
        yield Finding("ok", "device", describe_hardware(Recipe(), plan.config.compute.devices))
    entries = [entry for members in plan.entries.values() for entry in members.values() if entry.role != "baseline"]
    alike: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.init_from and is_published(entry.init_from) and entry.architecture == ARCHITECTURE:
            card = read_model(model_folder(entry.init_from, plan.root)).card
            entry = replace(entry, given=entry.given.model_copy(update={"options": card.options}))
        options, recipe = entry.resolve()
        alike.setdefault(f"{entry.architecture} {options} {recipe.precision} {recipe.batch_size}", []).append(entry)
    with TemporaryDirectory() as temporary:
        store = simulated_store(Path(temporary))
        for same in alike.values():
            names = ", ".join(dict.fromkeys(entry.name for entry in same))
            try:
                yield Finding("ok", "device", f"{names}: {try_network(same[0], plan.config, store, device, plan.root)}")
            except Exception as error:  # whatever stopped this network, the others are still tried
                cause = error if isinstance(error, QuakemillError) else f"{type(error).__name__}: {error}"
                yield Finding("FAILED", "device", f"{names}: {cause}")


def simulated_store(folder: Path) -> Store:
    (folder / "source").mkdir()
    with redirect_stderr(io.StringIO()):  # SeisBench's progress bar
        write_simulated(_SIMULATED, folder / "source")
    settings = Data.model_validate({"trim": {"after_p_s": 55}})
    index = build_index(folder / "source", settings)
    return write_small_store(folder, folder / "source", index, index.records["split"] != "", settings)


def try_network(entry: Entry, config: Config, store: Store, device: torch.device, root: Path = Path()) -> str:
    """Says how well the device agrees with the CPU, and how quick it is. Raises if it does not agree."""
    options, recipe = entry.resolve()
    windows = windows_to_try(entry, options, config, store)
    columns = _stand_in_columns(options, config, store, root)
    network = train_one_step(entry, windows, config, columns)
    rows = windows.usable("train")
    few = windows.for_training(rows[:_COMPARED_WINDOWS], recipe, np.random.default_rng(0))
    agreement = _compare(copy.deepcopy(network).cpu(), network, few, columns)

    # A whole batch shows whether it fits in the GPU's memory. On a CPU it could take minutes.
    size = _COMPARED_WINDOWS if device.type != "cuda" else recipe.batch_size
    batch = windows.for_training(np.resize(rows, size), recipe, np.random.default_rng(0))
    speed = _training_speed(network, batch, recipe, columns)
    blocks = [layer for layer in network.modules() if isinstance(layer, Mamba)]
    scans = {choose_scan(torch.ones(1, 1, block.d_inner, device=device), block.A_log) for block in blocks}
    scan = f"; scan: {', '.join(sorted(scans))}" if scans else ""
    return f"{agreement}; trains on {speed:,.0f} windows a second in batches of {size}{scan}."


def _stand_in_columns(options: NetworkOptions, config: Config, store: Store, root: Path) -> Columns:
    """Return the columns that a network asks for, for simulated records: the study's own values, once it has them."""
    own = find_store(root) if options.columns() else None
    if own is None:
        return dict.fromkeys(options.columns(), np.ones(len(store.metadata), np.float32))
    columns = read_columns(options.columns(), Store(own), config.data, root)
    return {name: np.resize(values, len(store.metadata)) for name, values in columns.items()}


def windows_to_try(entry: Entry, options: NetworkOptions, config: Config, store: Store) -> Windows:
    architecture, given = find_architecture(entry.architecture), options.model_dump()
    if architecture.task == "generation":
        return GeneratorWindows(store, config.window.of_length(given["samples"]), given["p_sample"])
    if architecture.task == "classification":
        records = store.metadata
        labels = pd.DataFrame({"onset": records["onset_sample"], "split": records["split"], "group": records["event"]})
        labels["label"] = np.resize(["a", "b"], len(labels))
        samples = CLASSIFICATION.settings(config).samples
        return ClassWindows(store, config.window.of_length(samples), labels, ["a", "b"])
    window = config.window.of_length(options.window_samples() or config.window.samples)
    return (MonitoringWindows if architecture.picks else Windows)(store, window)


def train_one_step(entry: Entry, windows: Windows, config: Config, columns: Columns) -> Network:
    """By the trainer itself, with the study's precision, devices and loader workers."""
    options, recipe = entry.resolve({"pretrained": None} if entry.given.options.get("pretrained") else {})
    size = max(_COMPARED_WINDOWS, config.compute.devices)
    recipe = recipe.model_copy(update={"epochs": 1, "warmup_epochs": 1, "batch_size": size, "events": None})
    with TemporaryDirectory() as temporary, progress_hidden():
        task = Task(entry.name, windows, recipe, 0, Path(temporary) / "step.ckpt", config.compute.loader_workers)
        task.columns = columns
        return fit_network(entry.architecture, options, task, config.compute.devices)[0]


def _compare(on_cpu: Network, on_device: Network, batch: Batch, columns: Columns) -> str:
    expected, actual = _prediction(on_cpu, batch), _prediction(on_device, batch)
    miss = float(np.abs(actual - expected).max())
    if not miss <= _PREDICTION_TOLERANCE:
        raise QuakemillError(f"its prediction is {miss:.2g} off the CPU's. Try another build of torch.")
    if isinstance(on_cpu, Generator):  # its loss draws noise, and each device draws its own
        return f"predicts within {miss:.0e} of the CPU"
    expected, actual = _gradient(on_cpu, batch, columns), _gradient(on_device, batch, columns)
    share = float(np.linalg.norm(actual - expected) / np.linalg.norm(expected))
    if not share <= _GRADIENT_TOLERANCE:
        raise QuakemillError(f"its gradient is {share:.0%} off the CPU's. Try another build of torch.")
    return f"predicts within {miss:.0e} of the CPU, with a gradient within {share:.0e}"


def _prediction(network: Network, batch: Batch) -> np.ndarray:
    """Magnitudes and probabilities in one row; from a generator, a record over its peak."""
    if isinstance(network, Generator):
        record = network.generate(batch.magnitude[:1], [0], steps=2)
        return record.ravel() / np.abs(record).max()
    estimate = network.estimate(batch.windows)
    parts = list(estimate.curves.values())
    if network.card.gives_magnitude:
        parts.append(estimate.magnitude)
    if estimate.classes is not None:
        parts.append(estimate.classes)
    return np.concatenate([part.ravel() for part in parts])


def _as_tensors(batch: Batch, device: torch.device, columns: Columns) -> dict[str, Any]:
    arrays = as_arrays(batch, columns)
    return {name: one if one.dtype.kind == "U" else torch.as_tensor(one).to(device) for name, one in arrays.items()}


def _gradient(network: Network, batch: Batch, columns: Columns) -> np.ndarray:
    """Of a training step in float32, without the dropout and augmentation that each device would draw anew."""
    network = copy.deepcopy(network).train()
    layer: Any
    for layer in network.modules():
        if isinstance(layer, nn.Dropout | nn.Dropout1d | nn.Dropout2d | nn.AlphaDropout):
            layer.p = 0.0
        elif isinstance(layer, nn.RNNBase | nn.MultiheadAttention):
            layer.dropout = 0.0
        elif isinstance(layer, Classifier):
            layer.augments = False
    network.zero_grad()
    batch_loss(network, _as_tensors(batch, network.device, columns)).total.backward()
    return np.concatenate([p.grad.cpu().numpy().ravel() for p in network.parameters() if p.grad is not None])


def _training_speed(network: Network, batch: Batch, recipe: Recipe, columns: Columns) -> float:
    """Windows a second, forward and backward, without the time that cutting a batch takes."""
    device, precision = network.device, choose_precision(recipe.precision, network.device)
    dtype = torch.float16 if precision == "16-mixed" else torch.bfloat16
    tensors, seconds = _as_tensors(batch, device, columns), []
    network.train()
    for _ in range(_TIMED_STEPS if device.type == "cuda" else 1):
        began = time.perf_counter()
        with torch.autocast(device.type, dtype, enabled=precision != "32-true"):
            loss = batch_loss(network, tensors).total
        loss.backward()
        loss.item()  # waits for the device
        seconds.append(time.perf_counter() - began)
    return len(batch.windows) / min(seconds)
