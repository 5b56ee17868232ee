"""A model on disk: ``model.json`` and ``weights.safetensors``. Nothing is ever unpickled."""

from pathlib import Path
from typing import Protocol

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save

from quakemill.errors import QuakemillError
from quakemill.files import atomic, read_versioned, write_json
from quakemill.models.card import FORMAT, Card, Estimate
from quakemill.models.plugin_source import require_same_source
from quakemill.models.registry import BASELINES, CLASS_BASELINES, build_model, known_architecture
from quakemill.models.settings import parse

CARD = "model.json"
WEIGHTS = "weights.safetensors"
TRAINING_EVENTS = "training_events.parquet"


class Estimator(Protocol):
    """What networks and baselines have in common."""

    card: Card
    training_events: bytes | None  # the content of that file, which travels with the weights

    def estimate(self, windows: np.ndarray, distance_km: np.ndarray) -> Estimate: ...

    def export_weights(self) -> dict[str, np.ndarray]: ...

    def import_weights(self, weights: dict[str, np.ndarray]) -> None: ...


def save_model(model: Estimator, folder: Path) -> None:
    with atomic(folder / WEIGHTS) as temporary:
        temporary.write_bytes(save({k: np.array(v, order="C") for k, v in model.export_weights().items()}))
    if model.training_events is None:
        (folder / TRAINING_EVENTS).unlink(missing_ok=True)  # it would be another model's
    else:
        with atomic(folder / TRAINING_EVENTS) as temporary:
            temporary.write_bytes(model.training_events)
    write_json(folder / CARD, model.card.model_dump(mode="json"))


def read_model(folder: Path, use_gpu: bool = False, reference: object = None) -> Estimator:
    """Return the model in ``folder``. Errors call it ``reference``, if the user named it otherwise."""
    if not (folder / CARD).is_file():
        raise QuakemillError(
            f"{folder}: is not a run folder, since it has no {CARD}. "
            "The `run` column of results/leaderboard.csv names each model's folder."
        )
    card = parse(Card, read_versioned(folder / CARD, FORMAT), str(folder / CARD))
    model: Estimator
    if card.architecture in (*BASELINES, *CLASS_BASELINES):
        from quakemill.models.baselines import create_baseline

        model = create_baseline(card.architecture)
    else:
        from quakemill import devices

        _require_plugin(card, folder, reference or folder)
        device = devices.best_device() if use_gpu else devices.CPU
        model = build_model(card.architecture, card.options, card.window).eval().to(device)
    try:
        model.import_weights(load_file(folder / WEIGHTS))
    except (SafetensorError, OSError, RuntimeError, KeyError) as error:
        raise QuakemillError(
            f"{folder / WEIGHTS}: is missing, damaged or not this model's ({error}). "
            "Restore it with `dvc pull`, or train again."
        ) from error
    model.card = card
    if (folder / TRAINING_EVENTS).is_file():
        model.training_events = (folder / TRAINING_EVENTS).read_bytes()
    return model


def _require_plugin(card: Card, folder: Path, reference: object) -> None:
    """The card only names the plugin. Running it is the user's decision."""
    architecture = known_architecture(card.architecture)
    if card.plugin is None:
        return
    if architecture and architecture.plugin:
        require_same_source(architecture.source, folder, card.plugin, reference)
        return
    cure = f"Install or import {card.plugin} first."
    if card.plugin.endswith(".py"):
        cure = (
            f'Name that file: `load_model(..., plugins=["{card.plugin}"])`, `--plugin {card.plugin}`, '
            f"or `plugins: [{card.plugin}]` in params.yaml."
        )
    raise QuakemillError(f"{reference}: is a {card.architecture}, which the plugin {card.plugin} defines. {cure}")
