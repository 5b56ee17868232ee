"""Fit a network on the train split of a store."""

import io
import logging
import os
import pickle
import signal
import sys
import warnings
from pathlib import Path
from typing import Any

import torch
import torch.utils.deterministic
from lightning import Trainer
from lightning.pytorch.plugins import TorchCheckpointIO
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.exceptions import SIGTERMException

from quakemill import devices as hardware
from quakemill.files import atomic
from quakemill.models.network import Network
from quakemill.models.options import NetworkOptions
from quakemill.models.registry import build_model
from quakemill.models.settings import Recipe
from quakemill.ops.launch import has_quick_bfloat16
from quakemill.training.module import Epoch, Task, TrainingModule
from quakemill.training.preparation import adapt_to, prepare

logger = logging.getLogger(__name__)


class _AtomicCheckpoints(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        content = io.BytesIO()  # torch's own writer would hide that the disk is full
        torch.save(checkpoint, content)
        with atomic(Path(path)) as temporary:
            temporary.write_bytes(content.getbuffer())


def fit_network(
    architecture: str, options: NetworkOptions, task: Task, devices: int = 1
) -> tuple[Network, list[Epoch]]:
    """Train, going on from ``task.checkpoint`` if there is one. Give the best epoch's network, and the curves."""
    torch.manual_seed(task.seed)
    network = build_model(architecture, options.model_dump(), task.windows.window)
    adapt_to(network, task)
    progress = _read_progress(task.checkpoint)
    if progress:
        logger.info(f"{task.label}: resuming after epoch {len(progress['history'])}")
    else:
        prepare(network, task)
    if not progress.get("stopped"):
        with warnings.catch_warnings():
            # Advice on loader workers and on Lightning's own internals, which users cannot act on.
            warnings.filterwarnings("ignore", module="lightning")
            resume = task.checkpoint if progress else None
            try:
                _trainer(task, devices).fit(TrainingModule(network, task), ckpt_path=resume, weights_only=True)
            except SIGTERMException:  # Lightning would exit with 0, which a scheduler takes for success
                sys.exit(128 + signal.SIGTERM)
        progress = _read_progress(task.checkpoint)  # with several devices, other processes did the work
    network.load_state_dict(progress["best"])
    if task.recipe.only:
        network.requires_grad_()
    # Lightning hands it back on the CPU, where scoring a large dev split would take hours.
    return network.eval().to(hardware.best_device()), progress["history"]


def _read_progress(checkpoint: Path) -> dict[str, Any]:
    if not checkpoint.is_file():
        return {}
    try:
        return torch.load(checkpoint, map_location="cpu", weights_only=True)["progress"]
    except (RuntimeError, EOFError, KeyError, OSError, pickle.UnpicklingError) as error:
        logger.warning(f"{checkpoint}: cannot be read ({error}), so training starts again.")
        return {}


def choose_precision(requested: str, device: torch.device) -> Any:
    """Mixed precision wherever the hardware has it; emulated, it is slower than float32."""
    if requested == "float32":
        return "32-true"
    if device.type == "cuda":
        return "bf16-mixed" if torch.cuda.is_bf16_supported(including_emulation=False) else "16-mixed"
    return "bf16-mixed" if device.type == "cpu" and has_quick_bfloat16() else "32-true"


def _trainer(task: Task, devices: int) -> Trainer:
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    device = hardware.best_device()
    cuda = device.type == "cuda"
    if cuda and devices > torch.cuda.device_count():
        logger.warning(f"`compute.devices` is {devices}, and this job has {torch.cuda.device_count()} GPUs.")
        devices = torch.cuda.device_count()
    if cuda:  # in deterministic mode, torch would spend a kernel launch on filling each empty tensor
        torch.utils.deterministic.fill_uninitialized_memory = False  # type: ignore[attr-defined]
    if devices > 1:  # one node, so nothing needs to listen on the network
        os.environ["MASTER_ADDR"] = "127.0.0.1"
        os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")
    return Trainer(
        accelerator=device.type,
        devices=devices,
        strategy="ddp_spawn" if devices > 1 else "auto",
        # Not Lightning's SLURM environment: it expects a task a device, and would requeue behind Snakemake's back.
        plugins=[LightningEnvironment(), _AtomicCheckpoints()],
        precision=choose_precision(task.recipe.precision, device),
        deterministic="warn" if cuda else None,
        max_epochs=task.recipe.epochs,
        gradient_clip_val=task.recipe.gradient_clip,
        reload_dataloaders_every_n_epochs=1,
        use_distributed_sampler=False,
        num_sanity_val_steps=0,
        default_root_dir=task.checkpoint.parent,
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
    )


def describe_hardware(recipe: Recipe, devices: int) -> str:
    device = hardware.best_device()
    if device.type == "cuda":
        used = f"{min(devices, torch.cuda.device_count())} × {torch.cuda.get_device_name()}"
    else:
        used = f"CPU, {devices} process(es), {torch.get_num_threads()} thread(s)"
    return f"{used}, {choose_precision(recipe.precision, device)}"
