"""The loss of a magnitude network."""

import torch
from torch import Tensor
from torch.nn import functional as F

from quakemill.models.network import LossWeights, Outputs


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
    squared_error = (outputs.magnitude - magnitude).square()
    scalar = penalty(outputs.magnitude, magnitude, kind)
    loss = weights.scalar * scalar.mean()
    if outputs.temporal is not None:
        label = step_label(magnitude, p_sample, outputs.temporal.shape[-1])
        temporal = penalty(outputs.temporal, label, kind).mean(-1)
        # Without a pick there is no step label. A network with no other loss still learns the magnitude.
        unpicked = scalar * (weights.scalar == 0)
        loss = loss + weights.temporal * torch.where(p_sample.isnan(), unpicked, temporal).mean()
    if outputs.log_variance is not None:
        likelihood = 0.5 * (outputs.log_variance + squared_error * (-outputs.log_variance).exp())
        loss = loss + weights.uncertainty * likelihood.mean()
    return loss
