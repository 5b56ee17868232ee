"""torch's 1-D layers, with the same weights and shapes, but with channels adjacent in memory.

CPU convolutions are fastest in that layout, and torch offers it only for images. It also makes the
transpose before a Mamba block or an LSTM free.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.ops.recording import is_recording


def _as_image(x: Tensor) -> Tensor:
    return x.unsqueeze(2) if is_recording() else x.unsqueeze(2).contiguous(memory_format=torch.channels_last)


def upsample(x: Tensor, steps: int) -> Tensor:
    """Repeat each step twice, and keep the first ``steps``."""
    rows = x.transpose(1, 2)
    return torch.cat([rows, rows], -1).reshape(x.shape[0], -1, x.shape[1])[:, :steps].transpose(1, 2)


class _TimeMean(torch.autograd.Function):
    """torch's own gradient is spread over time first, and then divided and converted at that size."""

    @staticmethod
    def forward(ctx: Any, rows: Tensor) -> Tensor:
        ctx.shape, ctx.dtype = rows.shape, rows.dtype
        return rows.mean(1, dtype=torch.float32)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> Tensor:
        return (grad / ctx.shape[1]).to(ctx.dtype)[:, None].expand(ctx.shape)


def time_mean(x: Tensor) -> Tensor:
    """In float32, and with a gradient in this layout."""
    return _TimeMean.apply(x.mT) if x.requires_grad and not is_recording() else x.mT.mean(1, dtype=torch.float32)


def time_max(x: Tensor) -> Tensor:
    """As `time_mean`. Pooling finds the place soonest, but its own gradient would come in the other layout."""
    if is_recording():
        return x.amax(-1).float()
    _, place = F.max_pool2d(x.detach().unsqueeze(2), (1, x.shape[-1]), return_indices=True)
    return x.mT.gather(1, place.flatten(2).mT)[:, 0].float()


class Conv1d(nn.Conv1d):
    def kernel(self) -> Tensor:
        return self.weight

    def forward(self, x: Tensor) -> Tensor:
        padding = self.padding if isinstance(self.padding, str) else (0, self.padding[0])
        stride, dilation = (1, self.stride[0]), (1, self.dilation[0])
        if self.kernel_size == (1,) and self.padding == (0,):
            # oneDNN's backward pass for a strided 1×1 convolution crashes in this layout.
            # Slicing rows keeps the gradient in the layout too.
            x, stride = x.mT[:, :: self.stride[0]].mT, (1, 1)
        weight = self.kernel().unsqueeze(2)
        return F.conv2d(_as_image(x), weight, self.bias, stride, padding, dilation, self.groups).squeeze(2)

    def of_upsampled(self, x: Tensor, steps: int) -> Tensor:
        """``self(upsample(x, steps))`` for a centred kernel, without the repeated steps when they all count."""
        if steps != 2 * x.shape[-1]:
            return self(upsample(x, steps))
        reach = (self.kernel_size[0] + 1) // 4
        before = 2 * reach - self.kernel_size[0] // 2
        # Each of the two outputs in a step sees each input through a pair of taps.
        pairs = [F.pad(self.kernel(), (before + odd, before + 1 - odd)).unflatten(2, (-1, 2)).sum(3) for odd in (0, 1)]
        bias = None if self.bias is None else self.bias.repeat(2)
        both = F.conv2d(_as_image(x), torch.cat(pairs).unsqueeze(2), bias, padding=(0, reach))
        return both.squeeze(2).mT.reshape(x.shape[0], steps, -1).mT


class BatchNorm1d(nn.BatchNorm2d):
    def forward(self, x: Tensor) -> Tensor:
        return super().forward(_as_image(x)).squeeze(2)


class MaxPool1d(nn.MaxPool2d):
    def __init__(self, size: int, ceil: bool = False) -> None:
        super().__init__((1, size), ceil_mode=ceil)

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(_as_image(x)).squeeze(2)


class _Doubling(nn.Module):
    def forward(self, x: Tensor) -> Tensor:
        return upsample(x, 2 * x.shape[-1])


def use_channels_last(module: nn.Module) -> None:
    """Switch another library's network to these layers. Its weights and its output stay as they are."""
    for name, child in module.named_children():
        if type(child) is nn.Conv1d:
            child.__class__ = Conv1d
        elif type(child) is nn.BatchNorm1d:
            child.__class__ = BatchNorm1d  # type: ignore[assignment]
        elif type(child) is nn.MaxPool1d and (child.kernel_size, child.stride, child.padding) == (2, 2, 0):
            setattr(module, name, MaxPool1d(2))
        elif type(child) is nn.Upsample and (child.scale_factor, child.mode) == (2, "nearest"):
            setattr(module, name, _Doubling())
        else:
            use_channels_last(child)
