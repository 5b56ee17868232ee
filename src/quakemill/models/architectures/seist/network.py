from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.errors import QuakemillError
from quakemill.models.amplitude import Scale
from quakemill.models.architectures.seist import SeisTOptions
from quakemill.models.architectures.seist.blocks import MixedBlock, PaddedConv, Pool, Rates, StemBlock, TransformerBlock
from quakemill.models.layers.heads import RARE_LOGIT
from quakemill.models.layers.repeatable import interpolate_linearly
from quakemill.models.network import MagnitudeNetwork, MonitoringNetwork, Network
from quakemill.models.outputs import LossWeights, Outputs
from quakemill.models.pretrained import read_pretrained

_STEM = [(3, 16, 11, 2), (16, 8, 5, 1), (8, 16, 5, 1), (16, 16, 7, 2)]  # channels in and out, smallest kernel, stride
_KEY_POOLING = (8, 4, 2, 1)
_LARGEST_MAGNITUDE = 8


class Size(NamedTuple):
    """The first five have a value for each of the four stages."""

    branches: list[dict[int, int]]  # of a mixed block: kernel -> channels
    mixed_blocks: tuple[int, ...]
    transformer_blocks: tuple[int, ...]
    head_widths: tuple[int, ...]
    attending: tuple[int, ...]
    ratio: int
    decoder_kernels: tuple[int, ...]
    pick_dropout: float
    magnitude_dropout: float

    @property
    def widths(self) -> list[int]:
        return [sum(stage.values()) for stage in self.branches]


SIZES = {
    "s": Size(
        branches=[{5: 8, 7: 8}, {5: 16, 7: 8}, {5: 16, 7: 16}, {5: 32, 7: 32}],
        mixed_blocks=(1, 1, 2, 1),
        transformer_blocks=(1, 1, 1, 1),
        head_widths=(8, 8, 8, 16),
        attending=(16, 16, 24, 48),
        ratio=2,
        decoder_kernels=(7, 7, 7, 7, 7, 11),
        pick_dropout=0.1,
        magnitude_dropout=0.1,
    ),
    "m": Size(
        branches=[{5: 16, 7: 8}, {5: 16, 7: 16}, {5: 32, 7: 32}, {5: 64, 7: 32}],
        mixed_blocks=(1, 2, 5, 1),
        transformer_blocks=(1, 1, 1, 1),
        head_widths=(8, 8, 16, 32),
        attending=(16, 24, 48, 64),
        ratio=2,
        decoder_kernels=(7, 7, 7, 7, 7, 11),
        pick_dropout=0.2,
        magnitude_dropout=0.1,
    ),
    "l": Size(
        branches=[dict.fromkeys((3, 5, 7, 11), share) for share in (8, 8, 16, 32)],
        mixed_blocks=(1, 2, 4, 2),
        transformer_blocks=(1, 1, 2, 1),
        head_widths=(8, 8, 16, 32),
        attending=(24, 24, 48, 96),
        ratio=3,
        decoder_kernels=(11, 11, 11, 11, 7, 11),
        pick_dropout=0.3,
        magnitude_dropout=0.2,
    ),
}


class _Body(nn.Module):
    """The authors' network, with their names."""

    def __init__(self, size: Size, rates: Rates, out_head: nn.Module) -> None:
        super().__init__()
        self.stem = nn.Sequential(*(StemBlock(*block) for block in _STEM))
        blocks = sum(size.mixed_blocks) + sum(size.transformer_blocks)
        rising = (rates._replace(path=rates.path * number / (blocks - 1)) for number in range(blocks))
        self.encoder_layers = nn.Sequential()
        for i, (before, width) in enumerate(pairwise([_STEM[-1][1], *size.widths])):
            stage = nn.Sequential(Pool(before, width, 2))
            for _ in range(size.mixed_blocks[i]):
                stage.append(MixedBlock(size.branches[i], size.head_widths[i], size.ratio, next(rising)))
            for _ in range(size.transformer_blocks[i]):
                shape = width, size.attending[i], size.head_widths[i], _KEY_POOLING[i], size.ratio
                stage.append(TransformerBlock(*shape, next(rising)))
            self.encoder_layers.append(stage)
        self.out_head = out_head
        for layer in self.modules():
            if isinstance(layer, nn.Conv1d | nn.Linear):
                nn.init.trunc_normal_(layer.weight, std=0.02)
                if layer.bias is not None:
                    nn.init.zeros_(layer.bias)

    def forward(self, waveform: Tensor) -> Tensor:
        return self.out_head(self.encoder_layers(self.stem(waveform)), waveform.shape[-1])


class _Decoder(nn.Module):
    """From the last stage to logits (batch, 3, samples), in six steps that each lengthen by the same factor."""

    def __init__(self, size: Size) -> None:
        super().__init__()
        widths = pairwise([*size.widths[::-1], 16, 16, 6])
        self.up_layers = nn.ModuleList(
            nn.ModuleDict({"conv": PaddedConv(inputs, outputs, kernel), "norm": nn.BatchNorm1d(outputs)})
            for (inputs, outputs), kernel in zip(widths, size.decoder_kernels, strict=True)
        )
        self.out_conv = PaddedConv(6, 3, 7)

    def forward(self, x: Tensor, samples: int) -> Tensor:
        factor, lengths = (samples / x.shape[-1]) ** (1 / len(self.up_layers)), [samples]
        while len(lengths) < len(self.up_layers):
            lengths.insert(0, int(lengths[0] / factor))
        for layer, length in zip(self.up_layers, lengths, strict=True):
            x = F.gelu(layer.norm(layer.conv(interpolate_linearly(x, length))))  # type: ignore[operator]
        return self.out_conv(x)


class _Regressor(nn.Module):
    """From the last stage to a logit (batch,), in float32."""

    def __init__(self, size: Size) -> None:
        super().__init__()
        self.lin = nn.Linear(size.widths[-1], 1)

    def forward(self, x: Tensor, samples: int) -> Tensor:
        with torch.autocast(x.device.type, enabled=False):
            return self.lin(x.float().mean(-1))[:, 0]


class _SeisT(Network):
    paper = "Li et al. (2024), SeisT: a foundational deep learning model for earthquake monitoring tasks"
    body: _Body

    def __init__(self, name: str, options: SeisTOptions) -> None:
        super().__init__(name, options)
        self.size, self.pretrained = SIZES[name.split("_")[1]], options.pretrained

    @property
    def lengths(self) -> range:
        return range(1024, 2**16)

    def initialise(self) -> str | None:
        if self.pretrained is None:
            return None
        try:
            self.body.load_state_dict(read_pretrained(self.pretrained))
        except RuntimeError as error:
            raise QuakemillError(
                f"{self.pretrained}: does not hold the weights of {self.card.architecture}. "
                "Name a file for the same size and task: dpk for picks, emg for magnitudes."
            ) from error
        return f"starts from {self.pretrained}"


class SeisTPicker(_SeisT, MonitoringNetwork):
    """SeisT (Li et al. 2024, doi:10.1109/TGRS.2024.3371503) with its head for detection and picks.

    Takes Z, N and E velocity (batch, 3, 1024 or more), in any unit.
    Gives probabilities of detection, P and S, each (batch, samples).
    """

    loss_weights = LossWeights(scalar=0.0)

    def __init__(self, name: str, options: SeisTOptions) -> None:
        super().__init__(name, options)
        rate = self.size.pick_dropout if options.dropout is None else options.dropout
        decoder = _Decoder(self.size)
        self.body = _Body(self.size, Rates(rate, rate, rate), decoder)
        nn.init.constant_(decoder.out_conv.bias, RARE_LOGIT)  # type: ignore[arg-type]

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        return Outputs(torch.full_like(scale.level, torch.nan), logits=self.body(waveform).float())


class SeisTMagnitude(_SeisT, MagnitudeNetwork):
    """SeisT (Li et al. 2024, doi:10.1109/TGRS.2024.3371503) with its head for magnitudes.

    Takes Z, N and E velocity (batch, 3, 1024 or more), in the unit that it was trained on.
    Gives magnitudes (batch,). With `amplitude: none` it is as published, and they lie between 0 and 8.
    """

    def __init__(self, name: str, options: SeisTOptions) -> None:
        super().__init__(name, options)
        own = self.size.magnitude_dropout
        rates = Rates(own, 0.1, own) if options.dropout is None else Rates(*[options.dropout] * 3)
        self.body = _Body(self.size, rates, _Regressor(self.size))
        self.from_scale = nn.Linear(self.amplitude.width, 1, bias=False) if self.amplitude.width else None

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        magnitude = _LARGEST_MAGNITUDE * self.body(waveform).sigmoid()
        if self.from_scale is None:
            return Outputs(magnitude)
        with torch.autocast(waveform.device.type, enabled=False):
            return Outputs(scale.level + magnitude - _LARGEST_MAGNITUDE / 2 + self.from_scale(scale.features)[:, 0])
