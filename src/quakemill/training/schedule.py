"""The learning rate and early stopping, as functions of the dev losses so far, so that they resume exactly."""

import math
from collections.abc import Sequence

from quakemill.models.settings import Recipe


def learning_rate(recipe: Recipe, epoch: float, dev_losses: Sequence[float]) -> float:
    """The rate at a fractional ``epoch``, counted from 0."""
    if epoch < recipe.warmup_epochs:
        return recipe.learning_rate * (0.2 + 0.8 * epoch / recipe.warmup_epochs)
    if recipe.schedule == "cyclic":  # a triangle from a tenth of the rate up to it, and back
        phase = (epoch - recipe.warmup_epochs) / recipe.cycle_epochs % 1
        return recipe.learning_rate * (1 - 0.9 * abs(2 * phase - 1))
    if recipe.schedule == "cosine":
        progress = (epoch - recipe.warmup_epochs) / (recipe.epochs - recipe.warmup_epochs)
        return recipe.learning_rate * (1 + math.cos(math.pi * progress)) / 2
    rate, best, waited = recipe.learning_rate, math.inf, 0
    for loss in dev_losses[recipe.warmup_epochs :]:
        best, waited = (loss, 0) if loss < best else (best, waited + 1)
        if waited > recipe.plateau_patience:
            rate, waited = rate * recipe.plateau_factor, 0
    return rate


def best_epoch(dev_losses: Sequence[float]) -> int:
    return min(range(len(dev_losses)), key=dev_losses.__getitem__)


def is_finished(recipe: Recipe, dev_losses: Sequence[float]) -> bool:
    done = len(dev_losses)
    stalled = done > 0 and done - 1 - best_epoch(dev_losses) >= recipe.early_stopping_patience
    return done >= recipe.epochs or stalled
