"""A model on disk: ``model.json`` and ``weights.safetensors``. Nothing is ever unpickled."""

from pathlib import Path
from typing import Protocol

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save

from quakemill.errors import QuakemillError
from quakemill.files import atomic, read_versioned, write_json
from quakemill.models.card import FORMAT, Card, Estimate
from quakemill.models.registry import BASELINES, CLASS_BASELINES, build_model
from quakemill.models.settings import parse

CARD = "model.json"
WEIGHTS = "weights.safetensors"


class Estimator(Protocol):
    """What networks and baselines have in common."""

    card: Card

    def estimate(self, windows: np.ndarray, distance_km: np.ndarray) -> Estimate: ...

    def export_weights(self) -> dict[str, np.ndarray]: ...

    def import_weights(self, weights: dict[str, np.ndarray]) -> None: ...


def save_model(model: Estimator, folder: Path) -> None:
    with atomic(folder / WEIGHTS) as temporary:
        temporary.write_bytes(save({k: np.array(v, order="C") for k, v in model.export_weights().items()}))
    write_json(folder / CARD, model.card.model_dump(mode="json"))


def read_model(folder: Path, use_gpu: bool = False) -> Estimator:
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

        device = devices.best_device() if use_gpu else devices.CPU
        model = build_model(card.architecture, card.options).eval().to(device)
    try:
        model.import_weights(load_file(folder / WEIGHTS))
    except (SafetensorError, OSError, RuntimeError, KeyError) as error:
        raise QuakemillError(
            f"{folder / WEIGHTS}: is missing, damaged or not this model's ({error}). "
            "Restore it with `dvc pull`, or train again."
        ) from error
    model.card = card
    return model
