from itertools import pairwise, product

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.models.amplitude import Scale
from quakemill.models.architectures.effiseism import EffiSeisMOptions
from quakemill.models.layers.blocks import ResidualMamba, conv_norm
from quakemill.models.layers.channels_last import BatchNorm1d, Conv1d, MaxPool1d, upsample
from quakemill.models.layers.heads import RARE_LOGIT, ScalarHead
from quakemill.models.network import MonitoringNetwork
from quakemill.models.outputs import LossWeights, Outputs
from quakemill.ops.basis_kernels import CENTRES, LARGEST_SQUARE, gaussians
from quakemill.ops.recording import is_recording
from quakemill.ops.simd import LANES
from quakemill.ops.table_kernels import table_convolution

_STEM = [(16, 11, 2), (8, 5, 1), (16, 5, 1), (16, 7, 2)]  # channels, kernel, stride
_STAGE_WIDTHS = (16, 24, 32, 64)
_HEAD_WIDTHS = (32, 24, 16, 16, 16)
_BINS = 256
_BASIS_BYTES = 3_000_000  # for each thread at a time, so that the basis never leaves the cache


class RadialBasis(nn.Module):
    """Layer-normalise, then spread each channel over Gaussians centred on [-2, 2]."""

    centres: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.spacing = 4 / (CENTRES - 1)
        centres = torch.linspace(-2, 2, CENTRES).repeat_interleave(width)
        self.register_buffer("centres", centres / self.spacing, persistent=False)

    def forward(self, x: Tensor) -> Tensor:
        return _Gaussians.apply(self.norm(x.transpose(1, 2)).to(x.dtype) / self.spacing, self.centres).transpose(1, 2)


class _Gaussians(torch.autograd.Function):
    """exp(-(x - centre)²), in place where autograd would keep four tensors of eight times the input's size."""

    @staticmethod
    def forward(ctx: torch.autograd.function.FunctionCtx, x: Tensor, centres: Tensor) -> Tensor:
        distance = torch.cat([x] * CENTRES, -1).sub_(centres.to(x.dtype))
        value = (distance * distance).clamp_max_(LARGEST_SQUARE).neg_().exp_()
        ctx.save_for_backward(distance, value)
        return value

    @staticmethod
    def backward(ctx: torch.autograd.function.FunctionCtx, gradient: Tensor) -> tuple[Tensor, None]:
        distance, value = ctx.saved_tensors  # type: ignore[attr-defined]
        width = value.shape[-1] // CENTRES
        summing = torch.eye(width, dtype=value.dtype, device=value.device).repeat(CENTRES, 1)
        return (value * distance).mul_(gradient) @ (-2 * summing), None


class SeismicScaleConv(nn.Module):
    """SSC: at two kernel sizes, a SiLU convolution plus a convolution of radial basis functions."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__()
        self.basis = RadialBasis(inputs)
        self.base = _TwoKernels(inputs, outputs, kernel, stride)
        self.spline = _TwoKernels(inputs * CENTRES, outputs, kernel, stride)
        self.project = nn.Sequential(*conv_norm(outputs, outputs, 1))
        self.table: Tensor | None = None

    def forward(self, x: Tensor) -> Tensor:
        if self.table is None:
            in_float32 = x.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
            if x.is_cpu and in_float32 and not is_recording() and not torch.is_grad_enabled() and len(x):
                return self.project(self._in_pieces(x))
            return self.project(F.silu(self.base(x)) + self.spline(self.basis(x)))
        rows = x.mT.contiguous()
        base = self.base(rows.mT).mT.contiguous()
        table_convolution(rows, self.table, base, out := torch.empty_like(base))
        return self.project(out.mT)

    def _in_pieces(self, x: Tensor) -> Tensor:
        """The same sum, a few windows at a time. The basis of a whole batch would be 50 MB."""
        (_, width, steps), spline = x.shape, self.spline
        by_channel = spline.kernel().unflatten(1, (CENTRES, width)).transpose(1, 2)
        kernel = F.pad(by_channel, (0, 0, 0, 0, 0, width % 2)).flatten(1, 2).unsqueeze(2)
        kernel = kernel.contiguous(memory_format=torch.channels_last)
        count = max(_BASIS_BYTES // (4 * steps * kernel.shape[1]), 1) * torch.get_num_threads()
        basis = x.new_empty(min(count, len(x)), steps, kernel.shape[1])
        normalised = self.basis.norm(x.mT).div_(self.basis.spacing)
        out = F.silu(self.base(x), inplace=True)
        for rows, part in zip(normalised.split(count), out.split(count), strict=True):
            gaussians(rows, self.basis.centres[::width], basis[: len(rows)])
            image = basis[: len(rows)].unsqueeze(1).permute(0, 3, 1, 2)
            part += F.conv2d(image, kernel, spline.bias, (1, spline.stride[0]), (0, kernel.shape[-1] // 2)).squeeze(2)
        return out

    def quicken(self) -> None:
        """Make the radial basis and its convolution one look-up for each input value, rounded to 8 bits."""
        basis, (stride,), (taps,) = self.basis, self.spline.stride, self.spline.kernel_size
        width, outputs = len(basis.norm.weight), self.spline.out_channels
        standardised = ((torch.arange(_BINS) + 0.5) * 2 / _BINS - 1)[:, None] * (width - 1) ** 0.5
        normalised = (standardised * basis.norm.weight + basis.norm.bias) / basis.spacing
        values = (-(normalised[:, None] - basis.centres.view(CENTRES, width)).square()).exp()
        by_tap = torch.einsum("bgc,ogck->kcbo", values, self.spline.kernel().unflatten(1, (CENTRES, width)))
        assert self.spline.bias is not None
        by_tap[taps // 2, 0] += self.spline.bias  # every output has one middle tap
        reach = 2 * ((taps // 2 + stride - 1) // stride) + 1
        while reach * outputs % LANES:
            reach += 1
        self.table = torch.zeros(stride, width, _BINS, reach, outputs, dtype=torch.bfloat16)
        for phase, tap in product(range(stride), range(taps)):
            ahead, between = divmod(phase + taps // 2 - tap, stride)
            if not between:
                self.table[phase, :, :, ahead + reach // 2] = by_tap[tap]


class _TwoKernels(Conv1d):
    """Half of the outputs use the whole kernel, and half only its middle: one convolution is quicker than two."""

    support: Tensor

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__(inputs, outputs, kernel, stride, kernel // 2)
        support = torch.ones(outputs, 1, kernel)
        support[outputs // 2 :, :, (torch.arange(kernel) - kernel // 2).abs() > kernel // 4] = 0
        self.register_buffer("support", support, persistent=False)

    def kernel(self) -> Tensor:
        return self.weight * self.support


class FastScaleConv(nn.Module):
    """FSC: kernels 3 and 5 side by side, each on half of the channels, then a mixing layer, with a residual."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.branches = nn.ModuleList(Conv1d(width, width // 2, k, padding=k // 2, bias=False) for k in (3, 5))
        self.mix = nn.Sequential(BatchNorm1d(width), nn.SiLU(), *conv_norm(width, width, 1))

    def forward(self, x: Tensor) -> Tensor:
        return x + self.mix(torch.cat([branch(x).transpose(1, 2) for branch in self.branches], -1).transpose(1, 2))


class EffiSeisM(MonitoringNetwork):
    """EffiSeisM, built from its description: radial-basis convolutions, then Mamba blocks (Gu and Dao 2023).

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives probabilities of detection, P and S, each (batch, samples), and magnitudes (batch,).
    """

    paper = "EffiSeisM, on the blocks of Gu and Dao (2023), Mamba"

    def __init__(self, name: str, options: EffiSeisMOptions) -> None:
        super().__init__(name, options)
        self.loss_weights = LossWeights(scalar=options.magnitude_weight, picks=options.pick_weight)
        self.stem, inputs = nn.ModuleList(), 3
        for outputs, kernel, stride in _STEM:
            if options.ssc:
                self.stem.append(SeismicScaleConv(inputs, outputs, kernel, stride))
            else:
                self.stem.append(nn.Sequential(*conv_norm(inputs, outputs, kernel, stride), nn.SiLU()))
            inputs = outputs
        self.stages = nn.ModuleList(
            nn.Sequential(
                MaxPool1d(2, ceil=True),
                *conv_norm(narrow, wide, 1),
                FastScaleConv(wide) if options.fsc else nn.Identity(),
                ResidualMamba(wide) if options.ssm else nn.Identity(),
            )
            for narrow, wide in pairwise([inputs, *_STAGE_WIDTHS])
        )
        self.steps = nn.ModuleList(
            nn.Sequential(*conv_norm(wide + skip, narrow, 5), nn.SiLU())
            for (wide, narrow), skip in zip(pairwise([_STAGE_WIDTHS[-1], *_HEAD_WIDTHS]), _HEAD_WIDTHS, strict=True)
        )
        self.last_step = Conv1d(_HEAD_WIDTHS[-1], len(self.curves), 11, padding=5)
        nn.init.constant_(self.last_step.bias, RARE_LOGIT)  # type: ignore[arg-type]
        self.head = ScalarHead(sum(_STAGE_WIDTHS), self.amplitude, [64])

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        features = [waveform]
        for layer in (*self.stem, *self.stages):
            features.append(layer(features[-1]))
        # Each step also gets the encoder's features at its rate: the last stage has only one step in 0.64 s.
        x, *skips = features[:2:-1]
        for step, skip in zip(self.steps, skips, strict=True):
            joined = torch.cat([upsample(x, skip.shape[-1]).transpose(1, 2), skip.transpose(1, 2)], -1)
            x = step(joined.transpose(1, 2))
        logits = self.last_step.of_upsampled(x, waveform.shape[-1])
        if self.curves_only:
            return Outputs(torch.full_like(scale.level, torch.nan), logits=logits.float())
        pooled = torch.cat([stage.mean(-1, dtype=torch.float32) for stage in features[-len(self.stages) :]], 1)
        return Outputs(self.head(pooled, scale), logits=logits.float())
