"""A network with its conditioning before it and its calibration after it, in PyTorch operators alone."""

from typing import Any

import numpy as np
import scipy
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.evaluation.calibration import interval
from quakemill.models.network import Network
from quakemill.signal.window import scipys_highpass

_SMALLEST_TAP = 1e-10


class Conditioning(nn.Module):
    """`signal.window.cut_windows` for whole windows. A graph has no recursion, so the filter is a convolution."""

    ramp: Tensor
    taps: Tensor | None

    def __init__(self, samples: int, highpass_hz: float | None) -> None:
        super().__init__()
        ramp = torch.arange(samples, dtype=torch.float64) - (samples - 1) / 2
        self.register_buffer("ramp", ramp / ramp.norm())
        self.register_buffer("taps", None)
        if highpass_hz is not None:
            response = scipy.signal.sosfilt(scipys_highpass(highpass_hz), scipy.signal.unit_impulse(samples))
            length = np.flatnonzero(np.abs(response) > _SMALLEST_TAP)[-1] + 1
            self.taps = torch.from_numpy(response[:length]).float().flip(0).repeat(3, 1, 1)

    def forward(self, raw: Tensor) -> Tensor:
        motion = raw.double()  # an offset may be a million times the signal
        motion = motion - motion[..., :1]
        motion = motion - motion.mean(-1, keepdim=True) - (motion * self.ramp).sum(-1, keepdim=True) * self.ramp
        if self.taps is None:
            return motion.float()
        return F.conv1d(F.pad((motion - motion[..., :1]).float(), (self.taps.shape[-1] - 1, 0)), self.taps, groups=3)


class WholeModel(nn.Module):
    """Takes unfiltered (batch, 3, samples) in the model's unit, and gives `named_outputs`."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network
        self.conditioning = Conditioning(network.card.window.samples, network.card.window.highpass_hz)

    def forward(self, windows: Tensor) -> tuple[Tensor, ...]:
        return tuple(named_outputs(self.network, self.conditioning(windows)).values())


def named_outputs(network: Network, filtered: Tensor) -> dict[str, Tensor]:
    """Return all that the network gives for filtered windows. docs/export.md describes each."""
    card, outputs = network.card, network.outputs(filtered)
    named: dict[str, Any] = {}
    if card.gives_magnitude:
        named["magnitude"] = outputs.magnitude
        if card.calibration:
            sigma = 1 if outputs.log_variance is None else (outputs.log_variance / 2).exp()
            named["low90"], named["high90"] = interval(outputs.magnitude, sigma, card.calibration)
    named |= {"distance_km": outputs.distance_km, "temporal_magnitude": outputs.temporal}
    if outputs.logits is not None:
        curves = dict(zip(network.curves, outputs.logits.unbind(1), strict=True))
        named |= {f"{name.lower()}_probability": logits.sigmoid() for name, logits in curves.items()}
        if network.gives_polarity:
            named["up_probability"] = network.first_motion(filtered, curves["P"].argmax(-1)).sigmoid()
    if outputs.class_logits is not None:
        named["class_probability"] = outputs.class_logits.softmax(1)
    named |= {f"extra_{name}": value for name, value in outputs.extra.items()}
    return {name: value for name, value in named.items() if value is not None}
