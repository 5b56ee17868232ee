"""Repeatable training and fair comparison of earthquake magnitude networks.

The names in ``__all__`` and in ``quakemill.plugin``, and ``quakemill.models.layers.Mamba``, are the
public Python interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from quakemill.errors import QuakemillError

if TYPE_CHECKING:
    from quakemill.data.store import open_store
    from quakemill.models.registry import create_model, list_models
    from quakemill.references import load_model

__all__ = ["QuakemillError", "create_model", "list_models", "load_model", "open_store"]

# Resolved on first use, so that `--help` and a dry run stay quick.
_HOMES = {
    "create_model": "quakemill.models.registry",
    "list_models": "quakemill.models.registry",
    "load_model": "quakemill.references",
    "open_store": "quakemill.data.store",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("quakemill")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'quakemill' has no attribute {name!r}")
