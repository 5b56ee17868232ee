"""What Lightning runs. All randomness follows from the seed and the epoch, so a run can be resumed."""

import logging
import math
import random
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor, nn
from torch.utils.data import DataLoader

from quakemill.data.batches import Windows
from quakemill.data.splits import stable_hash
from quakemill.errors import SettingsError
from quakemill.evaluation.calibration import DEV_FOLDS, FOLD_COLUMNS
from quakemill.log import show_log
from quakemill.models.network import Network
from quakemill.models.settings import Recipe
from quakemill.training.averaging import WeightAverage
from quakemill.training.loading import DevBatches, TrainingBatches, default_workers, make_loader
from quakemill.training.muon import Muon
from quakemill.training.objective import batch_loss
from quakemill.training.schedule import best_epoch, is_finished, learning_rate

if TYPE_CHECKING:
    from quakemill.training.replay import Replay

logger = logging.getLogger(__name__)
Epoch = dict[str, float]
# Called with the epochs so far, after each one. True stops the training.
Watcher = Callable[[list[Epoch]], bool]
_PROGRESS_EVERY_S = 60


@dataclass
class Task:
    label: str
    windows: Windows
    recipe: Recipe
    seed: int
    checkpoint: Path
    loader_workers: int | None = None  # None takes them from the job's CPUs
    watchers: tuple[Watcher, ...] = ()
    parent: Network | None = None  # whose weights to start from
    replay: "Replay | None" = None
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)  # those that the network's options ask for
    measures: Mapping[str, Callable[[Network], float]] = field(default_factory=dict)  # taken on dev in each epoch


class TrainingModule(LightningModule):
    def __init__(self, network: Network, task: Task) -> None:
        super().__init__()
        self.network, self.task = network, task
        self.history: list[Epoch] = []
        self.best_weights: dict[str, Tensor] = {}
        self.stopped = False
        self.shows_progress = logger.isEnabledFor(logging.INFO)
        self.average = WeightAverage(network, task.recipe.average_weights)
        self._frozen_recurrent: list[nn.RNNBase] = []
        parts = {name: part for name, part in network.named_children() if list(part.parameters())}
        if task.recipe.only and task.recipe.only not in parts:
            raise SettingsError(f"{task.label}: training.only names no part of it. Choose from {', '.join(parts)}.")
        for name, part in parts.items():
            if task.recipe.only not in (None, name):
                part.requires_grad_(False)
                self._frozen_recurrent += [layer for layer in part.modules() if isinstance(layer, nn.RNNBase)]

    def setup(self, stage: str) -> None:
        if self.trainer.world_size > 1 and self.shows_progress:  # a spawned process starts without a log
            show_log()

    def configure_optimizers(self) -> torch.optim.Optimizer:
        parameters = dict(self.network.named_parameters())
        exempt = {name for name in parameters if name.rpartition(".")[2] in ("A_log", "D")}
        groups: list[dict[str, Any]] = [
            {"params": [parameters[name] for name in parameters if name not in exempt]},
            {"params": [parameters[name] for name in parameters if name in exempt], "weight_decay": 0, "exempt": True},
        ]
        kind = Muon if self.task.recipe.optimiser == "muon" else torch.optim.AdamW
        return kind(groups, weight_decay=self.task.recipe.weight_decay, foreach=True)

    def train_dataloader(self) -> DataLoader:
        task, epoch, rank, ranks = self.task, len(self.history), self.global_rank, self.trainer.world_size
        rows = np.random.default_rng([task.seed, epoch]).permutation(task.windows.to_train_on(task.recipe))
        size = min(task.recipe.batch_size, len(rows))
        if size < ranks:
            raise SettingsError(f"{task.label}: a batch of {size} cannot feed {ranks} devices. Raise batch_size.")
        # Whole batches only: a last one of a few records would upset the batch statistics.
        batches = [batch[rank::ranks] for batch in rows[: len(rows) // size * size].reshape(-1, size)]
        return self._loader(
            TrainingBatches(batches, task.windows, task.recipe, task.columns, task.replay, task.seed, epoch, rank)
        )

    def val_dataloader(self) -> DataLoader:
        # Every process scores all of dev, so all take the same decisions.
        rows = self.task.windows.usable("dev")
        batches = np.array_split(rows, math.ceil(len(rows) / self.task.recipe.batch_size))
        return self._loader(DevBatches(batches, self.task.windows, self.task.recipe, self.task.columns))

    def _loader(self, batches: DevBatches) -> DataLoader:
        given = self.task.loader_workers
        workers = default_workers(self.device, self.trainer.world_size) if given is None else given
        return make_loader(batches, workers, self.device)

    def on_train_epoch_start(self) -> None:
        sequence = np.random.SeedSequence([self.task.seed, len(self.history), self.global_rank])
        self._rng, seed = np.random.default_rng(sequence.spawn(1)[0]), int(sequence.generate_state(1)[0])
        for reseed in (torch.manual_seed, np.random.seed, random.seed):  # a plugin may draw from any of them
            reseed(seed)
        if only := self.task.recipe.only:  # or the other parts' batch norms would go on learning
            self.network.eval().get_submodule(only).train()
            # cuDNN passes no gradient back through these in evaluation mode, and without dropout the modes are alike.
            for layer in self._frozen_recurrent:
                layer.train().dropout = 0.0
        self._began = self._last_word = self._idle_since = time.perf_counter()
        self._waiting_s = 0.0
        self._cpu_began = time.process_time()
        # No tensor is kept from a step: each would split the freed memory, and a long epoch would grow by gigabytes.
        self._term_sums: dict[str, Tensor] = defaultdict(lambda: torch.zeros((), device=self.device))
        self._dev_term_sums: dict[str, float] = defaultdict(float)
        self._dev_errors: list[float] = []
        self._dev_objectives: list[float] = []

    def training_step(self, batch: dict[str, Tensor], step: int) -> Tensor:
        self._waiting_s += time.perf_counter() - self._idle_since
        steps = self.trainer.num_training_batches
        self._rate = learning_rate(self.task.recipe, len(self.history) + step / steps, self._dev_losses())
        for group in self.trainer.optimizers[0].param_groups:
            group["lr"] = self._rate
        loss, terms, _ = batch_loss(self.network, batch, self._rng)
        for name, value in terms.items():
            self._term_sums[name] += value.detach()
        if time.perf_counter() - self._last_word > _PROGRESS_EVERY_S:
            self._say(f"epoch {len(self.history) + 1}, step {step + 1}/{steps}")
        return loss

    def on_train_batch_end(self, *_: Any) -> None:
        self.average.update()
        self._idle_since = time.perf_counter()

    def on_validation_start(self) -> None:
        self.average.swap()

    def on_validation_end(self) -> None:
        self.average.swap()

    def validation_step(self, batch: dict[str, Tensor], step: int) -> None:
        loss, terms, magnitude = batch_loss(self.network, batch)
        for name, value in terms.items():
            self._dev_term_sums[name] += value.item()
        self._dev_errors += (magnitude - batch["magnitude"])[batch["magnitude"].isfinite()].tolist()
        self._dev_objectives.append(loss.item())

    def on_validation_epoch_end(self) -> None:
        self._measured = {name: measure(self.network) for name, measure in self.task.measures.items()}

    def on_train_epoch_end(self) -> None:
        terms = {name: total.item() / self.trainer.num_training_batches for name, total in self._term_sums.items()}
        errors, card = torch.tensor(self._dev_errors, dtype=torch.float64), self.network.card
        magnitudes_alone = card.gives_magnitude and not card.picks
        epoch = {
            "epoch": len(self.history) + 1,
            "train_loss": sum(terms.values()),
            "dev_loss": (errors.square() if magnitudes_alone else torch.tensor(self._dev_objectives)).mean().item(),
            "dev_mae": errors.abs().mean().item(),
            "learning_rate": self._rate,
            "seconds": time.perf_counter() - self._began,
            "cpu_seconds": time.process_time() - self._cpu_began,
            "waiting_seconds": self._waiting_s,  # between steps, which is mostly for the next batch
            **{f"train_loss_{name}": mean for name, mean in terms.items()},
            **{f"dev_loss_{name}": total / len(self._dev_objectives) for name, total in self._dev_term_sums.items()},
            **self._measured,
        }
        if card.gives_magnitude and len(errors):
            epoch |= self._by_fold(errors.numpy())
        epoch = self.trainer.strategy.broadcast(epoch)
        if not math.isfinite(epoch["train_loss"] + epoch["dev_loss"]):
            raise SettingsError(
                f"{self.task.label}: training diverged in epoch {epoch['epoch']}. "
                "Lower its learning_rate, or set `precision: float32`."
                + " A loss of your own must also pass over the labels that are NaN."
                * (card.plugin is not None)
            )
        self.history.append(epoch)
        if best_epoch(self._dev_losses()) == len(self.history) - 1:
            self.best_weights = {name: value.cpu().clone() for name, value in self.average.weights().items()}
        stop = self.trainer.is_global_zero and any([watch(self.history) for watch in self.task.watchers])  # noqa: C419
        self.stopped = self.trainer.strategy.broadcast(stop) or is_finished(self.task.recipe, self._dev_losses())
        self.trainer.should_stop = self.stopped
        self.trainer.save_checkpoint(self.task.checkpoint, weights_only=False)
        scores = f"train loss {epoch['train_loss']:.4f}, dev loss {epoch['dev_loss']:.4f}"
        if math.isfinite(epoch["dev_mae"]):
            scores += f", dev MAE {epoch['dev_mae']:.4f}"
        self._say(f"epoch {epoch['epoch']}/{self.task.recipe.epochs}, {scores}, {epoch['seconds']:.0f} s")

    def _by_fold(self, errors: np.ndarray) -> Epoch:
        records = self.task.windows.store.metadata[["event", "magnitude"]].iloc[self.task.windows.usable("dev")]
        events = stable_hash(records.dropna(subset="magnitude")["event"])
        folds = np.unique(events, return_inverse=True)[1] % DEV_FOLDS
        parts = np.bincount(folds, errors**2, DEV_FOLDS) / len(errors)
        return dict(zip(FOLD_COLUMNS, parts.tolist(), strict=True))

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["progress"] = {"history": self.history, "best": self.best_weights, "stopped": self.stopped}
        checkpoint["average"] = self.average.state

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history, self.best_weights = checkpoint["progress"]["history"], checkpoint["progress"]["best"]
        self.average.state = checkpoint.get("average", self.average.state)

    def _dev_losses(self) -> list[float]:
        return [epoch["dev_loss"] for epoch in self.history]

    def _say(self, text: str) -> None:
        self._last_word = time.perf_counter()
        if self.trainer.is_global_zero:
            logger.info(f"{self.task.label}: {text}")
