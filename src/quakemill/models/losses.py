"""The terms of the usual loss. A label that is NaN is not known, and teaches nothing."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from quakemill.models.outputs import LossWeights, Outputs

_DETECTION_WEIGHT = 0.5
_NEAR_KM = 3.0  # closer than a source is deep, the epicentral distance leaves no trace


def mean_where(values: Tensor, known: Tensor) -> Tensor:
    """Return the mean of the ``values`` that are ``known``, or 0 if none is."""
    return (values * known).sum() / known.sum().clamp_min(1)


def step_label(magnitude: Tensor, p_sample: Tensor, samples: int) -> Tensor:
    """(batch, samples): 0 before P, and the magnitude from P on."""
    return magnitude[:, None] * (torch.arange(samples, device=magnitude.device) >= p_sample[:, None])


def penalty(predicted: Tensor, target: Tensor, kind: str) -> Tensor:
    """The squared error; with ``huber``, it grows only linearly beyond 0.1."""
    if kind == "huber":
        return 2 * F.huber_loss(predicted, target, reduction="none", delta=0.1)
    return (predicted - target).square()


def magnitude_terms(
    outputs: Outputs, weights: LossWeights, magnitude: Tensor, p_sample: Tensor, kind: str = "mse"
) -> dict[str, Tensor]:
    """Return the weighted terms for the magnitude, and for the temporal output and the uncertainty if it has them."""
    known, magnitude = magnitude.isfinite(), magnitude.nan_to_num()
    scalar = penalty(outputs.magnitude, magnitude, kind)
    terms = {"magnitude": weights.scalar * scalar}
    if outputs.temporal is not None:
        label = step_label(magnitude, p_sample, outputs.temporal.shape[-1])
        temporal = penalty(outputs.temporal, label, kind).mean(-1)
        # Without a pick there is no step label. A network with no other loss still learns the magnitude.
        without_pick = scalar if weights.scalar == 0 else torch.zeros_like(scalar)
        terms["temporal"] = weights.temporal * torch.where(p_sample.isnan(), without_pick, temporal)
    if outputs.log_variance is not None:
        misfit = (outputs.magnitude - magnitude).square() * (-outputs.log_variance).exp()
        terms["uncertainty"] = weights.uncertainty * 0.5 * (outputs.log_variance + misfit)
    return {name: mean_where(values, known) for name, values in terms.items()}


def distance_loss(predicted_km: Tensor, distance_km: Tensor, magnitude: Tensor) -> Tensor:
    """On the logarithm. Where a window has no magnitude, it has no one event whose distance could be meant."""
    ours, true = ((km + _NEAR_KM).log10() for km in (predicted_km, distance_km.float().nan_to_num().clamp_min(0)))
    return mean_where(penalty(ours, true, "huber"), distance_km.isfinite() & magnitude.isfinite())


def class_loss(logits: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    """Cross-entropy, with weights that give every class the same share of it."""
    return (weight * F.cross_entropy(logits, target, reduction="none")).mean()


def curve_terms(logits: Tensor, curves: Sequence[str], labels: Tensor, pick_weight: float = 1.0) -> dict[str, Tensor]:
    """Return the weighted binary cross-entropy of the picks, and that of the detection if it is among ``curves``."""
    known = labels.isfinite()
    entropy = F.binary_cross_entropy_with_logits(
        logits.contiguous(), labels.nan_to_num(), known.float(), reduction="none"
    )
    means = dict(zip(curves, entropy.sum((0, 2)) / known.sum((0, 2)).clamp_min(1), strict=True))
    terms = {"picks": pick_weight * (means["P"] + means["S"])}
    return terms | ({"detection": _DETECTION_WEIGHT * means["detection"]} if "detection" in means else {})
