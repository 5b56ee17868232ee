"""evaluate: each seed of one model on the test split."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.data.batches import Windows
from quakemill.data.store import Store
from quakemill.evaluation.predictions import predict_records
from quakemill.evaluation.runs import EARLY_WARNING, PREDICTIONS, SPEED, TEMPORAL
from quakemill.files import write_json
from quakemill.models.storage import Estimator, read_model
from quakemill.steps.runner import Context
from quakemill.study.jobs import STORE

_TIMED_WINDOWS, _TIMED_REPEATS = 64, 3


def evaluate(context: Context) -> None:
    settings, entry = context.plan.config.evaluation, context.job.entry
    assert entry
    store = Store(context.plan.root / STORE)
    rows = store.earthquakes("test")
    picked = rows[store.metadata["p_sample"].notna().to_numpy()[rows]]
    for job in context.needed("train"):
        model, out = read_model(context.plan.path(job), use_gpu=True), context.out / job.folder.name
        out.mkdir()
        predict_records(model, store, rows).to_parquet(out / PREDICTIONS, index=False)
        write_json(out / SPEED, {"windows_per_second": _speed(model, store, rows)})
        if entry.role == "variant":
            continue
        if settings.early_warning_s and len(picked):
            cuts = [
                predict_records(model, store, picked, seconds).assign(seconds_after_p=seconds)
                for seconds in sorted(set(settings.early_warning_s))
            ]
            # The intervals were calibrated on whole windows, and do not hold for cut ones.
            pd.concat(cuts).drop(columns=["low90", "high90"]).to_parquet(out / EARLY_WARNING, index=False)
        if settings.save_temporal and entry.role == "network":
            _save_temporal(model, store, _spread_over_magnitudes(store, rows, settings.save_temporal), out / TEMPORAL)


def _speed(model: Estimator, store: Store, rows: np.ndarray) -> float:
    batch = Windows(store, model.card.window).protocol(np.resize(rows, _TIMED_WINDOWS))
    seconds = []
    for _ in range(_TIMED_REPEATS):
        began = time.perf_counter()
        model.estimate(batch.windows, batch.distance_km)
        seconds.append(time.perf_counter() - began)
    return _TIMED_WINDOWS / max(min(seconds), 1e-9)


def _spread_over_magnitudes(store: Store, rows: np.ndarray, count: int) -> np.ndarray:
    by_size = rows[np.argsort(store.metadata["magnitude"].to_numpy()[rows], kind="stable")]
    return by_size[np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int)]


def _save_temporal(model: Estimator, store: Store, rows: np.ndarray, path: Path) -> None:
    from quakemill.models.network import MagnitudeNetwork

    assert isinstance(model, MagnitudeNetwork)
    curves: list[np.ndarray] = []
    for batch in Windows(store, model.card.window).scan(rows):
        temporal = model.infer(batch.windows).temporal
        if temporal is None:
            return
        curves += list(temporal.cpu().numpy())
    pd.DataFrame({"record": store.metadata["record"].iloc[rows], "temporal": curves}).to_parquet(path, index=False)
