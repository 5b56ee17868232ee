"""A model reference: a run folder, the shipped weights, or a name in the MLflow registry."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from quakemill.errors import QuakemillError
from quakemill.models.plugins import load_plugins
from quakemill.models.registry import SHIPPED_FOLDER, SHIPPED_MODEL
from quakemill.models.storage import read_model


def model_folder(reference: str | os.PathLike[str]) -> Path:
    if str(reference).startswith("models:/"):
        from quakemill.tracking.registry import fetch_model

        return fetch_model(str(reference))
    if str(reference).startswith("builtin:"):
        if reference != SHIPPED_MODEL:
            raise QuakemillError(f"{reference}: no such weights are shipped. Write {SHIPPED_MODEL}.")
        return SHIPPED_FOLDER
    return Path(reference).expanduser()


def load_model(ref: str | os.PathLike[str], plugins: Sequence[str | os.PathLike[str]] = ()) -> Any:
    """A trained model, ready to predict on the CPU.

    ``ref`` is a run folder, ``builtin:millnet``, ``models:/NAME@ALIAS`` or ``models:/NAME/VERSION``.
    ``plugins`` are Python files to run first, for a network that is not built in. No stored code is ever run.
    """
    load_plugins([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    return read_model(model_folder(ref))
