"""evaluate: each seed of one model on the test split."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.config.schema import Evaluation
from quakemill.data.batches import Windows
from quakemill.data.store import Store
from quakemill.evaluation.picking import has_pick_labels, predict_picks
from quakemill.evaluation.predictions import predict_records
from quakemill.evaluation.runs import EARLY_WARNING, PICKS, PREDICTIONS, SPEED, TEMPORAL, TEST_SET_FACTS, TEST_SETS, Run
from quakemill.evaluation.training_events import was_trained_on
from quakemill.evaluation.twins import twins_in_study
from quakemill.files import write_json
from quakemill.layout import STORE
from quakemill.models.architectures.published import UNKNOWN_EVENTS
from quakemill.models.storage import Estimator, read_model
from quakemill.pipeline.engine.runner import Context
from quakemill.signal.constants import P_EARLIEST, SAMPLING_RATE

_TIMED_REPEATS = 3


def evaluate(context: Context, early_warning: bool = False, batch_sizes: tuple[int, ...] = (64,)) -> None:
    """``batch_sizes`` are those at which a network's speed is measured."""
    entry = context.job.entry
    assert entry
    store = Store(context.plan.root / STORE)
    rows, twins = store.earthquakes("test"), twins_in_study(store, context.plan.root)
    samples = context.plan.config.window.samples
    for job in context.needed("train"):
        model, out = read_model(context.plan.path(job), use_gpu=True), context.out / job.folder.name
        out.mkdir()
        if model.card.picks:
            picks = predict_picks(model, store, store.rows("test"), samples)
            picks.assign(twin=twins[store.rows("test")]).to_parquet(out / PICKS, index=False)
        if model.card.gives_magnitude and len(rows):
            predictions = predict_records(model, store, rows, temporal=True)
            predictions.assign(twin=twins[rows]).to_parquet(out / PREDICTIONS, index=False)
            if early_warning and entry.role != "variant":
                _early_warning(model, store, rows, context.plan.config.evaluation, out / EARLY_WARNING)
            if entry.role == "network":
                _save_temporal(model, store, rows, context.plan.config.evaluation, out / TEMPORAL)
        for test_set in context.needed("test_set"):
            other = Store(context.plan.path(test_set) / "store")
            _score_test_set(model, Run(context.plan.path(job)), other, samples, out / TEST_SETS / test_set.folder.name)
        sizes = batch_sizes if entry.role == "network" else (64,)
        write_json(out / SPEED, {size: _windows_per_second(model, store, size) for size in sizes})


def _score_test_set(model: Estimator, run: Run, store: Store, samples: int, out: Path) -> None:
    """Every record of another data set, except those of events that the model was trained on."""
    out.mkdir(parents=True)
    records, card, notes = store.metadata, model.card, []
    seen = was_trained_on(records, run.training_events())
    if card.published:
        notes.append(UNKNOWN_EVENTS)
    if seen.any():
        notes.append(f"{seen.sum():,} records of its training events are left out")
    if card.picks and has_pick_labels(records[~seen]):
        predict_picks(model, store, np.flatnonzero(~seen), samples).to_parquet(out / PICKS, index=False)
    if card.gives_magnitude and card.unit != store.unit:
        notes.append(f"no magnitudes: it takes {card.unit}, and the data is in {store.unit}")
    elif card.gives_magnitude and len(sized := np.flatnonzero(~seen & records["magnitude"].notna())):
        predict_records(model, store, sized).to_parquet(out / PREDICTIONS, index=False)
    write_json(out / TEST_SET_FACTS, {"data": "simulated" if store.simulated else "recorded", "note": "; ".join(notes)})


def _windows_per_second(model: Estimator, store: Store, size: int) -> float:
    batch = Windows(store, model.card.window).protocol(np.resize(store.rows("test"), size))
    seconds = []
    for _ in range(_TIMED_REPEATS):
        began, cpu_began = time.perf_counter(), time.process_time()
        model.estimate(batch.windows, batch.distance_km)
        wall, own = time.perf_counter() - began, time.process_time() - cpu_began
        on_cpu = getattr(getattr(model, "device", None), "type", "cpu") == "cpu"
        seconds.append(min(wall, own) if on_cpu else wall)  # without the time spent waiting for a busy node
    return size / max(min(seconds), 1e-9)


def _early_warning(model: Estimator, store: Store, rows: np.ndarray, settings: Evaluation, path: Path) -> None:
    picked = rows[store.metadata["p_sample"].notna().to_numpy()[rows]]
    times = sorted({s for s in settings.early_warning_s if s * SAMPLING_RATE <= model.card.window.samples - P_EARLIEST})
    if times and len(picked):
        cuts = [predict_records(model, store, picked, seconds).assign(seconds_after_p=seconds) for seconds in times]
        # The intervals were calibrated on whole windows, and do not hold for cut ones.
        pd.concat(cuts).drop(columns=["low90", "high90"]).to_parquet(path, index=False)


def _save_temporal(model: Estimator, store: Store, rows: np.ndarray, settings: Evaluation, path: Path) -> None:
    """For ``save_temporal`` records, spread over the magnitudes."""
    from quakemill.models.network import Network

    assert isinstance(model, Network)
    by_size = rows[np.argsort(store.metadata["magnitude"].to_numpy()[rows], kind="stable")]
    rows = by_size[np.linspace(0, len(rows) - 1, min(settings.save_temporal, len(rows))).astype(int)]
    curves: list[np.ndarray] = []
    for batch in Windows(store, model.card.window).scan(rows):
        temporal = model.infer(batch.windows).temporal
        if temporal is None:
            return
        curves += list(temporal.cpu().numpy())
    if curves:
        pd.DataFrame({"record": store.metadata["record"].iloc[rows], "temporal": curves}).to_parquet(path, index=False)
