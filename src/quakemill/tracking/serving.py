"""What a served model does. Stored registry versions import ``load_predictor``: keep its name and meaning."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mlflow.exceptions import MlflowException

from quakemill.evaluation.calibration import interval
from quakemill.evaluation.classes import PROBABILITY
from quakemill.models.storage import Estimator, read_model
from quakemill.signal.conditioning import dead_channels
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.signal.window import cut_windows

_BATCH = 64


def load_predictor(folder: str | Path) -> Callable[[np.ndarray], Any]:
    model: Any = read_model(Path(folder))
    if model.card.generates:  # from magnitudes (batch,) to records, with each one's place as its seed
        return lambda magnitudes: model.generate(magnitudes, range(len(magnitudes)))

    def predict(raw: np.ndarray) -> pd.DataFrame:
        """Unfiltered (batch, 3, samples) in the model's unit: Z, N, E at 100 Hz, with P as in scoring."""
        if not len(raw) or not np.isfinite(raw).all() or not np.ptp(raw, axis=-1).any(-1).all():
            raise MlflowException.invalid_parameter_value("A window is empty, flat or has NaN samples. Remove it.")
        return pd.concat([_rows(model, raw[i : i + _BATCH]) for i in range(0, len(raw), _BATCH)], ignore_index=True)

    return predict


def _rows(model: Estimator, raw: np.ndarray) -> pd.DataFrame:
    card = model.card
    columns: dict[str, np.ndarray] = {}
    windows = cut_windows(raw, np.zeros(len(raw), int), card.window.samples, card.window.highpass_hz)
    magnitude, sigma, curves, distance, classes, extra = model.estimate(windows, np.full(len(raw), np.nan))
    if card.gives_magnitude and card.calibration:
        low, high = interval(magnitude, sigma, card.calibration)
        columns |= {"magnitude": magnitude, "low90": low, "high90": high}
    if classes is not None:
        columns |= {PROBABILITY + name: values for name, values in zip(card.classes, classes.T, strict=True)}
    if distance is not None:
        columns["distance_km"] = distance
    columns |= {f"extra_{name}": values for name, values in extra.items()}
    for phase in (phase for phase in "PS" if phase in curves):  # the likeliest pick, however unlikely
        columns[f"{phase.lower()}_seconds"] = curves[phase].argmax(-1) / SAMPLING_RATE
        columns[f"{phase.lower()}_probability"] = curves[phase].max(-1)
    return pd.DataFrame(columns, dtype=float).assign(dead_channels=dead_channels(windows).sum(-1, dtype=float))
