"""A model reference: a run folder, the shipped weights, a name in the MLflow registry, or a SeisBench picker."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from quakemill.errors import QuakemillError
from quakemill.models.architectures.published import is_published
from quakemill.models.network import Network
from quakemill.models.plugins import load_plugins
from quakemill.models.registry import SHIPPED_FOLDERS
from quakemill.models.storage import read_model, save_model


def model_folder(reference: str | os.PathLike[str], root: Path = Path()) -> Path:
    """A relative path is taken from ``root``."""
    if is_published(reference):
        from quakemill.models.published import read_published

        folder = tempfile.mkdtemp(prefix="quakemill-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        save_model(read_published(str(reference), root), Path(folder))
        return Path(folder)
    if str(reference).startswith("models:/"):
        from quakemill.tracking.registry import fetch_model, registry_near

        return fetch_model(str(reference), registry_near(root, reference))
    if str(reference).startswith("builtin:"):
        if reference not in SHIPPED_FOLDERS:
            raise QuakemillError(f"{reference}: no such weights are shipped. Write {' or '.join(SHIPPED_FOLDERS)}.")
        return SHIPPED_FOLDERS[str(reference)]
    return root / Path(reference).expanduser()


def load_network(reference: str, root: Path = Path()) -> Network:
    """On the GPU, if there is one."""
    model = read_model(model_folder(reference, root), use_gpu=True, reference=reference)
    if not isinstance(model, Network):
        raise QuakemillError(f"{reference}: is a baseline, which serves for comparison alone. Name a network's run.")
    return model


def load_model(ref: str | os.PathLike[str], plugins: Sequence[str | os.PathLike[str]] = ()) -> Any:
    """A trained model, ready to predict on the CPU.

    ``ref`` is a run folder, ``builtin:millnet``, ``models:/NAME@ALIAS``, ``models:/NAME/VERSION``,
    or a SeisBench picker such as ``seisbench:PhaseNet/stead``.
    ``plugins`` are Python files to run first, for a network that is not built in. No stored code is ever run.
    """
    load_plugins([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    return read_model(model_folder(ref), reference=ref)
