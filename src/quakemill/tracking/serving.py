"""What a served model does. Stored registry versions import ``load_predictor``: keep its name and meaning."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from mlflow.exceptions import MlflowException

from quakemill.evaluation.calibration import interval
from quakemill.models.storage import read_model
from quakemill.signal.conditioning import dead_channels
from quakemill.signal.window import cut_windows

_BATCH = 64


def load_predictor(folder: str) -> Callable[[np.ndarray], pd.DataFrame]:
    model = read_model(Path(folder))
    window = model.card.window

    def predict(raw: np.ndarray) -> pd.DataFrame:
        """Unfiltered (batch, 3, samples) in the model's unit: Z, N, E at 100 Hz, with P between 1 and 10 s."""
        if not len(raw) or not np.isfinite(raw).all() or not np.ptp(raw, axis=-1).any(-1).all():
            raise MlflowException.invalid_parameter_value("A window is empty, flat or has NaN samples. Remove it.")
        parts = []
        for first in range(0, len(raw), _BATCH):
            part = raw[first : first + _BATCH]
            windows = cut_windows(part, np.zeros(len(part), int), window.samples, window.highpass_hz)
            magnitude, sigma = np.array(model.estimate(windows, np.full(len(part), np.nan)), dtype=float)
            low, high = interval(magnitude, sigma, model.card.calibration)
            dead = dead_channels(windows).sum(-1)
            parts.append(pd.DataFrame({"magnitude": magnitude, "low90": low, "high90": high, "dead_channels": dead}))
        return pd.concat(parts, ignore_index=True)

    return predict
