"""What a network is given before its first step: weights to start from, and facts about the training data."""

import logging
from functools import partial

import numpy as np
import torch

from quakemill.models.amplitude import normalise
from quakemill.models.architectures.diffusion.network import Generator
from quakemill.models.classifiers.base import Classifier
from quakemill.models.network import Network
from quakemill.signal.labels import tabulate_labels
from quakemill.training.module import Task
from quakemill.training.objective import check_hooks

logger = logging.getLogger(__name__)
_SAMPLE_RECORDS = 1024


def adapt_to(network: Network, task: Task) -> None:
    """Give the network the task's loss on magnitudes, and the task's windows the network's labels."""
    check_hooks(network)
    network.magnitude_penalty = task.recipe.loss
    if network.curves:
        for windows in (task.windows, task.replay.windows) if task.replay else (task.windows,):
            windows.label_shapes = tabulate_labels(partial(type(network).pick_label, network))


def prepare(network: Network, task: Task) -> None:
    windows, parent = task.windows, task.parent
    if parent is not None:
        network.load_state_dict(parent.state_dict())
    elif origin := network.initialise():
        logger.info(f"{task.label}: {origin}")
    rows = windows.to_train_on(task.recipe)
    if not isinstance(network, Classifier):
        rows = rows[windows.store.metadata["magnitude"].notna().to_numpy()[rows]]
    if not len(rows):
        return
    batch = windows.protocol(rows[np.linspace(0, len(rows) - 1, min(len(rows), _SAMPLE_RECORDS)).astype(int)])
    motion, magnitude = torch.from_numpy(batch.windows), torch.from_numpy(batch.magnitude)
    if isinstance(network, Classifier):
        network.channels.copy_(motion.any(-1).any(0))
    elif isinstance(network, Generator):
        network.fit_scales(motion, magnitude)
    elif parent is None or parent.card.unit != windows.store.unit:
        network.amplitude.fit(normalise(motion, network.norm)[1], magnitude.double())
