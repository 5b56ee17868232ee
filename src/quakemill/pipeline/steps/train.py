"""train: one model and seed, into a run folder."""

import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from quakemill.config.schema import SPLITS
from quakemill.data.batches import Windows
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.data.shards import SCALE_COLUMNS
from quakemill.data.store import Store
from quakemill.data.training_columns import read_columns
from quakemill.errors import QuakemillError
from quakemill.evaluation.calibration import fit_calibration, optimism
from quakemill.evaluation.picking import choose_thresholds, pick_error, predict_picks, with_thresholds
from quakemill.evaluation.predictions import predict_records, with_interval
from quakemill.evaluation.runs import CURVES, DEV_PICKS, DEV_PREDICTIONS, FORMAT, RUN
from quakemill.evaluation.training_events import describe_events, with_inherited
from quakemill.evaluation.twins import twins_in_study
from quakemill.files import read_json, write_json
from quakemill.layout import STORE
from quakemill.models.architectures import published
from quakemill.models.plugin_source import write_source
from quakemill.models.registry import find_architecture
from quakemill.models.settings import AnyWindow
from quakemill.models.storage import TRAINING_EVENTS, Estimator, save_model
from quakemill.pipeline.engine.code import code_version
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.inputs import chooses_amplitude
from quakemill.pipeline.steps.parent import Parent, load_parent, published_card
from quakemill.signal.constants import USUAL_WINDOW
from quakemill.training.baselines import fit_baseline

if TYPE_CHECKING:
    from quakemill.models.network import Network
    from quakemill.models.options import NetworkOptions
    from quakemill.models.settings import Recipe
    from quakemill.training.module import Epoch, Watcher


class Fitted(NamedTuple):
    model: Estimator
    facts: dict[str, Any]
    rows: np.ndarray  # those that it was trained on
    inherited: pd.DataFrame = pd.DataFrame()  # the events that its parent was trained on
    optimism: float = 1.0  # by this factor its dev errors are too small, since dev chose its epoch and settings


def train(context: Context) -> None:
    train_on(context, windows_for(context, Store(context.plan.root / STORE)))


def train_on(context: Context, windows: Windows) -> None:
    """Train, fit the intervals and thresholds on dev, and write the run folder."""
    store = windows.store
    _require_labels(context, store)
    fitted = fit_entry(context, windows)
    model = fitted.model
    if len(fitted.rows):
        model.card = model.card.model_copy(update={"ranges": _ranges(Windows(store, windows.window), fitted.rows)})
    save_run(context, store, fitted, _fit_on_dev(context, fitted, store))


def fit_entry(context: Context, windows: Windows, **given_options: Any) -> Fitted:
    """Train this job's network or baseline, and note on its card what it was trained on."""
    entry, store = context.job.entry, windows.store
    assert entry
    fitted = (
        _baseline(entry.architecture, windows)
        if entry.role == "baseline"
        else _network(context, windows, given_options)
    )
    known = {
        "window": windows.window.of_length(windows.window.samples),
        "unit": store.unit,
        "simulated": store.simulated,
    }
    if len(fitted.rows):
        fitted.model.card = fitted.model.card.model_copy(update=known)
    elif entry.architecture == published.ARCHITECTURE:
        fitted.model.card = fitted.model.card.model_copy(update={"window": known["window"]})
    return fitted


def save_run(context: Context, store: Store, fitted: Fitted, more_facts: dict[str, Any]) -> None:
    entry, config, model = context.job.entry, context.plan.config, fitted.model
    assert entry
    save_model(model, context.out)
    if model.card.plugin and (source := find_architecture(entry.architecture).source):
        write_source(source, context.out)
    stations = {*store.metadata["station"].iloc[fitted.rows], *fitted.facts.get("stations", ())}
    seen = with_inherited(describe_events(store.metadata.iloc[fitted.rows]), fitted.inherited)
    seen.to_parquet(context.out / TRAINING_EVENTS, index=False)
    description = {
        "format": FORMAT,
        "name": entry.name,
        "role": entry.role,
        "architecture": entry.architecture,
        "seed": context.job.number,
        "key": context.key,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "simulated": store.simulated,
        "data_fingerprint": store.fingerprint,
        "dev_fingerprint": store.dev_fingerprint,
        "data": config.data.model_dump(mode="json"),
        "window": model.card.window.model_dump(mode="json"),
        "options": model.card.options,
        "code": code_version(context.plan.root),
        "published": model.card.published,
        "train_on": list(entry.train_on),
    }
    write_json(context.out / RUN, description | fitted.facts | more_facts | {"stations": sorted(stations)})


def _ranges(windows: Windows, rows: np.ndarray) -> dict[str, tuple[float, float]]:
    """A model that was fine-tuned keeps only the ranges of its new data: it may have forgotten the rest."""
    records = windows.store.metadata.iloc[rows].query("not is_noise")
    if "data_set" in records and records["magnitude"].notna().any():  # the others may be in another unit
        records = records.dropna(subset="magnitude")
    by_size = records[SCALE_COLUMNS].max(axis=1).sort_values().index.to_numpy()
    extremes = windows.protocol(np.concatenate([by_size[:32], by_size[-32:]])).windows
    values = {name: records[name].dropna().to_numpy() for name in ("magnitude", "distance_km")}
    values["log_peak"] = np.log10(np.abs(extremes).max((1, 2)).clip(1e-30))
    return {name: (float(known.min()), float(known.max())) for name, known in values.items() if len(known)}


def _fit_on_dev(context: Context, fitted: Fitted, store: Store) -> dict[str, float | None]:
    """Put intervals and thresholds on the model's card, and give its dev errors.

    With several data sets, the first come from those that it was trained on, and the errors from all.
    """
    model, whole = fitted.model, store.for_training_on(())
    errors: dict[str, float | None] = {"dev_mae": None, "dev_pick_error": None}
    model.card = model.card.model_copy(update={"chosen_on": None})  # it speaks of the values that are replaced here
    if model.card.gives_magnitude and len(rows := whole.earthquakes("dev")):
        dev = predict_records(model, whole, rows).assign(twin=twins_in_study(whole, context.plan.root)[rows])
        calibration = fit_calibration(dev[np.isin(rows, store.rows("dev"))], fitted.optimism)
        model.card = model.card.model_copy(update={"calibration": calibration})
        with_interval(dev, model).to_parquet(context.out / DEV_PREDICTIONS, index=False)
        errors["dev_mae"] = float((dev["predicted"] - dev["magnitude"]).abs().mean())
    if model.card.picks:
        dev = predict_picks(model, whole, whole.rows("dev"), context.plan.config.window.samples)
        thresholds = choose_thresholds(dev[np.isin(whole.rows("dev"), store.rows("dev"))])
        model.card = model.card.model_copy(update={"thresholds": thresholds})
        dev = with_thresholds(dev, thresholds)
        dev.to_parquet(context.out / DEV_PICKS, index=False)
        errors["dev_pick_error"] = pick_error(dev)
    return errors


def _require_labels(context: Context, store: Store) -> None:
    entry = context.job.entry
    assert entry
    column, label = ("p_sample", "a trace_p_arrival_sample") if picks(context) else ("magnitude", "a source_magnitude")
    source = " and ".join(entry.train_on) or context.plan.source
    for split in SPLITS:
        if store.metadata[column].iloc[store.rows(split)].isna().all():
            raise QuakemillError(
                f"{source}: no record of the {split} split has {label}, which {entry.name} needs. "
                "Add the labels, or run the other study."
            )


def _baseline(name: str, windows: Windows) -> Fitted:
    began, cpu_began = time.perf_counter(), time.process_time()
    model = fit_baseline(name, windows)
    cost = {"train_seconds": time.perf_counter() - began, "train_cpu_seconds": time.process_time() - cpu_began}
    return Fitted(model, {"recipe": {}, "parameters": None, **cost}, windows.usable("train"))


def _network(context: Context, windows: Windows, given_options: dict[str, Any]) -> Fitted:
    assert context.job.entry
    searches = [read_json(context.plan.path(job) / "best.json") for job in context.needed("best")]
    tuned = searches[0]["values"] if searches else {}
    options, recipe = context.job.entry.resolve(tuned | given_options)
    fitted, curves = fit(context, windows, options, recipe, context.job.number)
    if curves:
        pd.DataFrame(curves).to_csv(context.out / CURVES, index=False)
    trials = [trial.get("dev_folds", {}) for search in searches for trial in search["trials"]]
    factor = optimism(pd.DataFrame(curves)) * optimism(pd.DataFrame(trials))
    return fitted._replace(facts=fitted.facts | {"tuned": tuned, "dev_optimism": factor}, optimism=factor)


def windows_for(context: Context, store: Store) -> Windows:
    entry = context.job.entry
    assert entry
    kind = MonitoringWindows if picks(context) else Windows
    return kind(store.for_training_on(entry.train_on), window_for(context))


def window_for(context: Context) -> AnyWindow:
    """The study's, unless the network has its own."""
    entry, window = context.job.entry, context.plan.config.window
    assert entry
    if card := published_card(context):  # it takes any length, so it also gets a longer one of the study's
        is_longer = window.samples > max(card.window.samples, USUAL_WINDOW + 1)
        return card.window.of_length(window.samples) if is_longer else card.window
    samples = entry.role != "baseline" and entry.resolve()[0].window_samples()
    return window.of_length(samples) if samples else window


def picks(context: Context) -> bool:
    entry = context.job.entry
    assert entry
    return entry.role != "baseline" and find_architecture(entry.architecture).picks


def fit(
    context: Context,
    windows: Windows,
    options: "NetworkOptions",
    recipe: "Recipe",
    seed: int,
    pruner: "Watcher | None" = None,
    measures: "Mapping[str, Callable[[Network], float]] | None" = None,
) -> tuple[Fitted, list["Epoch"]]:
    """Train this job's architecture. With a tracking server, the epochs go there as they end."""
    from quakemill.training.module import Task
    from quakemill.training.trainer import describe_hardware, fit_network

    job, config = context.job, context.plan.config
    assert job.entry
    watchers = [pruner] if pruner else []
    if config.tracking.uri:
        from quakemill.tracking.live import LiveLog

        watchers.append(LiveLog(config.tracking, job.task, "/".join(job.name.split("/")[-2:]), context.key))
    card = published_card(context)
    options = type(options)(**card.options) if card else options.settled()
    parent = load_parent(context, options, windows)
    options = parent.options if parent else options
    if parent and recipe.epochs == 0:
        return _untrained(parent), []
    task = Task(job.name, windows, recipe, seed, context.checkpoint, config.compute.loader_workers, (*watchers,))
    task.parent, task.measures = parent.model if parent else None, measures or {}
    task.columns = read_columns(options.columns(), windows.store, config.data, context.plan.root)
    chosen = {}
    if chooses_amplitude(context.plan, job) and len(windows.store.earthquakes("dev")):
        from quakemill.pipeline.steps.amplitude_choice import choose_amplitude

        chosen["amplitude_choice"] = choose_amplitude(context, windows_for(context, windows.store))
        options = options.model_copy(update={"amplitude": chosen["amplitude_choice"]["mode"]})
    with TemporaryDirectory(prefix="quakemill-replay-") as folder:
        if recipe.replay:
            from quakemill.training.replay import make_replay

            task.replay = make_replay(windows, recipe, config.compute.devices, Path(folder))
        network, curves = fit_network(job.entry.architecture, options, task, config.compute.devices)
    facts = {
        "recipe": recipe.model_dump(mode="json"),
        "parameters": sum(parameter.numel() for parameter in network.parameters()),
        "train_seconds": sum(epoch["seconds"] for epoch in curves),
        "train_cpu_seconds": sum(epoch["cpu_seconds"] for epoch in curves),
        "hardware": describe_hardware(recipe, config.compute.devices),
        **chosen,
    }
    fitted = Fitted(network, facts, windows.to_train_on(recipe))
    if parent:
        network.card = network.card.model_copy(update={"published": parent.model.card.published})
        fitted = fitted._replace(facts=facts | parent.facts, inherited=parent.events)
    return fitted, curves


def _untrained(parent: Parent) -> Fitted:
    from quakemill.devices import best_device

    facts = {
        "recipe": {"epochs": 0},
        "parameters": sum(parameter.numel() for parameter in parent.model.parameters()),
        "train_seconds": 0.0,
        "train_cpu_seconds": 0.0,
        **parent.facts,
    }
    return Fitted(parent.model.to(best_device()), facts, np.empty(0, int), parent.events)
