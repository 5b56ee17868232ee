"""What a network gives for a batch, and how much each part of that counts in its loss."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from torch import Tensor

# The windows and their labels by name. docs/plugins.md lists them.
TrainingBatch = dict[str, Any]


class Outputs(NamedTuple):
    magnitude: Tensor  # (batch,); NaN from a network that only picks
    temporal: Tensor | None = None  # (batch, samples): 0 before P, the magnitude after
    log_variance: Tensor | None = None  # (batch,)
    logits: Tensor | None = None  # (batch, curves, samples), in the order of the network's `curves`
    distance_km: Tensor | None = None  # (batch,), to the epicentre
    class_logits: Tensor | None = None  # (batch, classes)
    extra: Mapping[str, Tensor] = {}  # whatever else the network's own loss needs


class LossWeights(NamedTuple):
    scalar: float = 1.0
    temporal: float = 0.0
    uncertainty: float = 0.0
    picks: float = 1.0
    distance: float = 0.0
