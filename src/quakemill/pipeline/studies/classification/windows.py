"""Windows around each record's onset, with its class, and a model's classes for them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quakemill.data.batches import Batch, Windows
from quakemill.data.splits import split_unit
from quakemill.data.store import Store
from quakemill.evaluation.classes import PROBABILITY
from quakemill.models.settings import AnyWindow
from quakemill.models.storage import Estimator
from quakemill.signal.onset import class_window_start
from quakemill.signal.window import cut_windows

_SHIFT = 0.1  # of the window, either way


class ClassWindows(Windows):
    """``labels`` has ``label``, ``onset`` and ``split`` for each row of the store."""

    def __init__(self, store: Store, window: AnyWindow, labels: pd.DataFrame, classes: Sequence[str]) -> None:
        super().__init__(store, window)
        self.labels, self.classes = labels, tuple(classes)
        self.target = pd.Index(classes).get_indexer(labels["label"])
        self._onset, self._samples = labels["onset"].to_numpy(), store.metadata["samples"].to_numpy()
        self._draw = np.full(len(labels), 0.5)
        counts = np.bincount(self.target[self.usable("train")], minlength=len(classes))
        self._weights = (counts.sum() / len(classes) / counts.clip(1)).astype(np.float32)

    def usable(self, split: str) -> np.ndarray:
        return np.flatnonzero(self.labels["split"] == split)

    def cut(self, rows: np.ndarray, draw: np.ndarray, seconds_after_p: np.ndarray | None = None) -> Batch:
        """``draw`` shifts the window in time. It never leaves the record: padding could give a class away."""
        samples = self.window.samples
        starts = class_window_start(self._onset[rows], samples) + np.round((2 * draw - 1) * _SHIFT * samples).astype(
            int
        )
        starts = np.minimum(starts, self._samples[rows] - samples).clip(0)
        windows = cut_windows([self.store.waveform(row) for row in rows], starts, samples, self.window.highpass_hz)
        p, s = ((phase[rows] - starts).astype(np.float32) for phase in (self._p, self._s))
        batch = Batch(windows, np.full(len(rows), np.nan, np.float32), p, s, self._distance[rows].astype(float), rows)
        return batch._replace(target=self.target[rows], weight=self._weights[self.target[rows]])


def predict_classes(model: Estimator, windows: ClassWindows, rows: np.ndarray) -> pd.DataFrame:
    store = windows.store
    estimates = [model.estimate(batch.windows, batch.distance_km).classes for batch in windows.scan(rows)]
    probabilities = pd.DataFrame(np.vstack(estimates), columns=list(model.card.classes), dtype=float)  # type: ignore[arg-type]
    records = store.metadata.iloc[rows]
    table = records[["record", "station"]].assign(event=split_unit(records), simulated=store.simulated)
    table = table.join(windows.labels[["group", "label"]]).reset_index(drop=True)
    return table.assign(predicted=probabilities.idxmax(axis=1)).join(probabilities.add_prefix(PROBABILITY))
