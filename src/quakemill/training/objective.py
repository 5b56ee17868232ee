"""The loss of a network. A label that is NaN is not known, and teaches nothing."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from quakemill.models.architectures.diffusion.network import Generator
from quakemill.models.network import SCREEN_STEP, LossWeights, Network, Outputs
from quakemill.signal.labels import CURVES

_DETECTION_WEIGHT = 0.5
_POLARITY_WEIGHT = 0.2
_PICK_ERROR = 4  # samples
_NEAR_KM = 3.0  # closer than a source is deep, the epicentral distance leaves no trace


def step_label(magnitude: Tensor, p_sample: Tensor, samples: int) -> Tensor:
    """(batch, samples): 0 before P, and the magnitude from P on."""
    return magnitude[:, None] * (torch.arange(samples, device=magnitude.device) >= p_sample[:, None])


def penalty(predicted: Tensor, target: Tensor, kind: str) -> Tensor:
    """The squared error; with ``huber``, it grows only linearly beyond 0.1."""
    if kind == "huber":
        return 2 * F.huber_loss(predicted, target, reduction="none", delta=0.1)
    return (predicted - target).square()


def magnitude_loss(
    outputs: Outputs, weights: LossWeights, magnitude: Tensor, p_sample: Tensor, kind: str = "mse"
) -> Tensor:
    known, magnitude = magnitude.isfinite(), magnitude.nan_to_num()
    scalar = penalty(outputs.magnitude, magnitude, kind)
    loss = weights.scalar * scalar
    if outputs.temporal is not None:
        label = step_label(magnitude, p_sample, outputs.temporal.shape[-1])
        temporal = penalty(outputs.temporal, label, kind).mean(-1)
        # Without a pick there is no step label. A network with no other loss still learns the magnitude.
        without_pick = scalar if weights.scalar == 0 else torch.zeros_like(scalar)
        loss = loss + weights.temporal * torch.where(p_sample.isnan(), without_pick, temporal)
    if outputs.log_variance is not None:
        misfit = (outputs.magnitude - magnitude).square() * (-outputs.log_variance).exp()
        loss = loss + weights.uncertainty * 0.5 * (outputs.log_variance + misfit)
    return (loss * known).sum() / known.sum().clamp_min(1)


def distance_loss(predicted_km: Tensor, distance_km: Tensor, magnitude: Tensor) -> Tensor:
    """On the logarithm. Where a window has no magnitude, it has no one event whose distance could be meant."""
    known = distance_km.isfinite() & magnitude.isfinite()
    ours, true = ((km + _NEAR_KM).log10() for km in (predicted_km, distance_km.float().nan_to_num().clamp_min(0)))
    return (penalty(ours, true, "huber") * known).sum() / known.sum().clamp_min(1)


def class_loss(logits: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    """Cross-entropy, with weights that give every class the same share of it."""
    return (weight * F.cross_entropy(logits, target, reduction="none")).mean()


def polarity_loss(network: Network, batch: dict[str, Tensor]) -> Tensor:
    p, sign = batch["p_sample"], batch["polarity"]
    known = sign.isfinite() & (p >= 0) & (p < batch["windows"].shape[-1])
    if network.training:  # a pick will not be just where the label is
        p = p + _PICK_ERROR * torch.randn_like(p)
    misfit = F.softplus(-sign.nan_to_num() * network.first_motion(batch["windows"], p.nan_to_num()))
    return (misfit * known).sum() / known.sum().clamp_min(1)


def screen_loss(network: Network, windows: Tensor, outputs: Outputs) -> Tensor:
    """The screen learns the network's own picks, and the network nothing from it."""
    assert outputs.logits is not None
    picks = outputs.logits.detach()[:, [network.curves.index(phase) for phase in ("P", "S")]].amax(1, keepdim=True)
    highest = F.max_pool1d(picks, SCREEN_STEP, ceil_mode=True)[:, 0].sigmoid()
    return F.binary_cross_entropy_with_logits(network.screen(windows), highest)


def batch_loss(network: Network, batch: dict[str, Tensor], kind: str) -> tuple[Tensor, Tensor]:
    """The loss of any network, and its magnitudes (NaN if it gives none)."""
    magnitude, weights, terms = batch["magnitude"], network.loss_weights, []
    if isinstance(network, Generator):
        return network.loss(batch["windows"], magnitude), torch.full_like(magnitude, torch.nan)
    outputs = network.outputs(batch["windows"])
    if network.card.gives_magnitude:
        terms.append(magnitude_loss(outputs, weights, magnitude, batch["p_sample"], kind))
    if outputs.distance_km is not None:
        terms.append(weights.distance * distance_loss(outputs.distance_km, batch["distance_km"], magnitude))
    if outputs.logits is not None:
        terms.append(curve_loss(outputs.logits, network.curves, batch["labels"], weights.picks))
    if network.gives_polarity:
        terms.append(_POLARITY_WEIGHT * polarity_loss(network, batch))
    if network.has_screen and network.training:  # on dev it would reward a network for being easy to guess
        terms.append(screen_loss(network, batch["windows"], outputs))
    if outputs.class_logits is not None:
        terms.append(class_loss(outputs.class_logits, batch["target"], batch["weight"]))
    return torch.stack(terms).sum(), outputs.magnitude


def curve_loss(logits: Tensor, curves: Sequence[str], labels: Tensor, pick_weight: float = 1.0) -> Tensor:
    """Weighted binary cross-entropy. ``labels`` has all of ``CURVES``, and ``logits`` only ``curves``."""
    labels = labels[:, [CURVES.index(name) for name in curves]]
    known = labels.isfinite()
    entropy = F.binary_cross_entropy_with_logits(
        logits.contiguous(), labels.nan_to_num(), known.float(), reduction="none"
    )
    weights = logits.new_tensor([_DETECTION_WEIGHT if name == "detection" else pick_weight for name in curves])
    return (weights * entropy.sum((0, 2)) / known.sum((0, 2)).clamp_min(1)).sum()
