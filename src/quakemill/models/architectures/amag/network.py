from itertools import pairwise

import torch
from torch import Tensor, nn

from quakemill.models.amplitude import Scale
from quakemill.models.architectures.amag import AmagOptions
from quakemill.models.layers.blocks import conv_norm_relu
from quakemill.models.layers.channels_last import BatchNorm1d
from quakemill.models.layers.heads import ScalarHead, TemporalHead
from quakemill.models.network import MagnitudeNetwork
from quakemill.models.outputs import LossWeights, Outputs

_KERNEL = 7
_PAPER = "After the U-Net of Ronneberger et al. (2015), with the attention of Vaswani et al. (2017)"


class AmagEncoder(nn.Module):
    def __init__(self, options: AmagOptions) -> None:
        super().__init__()
        self.widths = [8 * options.filter_factor * 2**stage for stage in range(5)]
        first, last = self.widths[0], self.widths[-1]
        self.stem = conv_norm_relu(3, first, _KERNEL)
        self.stages = nn.ModuleList(conv_norm_relu(a, b, _KERNEL) for a, b in pairwise([first, *self.widths]))
        self.downs = nn.ModuleList(conv_norm_relu(w, w, _KERNEL, stride=2) for w in self.widths[:-1])
        self.lstm = nn.LSTM(last, last, num_layers=2, batch_first=True, bidirectional=True)
        self.attention = nn.MultiheadAttention(2 * last, 4, batch_first=True)
        self.project = nn.Linear(2 * last, last, bias=False)
        self.norm = nn.Sequential(BatchNorm1d(last), nn.Dropout(options.dropout))

    def forward(self, waveform: Tensor) -> tuple[Tensor, list[Tensor]]:
        """The bottleneck (batch, width, time / 16), and each finer stage's features."""
        x, skips = self.stem(waveform), []
        for stage, down in zip(self.stages, self.downs, strict=False):
            skips.append(stage(x))
            x = down(skips[-1])
        x, _ = self.lstm(self.stages[-1](x).transpose(1, 2))
        x, _ = self.attention(x, x, x, average_attn_weights=False)  # quicker on a CPU than the fused path
        return self.norm(self.project(x).transpose(1, 2)), skips


class AmagV3(MagnitudeNetwork):
    """A U-Net's encoder (Ronneberger et al. 2015), an LSTM and self-attention, averaged over time.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives magnitudes (batch,).
    """

    paper = _PAPER

    def __init__(self, name: str, options: AmagOptions) -> None:
        super().__init__(name, options)
        self.encoder = AmagEncoder(options)
        width = self.encoder.widths[-1]
        self.head = ScalarHead(width, self.amplitude, [width], options.dropout)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        return Outputs(self.head(self.encoder(waveform)[0].float().mean(-1), scale))


class AmagV2(MagnitudeNetwork):
    """A U-Net (Ronneberger et al. 2015) with an LSTM and self-attention at its bottom.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives magnitudes (batch,), and a magnitude at every sample (batch, samples) that is 0 before P.
    """

    paper = _PAPER

    def __init__(self, name: str, options: AmagOptions) -> None:
        super().__init__(name, options)
        self.encoder = AmagEncoder(options)
        steps = list(pairwise(reversed(self.encoder.widths)))
        self.ups = nn.ModuleList(
            nn.Sequential(
                nn.ConvTranspose1d(wide, narrow, _KERNEL, 2, _KERNEL // 2, output_padding=1, bias=False),
                BatchNorm1d(narrow),
                nn.ReLU(),
            )
            for wide, narrow in steps
        )
        self.merges = nn.ModuleList(conv_norm_relu(wide, narrow, _KERNEL) for wide, narrow in steps)
        self.head = TemporalHead(self.encoder.widths[0], self.amplitude)
        # The step label fixes only the product of gate and magnitude, so an anchored magnitude needs its own loss.
        self.loss_weights = LossWeights(0.5, 0.5) if self.head.gated else LossWeights(0.0, 1.0)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        x, skips = self.encoder(waveform)
        for up, merge, skip in zip(self.ups, self.merges, reversed(skips), strict=True):
            x = merge(torch.cat([skip, up(x)[..., : skip.shape[-1]]], 1))
        samples = waveform.shape[-1]
        temporal, magnitude = self.head.both(x, scale, samples)
        # P is always in the first third. The maximum would turn a negative magnitude into 0.
        return Outputs(magnitude[:, samples // 2 :].mean(-1), temporal)
