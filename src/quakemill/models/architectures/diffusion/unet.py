"""The 1-D U-Net that denoises, conditioned on the step and the magnitude."""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.models.architectures.diffusion import DiffusionOptions
from quakemill.models.layers.channels_last import Conv1d, upsample
from quakemill.models.layers.repeatable import repeatable_attention
from quakemill.signal.constants import SAMPLING_RATE

_DECAYS_S = (0.3, 1.0, 3.0, 10.0)


class _Norm(nn.LayerNorm):
    """At each time on its own: a norm over time would tie the quiet before P to the loudest arrival."""

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x.transpose(1, 2)).transpose(1, 2)


class _Block(nn.Module):
    def __init__(self, inputs: int, outputs: int, condition: int) -> None:
        super().__init__()
        self.first = nn.Sequential(_Norm(inputs), nn.SiLU(), Conv1d(inputs, outputs, 3, padding=1))
        self.modulation = nn.Linear(condition, 2 * outputs)
        self.second = nn.Sequential(nn.SiLU(), Conv1d(outputs, outputs, 3, padding=1))
        self.skip = Conv1d(inputs, outputs, 1) if inputs != outputs else nn.Identity()

    def forward(self, x: Tensor, condition: Tensor) -> Tensor:
        gain, shift = self.modulation(condition)[..., None].chunk(2, 1)
        return self.skip(x) + self.second(self.first(x) * (1 + gain) + shift)


class _Attention(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm, self.attention = nn.LayerNorm(width), nn.MultiheadAttention(width, 4, batch_first=True)

    def forward(self, x: Tensor) -> Tensor:
        steps = self.norm(x.transpose(1, 2))
        with repeatable_attention(steps):
            return x + self.attention(steps, steps, steps, need_weights=False)[0].transpose(1, 2)


def _joined(*parts: Tensor) -> Tensor:
    return torch.cat([part.transpose(1, 2) for part in parts], 2).transpose(1, 2)


class UNet(nn.Module):
    def __init__(self, options: DiffusionOptions) -> None:
        super().__init__()
        widths, condition = [options.width * factor for factor in options.multipliers], 4 * options.width
        self.fold, self.p_sample = options.fold, options.p_sample
        self.from_step, self.from_magnitude = (
            nn.Sequential(nn.Linear(size, condition), nn.SiLU(), nn.Linear(condition, condition)) for size in (64, 1)
        )
        folded = 3 * self.fold
        self.stem = Conv1d(folded + 2 + len(_DECAYS_S), widths[0], 3, padding=1)
        self.encoder = nn.ModuleList(_Block(width, width, condition) for width in widths[:-1])
        self.downs = nn.ModuleList(Conv1d(narrow, wide, 3, 2, 1) for narrow, wide in pairwise(widths))
        self.bottleneck = nn.ModuleList(_Block(widths[-1], widths[-1], condition) for _ in range(2))
        self.attention = _Attention(widths[-1]) if options.attention else nn.Identity()
        self.ups = nn.ModuleList(Conv1d(wide, narrow, 1) for wide, narrow in pairwise(widths[::-1]))
        self.decoder = nn.ModuleList(_Block(2 * width, width, condition) for width in widths[-2::-1])
        # Denoising a seismogram is mostly filtering it, with a gain that follows its envelope.
        self.filters = Conv1d(folded, 2 * folded, 2 * math.ceil(16 / self.fold) + 1, padding="same", bias=False)
        self.out = Conv1d(widths[0], 4 * folded, 3, padding=1)
        self.out.weight.data *= 0.1

    def forward(self, x: Tensor, step: Tensor, magnitude: Tensor) -> Tensor:
        """(batch, 3, any length) in and out. ``magnitude`` is standardised."""
        angles = step[:, None] * torch.logspace(0, -4, 32, device=x.device)
        condition = self.from_step(torch.cat([angles.sin(), angles.cos()], 1)) + self.from_magnitude(magnitude[:, None])
        condition, samples = F.silu(condition), x.shape[-1]
        x = F.pad(x, (0, -samples % self.fold)).transpose(1, 2).reshape(len(x), -1, 3 * self.fold).transpose(1, 2)
        hidden, skips = self.stem(_joined(x, self._clock(x))), []
        for block, down in zip(self.encoder, self.downs, strict=True):
            skips.append(block(hidden, condition))
            hidden = down(skips[-1])
        hidden = self.bottleneck[1](self.attention(self.bottleneck[0](hidden, condition)), condition)
        for up, block, skip in zip(self.ups, self.decoder, skips[::-1], strict=True):
            hidden = block(_joined(upsample(up(hidden), skip.shape[-1]), skip), condition)
        result, *gains = self.out(hidden).float().chunk(4, 1)
        for gain, part in zip(gains, (x, *self.filters(x).chunk(2, 1)), strict=True):
            result = result + gain * part
        return result.transpose(1, 2).reshape(len(x), -1, 3)[:, :samples].transpose(1, 2)

    def _clock(self, x: Tensor) -> Tensor:
        """The time since P, as a step, a ramp and some decays. Convolutions alone cannot tell where they are."""
        seconds = (torch.arange(x.shape[-1], device=x.device) * self.fold - self.p_sample) / SAMPLING_RATE
        after = (seconds >= 0).float()
        decays = [after * (-seconds.abs() / decay).exp() for decay in _DECAYS_S]
        return 2 * torch.stack([after - 0.5, seconds / 30, *decays]).expand(len(x), -1, -1)
