"""Convolutional building blocks. All map (batch, channels, time) to the same layout."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.models.layers.channels_last import BatchNorm1d, Conv1d, time_max, time_mean
from quakemill.models.layers.mamba import Mamba

_LEAK = 0.01


def conv_norm(inputs: int, outputs: int, kernel: int, stride: int = 1) -> list[nn.Module]:
    # No bias: the normalisation would cancel it.
    return [Conv1d(inputs, outputs, kernel, stride, kernel // 2, bias=False), BatchNorm1d(outputs)]


def conv_norm_relu(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(*conv_norm(inputs, outputs, kernel, stride), nn.ReLU())


class ResidualBlock(nn.Module):
    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int = 1) -> None:
        super().__init__()
        self.body = nn.Sequential(
            *conv_norm(inputs, outputs, kernel, stride),
            nn.LeakyReLU(_LEAK),
            *conv_norm(outputs, outputs, kernel),
        )
        self.skip = Conv1d(inputs, outputs, 1, stride) if stride > 1 or inputs != outputs else nn.Identity()

    def forward(self, x: Tensor) -> Tensor:
        return F.leaky_relu(self.body(x) + self.skip(x), _LEAK)


class ResidualMamba(nn.Module):
    def __init__(self, width: int, d_state: int = 16, expand: int = 2) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.mamba = Mamba(width, d_state, expand=expand)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.mamba(self.norm(x.transpose(1, 2))).transpose(1, 2)


class GlobalPool(nn.Module):
    """Pool over time: ``max``, ``avg``, or ``hybrid``, a learnt blend of the two."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind
        if kind == "hybrid":
            self.max_share_logit = nn.Parameter(torch.zeros(()))

    def forward(self, x: Tensor) -> Tensor:
        if self.kind == "avg":
            return time_mean(x)
        peak = time_max(x)
        if self.kind == "max":
            return peak
        return torch.lerp(time_mean(x), peak, self.max_share_logit.sigmoid())
