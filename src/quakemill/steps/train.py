"""train: one model and seed, into a run folder."""

import time
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakemill.data.batches import Windows
from quakemill.data.store import Store
from quakemill.evaluation.calibration import fit_calibration
from quakemill.evaluation.predictions import event_keys, predict_records, with_interval
from quakemill.evaluation.runs import CURVES, DEV_PREDICTIONS, FORMAT, RUN, TRAINING_EVENTS
from quakemill.files import read_json, write_json
from quakemill.models.storage import Estimator, save_model
from quakemill.steps.runner import Context
from quakemill.study.jobs import STORE
from quakemill.study.provenance import code_version
from quakemill.training.baselines import fit_baseline

if TYPE_CHECKING:
    from quakemill.models.network import MagnitudeNetwork
    from quakemill.models.options import NetworkOptions
    from quakemill.models.settings import Recipe
    from quakemill.training.module import Epoch, Watcher


def train(context: Context) -> None:
    entry, config = context.job.entry, context.plan.config
    assert entry
    store = Store(context.plan.root / STORE)
    model, facts = _baseline(context, store) if entry.role == "baseline" else _network(context)
    known = {"window": config.window, "unit": store.unit, "simulated": store.simulated}
    model.card = model.card.model_copy(update=known)
    dev = predict_records(model, store, store.earthquakes("dev"))
    model.card = model.card.model_copy(update={"calibration": fit_calibration(dev)})
    save_model(model, context.out)
    with_interval(dev, model).to_parquet(context.out / DEV_PREDICTIONS, index=False)
    seen = np.unique(event_keys(store.metadata.iloc[store.earthquakes("train")]))
    pd.DataFrame({"event_key": seen}).to_parquet(context.out / TRAINING_EVENTS, index=False)
    description = {
        "format": FORMAT,
        "name": entry.name,
        "role": entry.role,
        "architecture": entry.architecture,
        "seed": context.job.number,
        "key": context.key,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "dev_mae": float((dev["predicted"] - dev["magnitude"]).abs().mean()),
        "simulated": store.simulated,
        "data_fingerprint": store.fingerprint,
        "dev_fingerprint": store.dev_fingerprint,
        "data": config.data.model_dump(mode="json"),
        "window": config.window.model_dump(mode="json"),
        "options": model.card.options,
        "code": code_version(context.plan.root),
    }
    write_json(context.out / RUN, description | facts)


def _baseline(context: Context, store: Store) -> tuple[Estimator, dict[str, Any]]:
    assert context.job.entry
    began, cpu_began = time.perf_counter(), time.process_time()
    model = fit_baseline(context.job.entry.architecture, Windows(store, context.plan.config.window))
    cost = {"train_seconds": time.perf_counter() - began, "train_cpu_seconds": time.process_time() - cpu_began}
    return model, {"recipe": {}, "parameters": None, **cost}


def _network(context: Context) -> tuple[Estimator, dict[str, Any]]:
    from quakemill.training.trainer import describe_hardware

    assert context.job.entry
    searches = [read_json(context.plan.path(job) / "best.json") for job in context.needed("best")]
    tuned = searches[0]["values"] if searches else {}
    options, recipe = context.job.entry.resolve(tuned)
    network, curves = fit(context, options, recipe, context.job.number)
    pd.DataFrame(curves).to_csv(context.out / CURVES, index=False)
    return network, {
        "recipe": recipe.model_dump(mode="json"),
        "tuned": tuned,
        "parameters": sum(parameter.numel() for parameter in network.parameters()),
        "train_seconds": sum(epoch["seconds"] for epoch in curves),
        "train_cpu_seconds": sum(epoch["cpu_seconds"] for epoch in curves),
        "hardware": describe_hardware(recipe, context.plan.config.compute.devices),
    }


def fit(
    context: Context, options: "NetworkOptions", recipe: "Recipe", seed: int, pruner: "Watcher | None" = None
) -> tuple["MagnitudeNetwork", list["Epoch"]]:
    """Train this job's architecture. With a tracking server, the epochs go there as they end."""
    from quakemill.training.module import Task
    from quakemill.training.trainer import fit_network

    plan, job, config = context.plan, context.job, context.plan.config
    assert job.entry
    watchers = [pruner] if pruner else []
    if config.tracking.uri:
        from quakemill.tracking.live import LiveLog

        watchers.append(LiveLog(config.tracking, job.name.partition("/")[2], context.key))
    windows = Windows(Store(plan.root / STORE), config.window)
    task = Task(job.name, windows, recipe, seed, context.checkpoint, config.compute.loader_workers, (*watchers,))
    return fit_network(job.entry.architecture, options, task, config.compute.devices)
