from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.models.amplitude import Scale
from quakemill.models.architectures.umamba import UMambaEncoderOptions, UMambaV2Options, UMambaV3Options
from quakemill.models.layers.blocks import GlobalPool, ResidualBlock, ResidualMamba
from quakemill.models.layers.channels_last import Conv1d
from quakemill.models.layers.heads import ScalarHead, TemporalHead, UncertaintyHead
from quakemill.models.network import MagnitudeNetwork
from quakemill.models.outputs import LossWeights, Outputs

_PAPER = "Gu and Dao (2023), Mamba: linear-time sequence modeling with selective state spaces"


def _residual_stage(inputs: int, outputs: int, stride: int, options: UMambaEncoderOptions) -> nn.Sequential:
    first = ResidualBlock(inputs, outputs, options.kernel_size, stride)
    rest = (ResidualBlock(outputs, outputs, options.kernel_size) for _ in range(options.blocks_per_stage - 1))
    return nn.Sequential(first, *rest)


class UMambaEncoder(nn.Module):
    def __init__(self, options: UMambaEncoderOptions) -> None:
        super().__init__()
        self.stem = ResidualBlock(3, options.widths[0], options.kernel_size)
        self.stages = nn.ModuleList()
        for index, (inputs, outputs) in enumerate(pairwise([options.widths[0], *options.widths])):
            stage = _residual_stage(inputs, outputs, options.strides[index], options)
            if options.mamba and index % 2 == 1:
                stage.append(ResidualMamba(outputs))
            self.stages.append(stage)

    def forward(self, waveform: Tensor) -> list[Tensor]:
        """Each stage's features, finest first."""
        features = [self.stem(waveform)]
        for stage in self.stages:
            features.append(stage(features[-1]))
        return features[1:]


class UMambaV3(MagnitudeNetwork):
    """Residual convolutions and Mamba blocks (Gu and Dao 2023), with every stage pooled for the magnitude.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives magnitudes (batch,), a magnitude at every sample (batch, samples), and log variances (batch,).
    Each of the last two exists if its weight in the loss is not 0.
    """

    paper = _PAPER

    def __init__(self, name: str, options: UMambaV3Options) -> None:
        super().__init__(name, options)
        temporal, uncertainty = options.temporal_weight, options.uncertainty_weight
        self.loss_weights = LossWeights(1 - temporal - uncertainty, temporal, uncertainty)
        self.encoder = UMambaEncoder(options)
        pooled = options.widths if options.multiscale else options.widths[-1:]
        self.pools = nn.ModuleList(GlobalPool(options.pooling) for _ in pooled)
        self.head = ScalarHead(sum(pooled), self.amplitude, options.hidden_sizes, options.dropout)
        self.temporal_head = TemporalHead(pooled[-1], self.amplitude) if temporal else None
        self.uncertainty_head = UncertaintyHead(pooled[-1]) if uncertainty else None

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        return self._read(waveform, scale, self.temporal_head)

    def read_without_temporal(self, waveform: Tensor, scale: Scale) -> Outputs:
        return self._read(waveform, scale, None)

    def _read(self, waveform: Tensor, scale: Scale, temporal_head: TemporalHead | None) -> Outputs:
        stages = self.encoder(waveform)[-len(self.pools) :]
        fused = torch.cat([pool(stage) for pool, stage in zip(self.pools, stages, strict=True)], 1)
        return Outputs(
            self.head(fused, scale),
            temporal_head(stages[-1], scale, waveform.shape[-1]) if temporal_head else None,
            self.uncertainty_head(stages[-1]) if self.uncertainty_head else None,
        )


class UMambaV2(MagnitudeNetwork):
    """Residual convolutions and Mamba blocks (Gu and Dao 2023), with the last stage pooled for the magnitude.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives magnitudes (batch,).
    """

    paper = _PAPER

    def __init__(self, name: str, options: UMambaV2Options) -> None:
        super().__init__(name, options)
        self.encoder = UMambaEncoder(options)
        self.pool = GlobalPool(options.pooling)
        self.head = ScalarHead(options.widths[-1], self.amplitude, options.hidden_sizes, options.dropout)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        return Outputs(self.head(self.pool(self.encoder(waveform)[-1]), scale))


class UMambaV1(MagnitudeNetwork):
    """Residual convolutions and Mamba blocks (Gu and Dao 2023), decoded back to every sample.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives magnitudes (batch,): the maximum over the samples.
    """

    paper = _PAPER

    def __init__(self, name: str, options: UMambaEncoderOptions) -> None:
        super().__init__(name, options)
        self.encoder = UMambaEncoder(options)
        steps = list(pairwise(reversed(options.widths)))
        self.ups = nn.ModuleList(Conv1d(wide, narrow, 1) for wide, narrow in steps)
        self.merges = nn.ModuleList(_residual_stage(2 * narrow, narrow, 1, options) for _, narrow in steps)
        finest = options.widths[0]
        self.last = nn.Sequential(Conv1d(finest, finest, 1), _residual_stage(finest, finest, 1, options))
        self.head = TemporalHead(finest, self.amplitude, step=False)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        *skips, x = self.encoder(waveform)
        for up, merge, skip in zip(self.ups, self.merges, reversed(skips), strict=True):
            # A 1×1 convolution commutes with repeating samples, and is cheaper first.
            x = merge(torch.cat([F.interpolate(up(x), skip.shape[-1]), skip], 1))
        samples = waveform.shape[-1]
        return Outputs(self.head(self.last(F.interpolate(x, samples)), scale, samples).amax(-1))
