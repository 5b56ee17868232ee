"""Simulated records beside the user's, so that fine-tuning does not make a network forget other regions."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakemill.config.schema import Data, Simulator
from quakemill.data.batches import Batch, Windows
from quakemill.data.index import read_index
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.data.store import write_small_store
from quakemill.models.settings import Recipe
from quakemill.signal.constants import VELOCITY
from quakemill.simulator.catalogue import write_simulated

# The events of the `shipped` preset, from a seed that no study is likely to have.
LIKE_SHIPPED = Simulator(
    stations_per_event=4,
    noise_share=0.2,
    magnitudes=(-0.7, 6.8),
    distances_km=(0.5, 300),
    blast_share=0.03,
    deep_share=0.08,
    conditions="field",
    seed=2**31 - 1,
)
_VIEWS_OF_A_RECORD = 16
_FEWEST_EVENTS, _MOST_EVENTS = 8, 800


@dataclass(frozen=True)
class Replay:
    windows: Windows
    count: int  # in each batch
    has_magnitudes: bool

    def added_to(self, batch: Batch, recipe: Recipe, rng: np.random.Generator) -> Batch:
        own = self.windows.for_training(rng.integers(len(self.windows.store.metadata), size=self.count), recipe, rng)
        if not self.has_magnitudes:
            own.magnitude[:] = np.nan
        return batch.joined(own)


def make_replay(windows: Windows, recipe: Recipe, devices: int, folder: Path) -> Replay:
    """Simulates into ``folder``, and the same records each time, so a resumed run is exact."""
    rows = len(windows.to_train_on(recipe))
    wanted = recipe.replay * rows * recipe.epochs / (_VIEWS_OF_A_RECORD * LIKE_SHIPPED.stations_per_event)
    events = int(np.clip(wanted, _FEWEST_EVENTS, _MOST_EVENTS))
    (source := folder / "source").mkdir()
    write_simulated(LIKE_SHIPPED.model_copy(update={"events": events}), source)
    data = Data().for_windows_of(windows.window.samples)
    index = read_index(source, data)
    store = write_small_store(folder, source, index, index.records["drop_reason"] == "", data)
    count = max(round(recipe.replay * min(recipe.batch_size, rows) / devices), 1)
    kind = MonitoringWindows if isinstance(windows, MonitoringWindows) else Windows
    return Replay(kind(store, windows.window), count, windows.store.unit == VELOCITY)
