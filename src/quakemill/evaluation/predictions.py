"""Run a model over the protocol's windows: a row a record."""

from typing import Any

import numpy as np
import pandas as pd

from quakemill.data.batches import Batch, Windows
from quakemill.data.store import Store
from quakemill.evaluation.calibration import interval
from quakemill.models.storage import Estimator

_CARRIED = ["record", "event", "station", "split", "magnitude", "distance_km", "snr_db", "flags", "data_set"]


def predict_records(
    model: Estimator, store: Store, rows: np.ndarray, seconds_after_p: float | None = None, temporal: bool = False
) -> pd.DataFrame:
    """With ``temporal``, a network that has that output also gives its mean and spread after P."""
    model.card.require_unit(store.unit, store.folder)
    batches = Windows(store, model.card.window).scan(rows, seconds_after_p)
    estimates = pd.concat([_estimate(model, batch, temporal) for batch in batches], ignore_index=True)
    table = store.metadata.iloc[rows].filter(_CARRIED).reset_index(drop=True).join(estimates)
    return with_interval(table.assign(simulated=store.simulated), model)


def _estimate(model: Any, batch: Batch, temporal: bool) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    if temporal and hasattr(model, "loss_weights") and model.loss_weights.temporal:
        outputs = model.infer(batch.windows)
        estimate = model.as_estimate(outputs)
        if outputs.temporal is not None:
            curves = pd.DataFrame(outputs.temporal.cpu().numpy())
            after_p = curves.where(np.arange(curves.shape[1]) >= batch.p_sample[:, None])
            columns = {"temporal_mean": after_p.mean(axis=1), "temporal_spread": after_p.std(axis=1, ddof=0)}
    else:
        estimate = model.estimate(batch.windows, batch.distance_km)
    columns |= {f"extra_{name}": values for name, values in estimate.extra.items()}
    return pd.DataFrame({"predicted": estimate.magnitude, "sigma": estimate.sigma, **columns}, dtype=float)


def with_interval(predictions: pd.DataFrame, model: Estimator) -> pd.DataFrame:
    low, high = interval(predictions["predicted"], predictions["sigma"], model.card.calibration)
    return predictions.assign(low90=low, high90=high)
