"""A model reference: a run folder, or a name in the MLflow registry."""

import os
from pathlib import Path
from typing import Any

from quakemill.models.storage import read_model


def model_folder(reference: str | os.PathLike[str]) -> Path:
    if str(reference).startswith("models:/"):
        from quakemill.tracking.registry import fetch_model

        return fetch_model(str(reference))
    return Path(reference).expanduser()


def load_model(ref: str | os.PathLike[str]) -> Any:
    """A trained model, ready to predict on the CPU.

    ``ref`` is a run folder, ``models:/NAME@ALIAS`` or ``models:/NAME/VERSION``.
    """
    return read_model(model_folder(ref))
