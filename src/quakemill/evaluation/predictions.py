"""Run a model over the protocol's windows: a row a record."""

import numpy as np
import pandas as pd

from quakemill.data.batches import Windows
from quakemill.data.index import UNUSED_MAGNITUDE
from quakemill.data.splits import stable_hash
from quakemill.data.store import Store
from quakemill.evaluation.calibration import interval
from quakemill.models.storage import Estimator

_CARRIED = ["record", "event", "station", "split", "magnitude", "distance_km", "snr_db", "flags"]


def predict_records(
    model: Estimator, store: Store, rows: np.ndarray, seconds_after_p: float | None = None
) -> pd.DataFrame:
    model.card.require_unit(store.unit, store.folder)
    batches = Windows(store, model.card.window).scan(rows, seconds_after_p)
    estimates = [model.estimate(batch.windows, batch.distance_km)[:2] for batch in batches]
    predicted, sigma = (np.concatenate(values).astype(float) for values in zip(*estimates, strict=True))
    table = store.metadata.iloc[rows][_CARRIED].reset_index(drop=True)
    table = table.assign(predicted=predicted, sigma=sigma, simulated=store.simulated)
    return with_interval(table, model)


def with_interval(predictions: pd.DataFrame, model: Estimator) -> pd.DataFrame:
    low, high = interval(predictions["predicted"], predictions["sigma"], model.card.calibration)
    return predictions.assign(low90=low, high90=high)


def event_keys(records: pd.DataFrame) -> np.ndarray:
    """Recognises an event in another data set. The magnitude tells apart catalogues that both count from 1."""
    magnitude = records["magnitude"].fillna(records.get(UNUSED_MAGNITUDE, np.nan))
    return stable_hash(records["event"] + "|" + magnitude.round(2).astype("str").fillna(""))
