"""One batch through a network's hooks: its augmentation, its outputs and its loss."""

import ast
import inspect
import logging
import re
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from quakemill.errors import QuakemillError
from quakemill.models.network import Network
from quakemill.models.outputs import Outputs, TrainingBatch
from quakemill.models.registry import find_architecture
from quakemill.signal.labels import CURVES

logger = logging.getLogger(__name__)
_HOOKS = ("loss", "augment", "pick_label")


class Loss(NamedTuple):
    total: Tensor
    terms: dict[str, Tensor]
    magnitude: Tensor  # the network's, and NaN if it gives none


def batch_loss(network: Network, batch: TrainingBatch, rng: np.random.Generator | None = None) -> Loss:
    """Return the loss of any network. With ``rng``, the network augments the batch first."""
    # A hook is looked up on the class, since a network may also keep a layer or a flag under its name.
    hooks, name = type(network), network.card.architecture
    if "labels" in batch and network.curves != CURVES:
        batch = batch | {"labels": batch["labels"][:, [CURVES.index(curve) for curve in network.curves]]}
    if rng is not None:
        with torch.autocast(batch["windows"].device.type, enabled=False):
            batch = hooks.augment(network, batch, rng)
        if not isinstance(batch, dict):
            raise QuakemillError(f"{name}: its `augment` gives {type(batch).__name__}. End it with `return batch`.")
    if network.card.generates:
        outputs = Outputs(torch.full_like(batch["magnitude"], torch.nan))
    else:
        outputs = network.outputs(batch["windows"])
    terms = hooks.loss(network, outputs, batch)
    terms = {"own": terms} if isinstance(terms, Tensor) else terms
    if not (isinstance(terms, dict) and terms and all(_is_term(*item) for item in terms.items())):
        raise QuakemillError(
            f'{name}: its `loss` must give terms like {{"picks": value}}. '
            "A name has letters, digits and _, and a value is a tensor with one number, such as a mean."
        )
    return Loss(torch.stack([value.float() for value in terms.values()]).sum(), terms, outputs.magnitude)


def _is_term(name: object, value: object) -> bool:
    return bool(re.fullmatch(r"\w+", str(name), re.ASCII)) and isinstance(value, Tensor) and value.ndim == 0


def check_hooks(network: Network) -> None:
    """Refuse a hook that cannot be called, and warn of a plugin's method that nothing calls."""
    kind, name = type(network), network.card.architecture
    for hook in _HOOKS:
        wanted = list(inspect.signature(getattr(Network, hook)).parameters)
        try:
            inspect.signature(getattr(kind, hook)).bind(*wanted)
        except TypeError:
            raise QuakemillError(
                f"{name}: the trainer calls its `{hook}`. Write it as `def {hook}({', '.join(wanted)})`, or rename it."
            ) from None
    trees = [ast.parse(text) for text in find_architecture(name).source.values()]
    used = {node.attr for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    built_in = next(base for base in kind.__mro__ if base.__module__.startswith("quakemill."))
    own = {method for method, value in vars(kind).items() if inspect.isfunction(value) and not method.startswith("_")}
    for method in sorted(own - used - set(dir(built_in))) if trees else ():
        logger.warning(f"{name}: nothing calls its method `{method}`. The trainer calls {', '.join(_HOOKS)} and read.")
