"""Windows to train a generator on, and real windows mixed with generated ones."""

import numpy as np

from quakemill.data.batches import Batch, Windows
from quakemill.data.store import Store
from quakemill.models.settings import AnyWindow, Recipe

_WATCHED_RECORDS = 128


class GeneratorWindows(Windows):
    """P is always at ``p_sample``. Only the train split is ever read: what stands in for dev is a part of it."""

    def __init__(self, store: Store, window: AnyWindow, p_sample: int) -> None:
        super().__init__(store, window)
        self.p_sample = p_sample

    def usable(self, split: str) -> np.ndarray:
        rows = self.store.earthquakes("train")
        return {"train": rows, "dev": rows[:: max(len(rows) // _WATCHED_RECORDS, 1)]}.get(split, rows[:0])

    def held_out(self) -> np.ndarray:
        return np.flatnonzero(self.store.metadata["split"] != "train")

    def starts(self, rows: np.ndarray, draw: np.ndarray) -> np.ndarray:
        return self._onset[rows] - self.p_sample


class MixedWindows(Windows):
    """Trains on real and generated records as if they were one set, in as many steps as the real ones alone take."""

    def __init__(self, store: Store, window: AnyWindow, generated: Store) -> None:
        super().__init__(store, window)
        self.generated = Windows(generated, window)
        self._count = len(generated.metadata)
        self.generated_share = self._count / (self._count + len(self.usable("train")))

    def for_training(self, rows: np.ndarray, recipe: Recipe, rng: np.random.Generator) -> Batch:
        replaced = rng.binomial(len(rows), self.generated_share)
        real = super().for_training(rows[replaced:], recipe, rng)
        made = self.generated.for_training(rng.integers(self._count, size=replaced), recipe, rng)
        return real.joined(made)
