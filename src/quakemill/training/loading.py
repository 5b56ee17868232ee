"""Feed a network with batches, from worker processes where that pays."""

import gc
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch.utils.data import DataLoader, Dataset

from quakemill.data.batches import Batch, Windows
from quakemill.data.training_columns import at_rows
from quakemill.models.settings import Recipe
from quakemill.resources import job_cpus

if TYPE_CHECKING:
    from quakemill.training.replay import Replay

_MOST_WORKERS = 8  # each makes several thousand windows a second
# Elsewhere forking is unsafe or impossible, so a worker starts afresh in each epoch, and spends seconds on imports.
_CAN_FORK = sys.platform == "linux"


def as_arrays(batch: Batch, columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return what a network's hooks get of a batch, by name."""
    arrays = {name: array for name, array in batch._asdict().items() if array is not None and name != "rows"}
    return {name: at_rows(column, batch.rows) for name, column in columns.items()} | arrays


@dataclass
class DevBatches(Dataset):
    """Item ``step`` is the batch of the store's ``rows[step]``. It can be pickled, for a spawned worker."""

    rows: Sequence[np.ndarray]
    windows: Windows
    recipe: Recipe
    columns: Mapping[str, np.ndarray]  # those that the network asks for, for all of the store's rows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, step: int) -> dict[str, np.ndarray]:
        return as_arrays(self.cut(step), self.columns)

    def cut(self, step: int) -> Batch:
        return self.windows.for_dev(self.rows[step], self.recipe)


@dataclass
class TrainingBatches(DevBatches):
    """Augmented batches. Each has random numbers of its own, so it does not matter which process makes it."""

    replay: "Replay | None"
    seed: int
    epoch: int
    rank: int

    def cut(self, step: int) -> Batch:
        rng = np.random.default_rng([self.seed, self.epoch, step, self.rank, 1])
        batch = self.windows.for_training(self.rows[step], self.recipe, rng)
        return self.replay.added_to(batch, self.recipe, rng) if self.replay else batch


def default_workers(device: torch.device, processes: int) -> int:
    """Return the workers for each of a job's training processes: beside a GPU, all the CPUs that those leave free."""
    if device.type == "cpu" or not _CAN_FORK:
        return 0
    return max(min(job_cpus() // processes - 1, _MOST_WORKERS), 0)


def make_loader(batches: DevBatches, workers: int, device: torch.device) -> DataLoader:
    """Return a loader of ``batches`` for a network on ``device``. Without ``workers``, its own process makes them."""
    return DataLoader(
        batches,
        batch_size=None,
        num_workers=workers,
        multiprocessing_context=("fork" if _CAN_FORK else "spawn") if workers else None,
        worker_init_fn=_spare_inherited_objects,
        pin_memory=device.type == "cuda",
        generator=torch.Generator(),  # or starting the loader would draw from dropout's generator
    )


def _spare_inherited_objects(worker: int) -> None:
    """Keep a forked worker from collecting its parent's CUDA tensors, which would crash it."""
    gc.freeze()
