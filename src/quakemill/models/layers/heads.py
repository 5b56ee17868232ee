"""Output heads. They run in float32: half precision cannot tell magnitude 4.00 from 4.02."""

import math
from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from quakemill.models.amplitude import Amplitude, Scale
from quakemill.models.layers.channels_last import time_mean
from quakemill.models.layers.repeatable import interpolate_linearly

# Nearly every sample is no pick. An output that starts there does not spend its first epochs on learning so.
RARE_LOGIT = -4.0


def _full_precision(x: Tensor) -> torch.autocast:
    return torch.autocast(x.device.type, enabled=False)


class ScalarHead(nn.Module):
    """A perceptron from (batch, width), and the scale, to magnitudes (batch,)."""

    def __init__(
        self,
        width: int,
        amplitude: Amplitude,
        hidden_sizes: Sequence[int] = (),
        dropout: float = 0.0,
        activation: Callable[[], nn.Module] = nn.ReLU,
    ) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        width += amplitude.width
        for size in hidden_sizes:
            linear = nn.Linear(width, size)
            if size < 16:  # pooled inputs barely vary at first, so a unit that starts off stays off
                nn.init.constant_(linear.bias, 1.0)
            layers += [linear, activation(), nn.Dropout(dropout)]
            width = size
        self.layers = nn.Sequential(*layers, nn.Linear(width, 1))

    def forward(self, features: Tensor, scale: Scale) -> Tensor:
        with _full_precision(features):
            return scale.level + self.layers(torch.cat([features.float(), scale.features], 1))[:, 0]


class TemporalHead(nn.Module):
    """A 1×1 convolution from (batch, width, time) to a magnitude at each of ``samples`` steps.

    With ``step``, the label is 0 before P, so an anchored output is multiplied by an onset gate.
    """

    def __init__(self, width: int, amplitude: Amplitude, step: bool = True) -> None:
        super().__init__()
        self.gated = step and amplitude.mode == "anchor"
        self.project = nn.Linear(width, 2 if self.gated else 1)
        self.from_scale = nn.Linear(amplitude.width, 1, bias=False) if amplitude.width else None

    def forward(self, features: Tensor, scale: Scale, samples: int) -> Tensor:
        return self.both(features, scale, samples)[0]

    def both(self, features: Tensor, scale: Scale, samples: int) -> tuple[Tensor, Tensor]:
        """The output (batch, samples), and the magnitude before the gate (batch, time)."""
        with _full_precision(features):
            projected = self.project(features.transpose(1, 2).float())
            magnitude = scale.level[:, None] + projected[..., 0]
            if self.from_scale is not None:
                magnitude = magnitude + self.from_scale(scale.features)
            output = magnitude * projected[..., 1].sigmoid() if self.gated else magnitude
            return interpolate_linearly(output[:, None], samples)[:, 0], magnitude


class UncertaintyHead(nn.Module):
    """Log variance (batch,) from (batch, width, time), for a standard deviation between 0.02 and 3."""

    LOW, HIGH = 2 * math.log(0.02), 2 * math.log(3.0)

    def __init__(self, width: int) -> None:
        super().__init__()
        self.project = nn.Linear(width, 1)

    def forward(self, features: Tensor) -> Tensor:
        with _full_precision(features):
            share = self.project(time_mean(features))[:, 0].sigmoid()
            return self.LOW + (self.HIGH - self.LOW) * share
