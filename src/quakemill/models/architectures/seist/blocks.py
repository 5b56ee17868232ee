"""SeisT's blocks. All map (batch, channels, time) to the same layout, and carry the authors' parameter names."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F


class Rates(NamedTuple):
    """Of dropout: in perceptrons and on attention weights, on keys and attention outputs, and of a whole branch."""

    inner: float
    keys: float
    path: float


class PaddedConv(nn.Conv1d):
    """Gives ⌈time / stride⌉ steps. An odd padding has its extra zero on the right."""

    def forward(self, x: Tensor) -> Tensor:
        steps, (kernel,), (stride,) = x.shape[-1], self.kernel_size, self.stride
        padding = (-(-steps // stride) - 1) * stride + kernel - steps
        return super().forward(F.pad(x, (padding // 2, padding - padding // 2)))


def pointwise(inputs: int, outputs: int, bias: bool = False) -> nn.Conv1d:
    return nn.Conv1d(inputs, outputs, 1, bias=bias)


class DropPath(nn.Dropout):
    """Drops a branch for a whole window."""

    def forward(self, x: Tensor) -> Tensor:
        return x * super().forward(x.new_ones(len(x), 1, 1)) if self.training else x


class Perceptron(nn.Module):
    def __init__(self, width: int, ratio: int, dropout: float) -> None:
        super().__init__()
        self.lin0, self.lin1 = pointwise(width, ratio * width, bias=True), pointwise(ratio * width, width, bias=True)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:
        return self.dropout(self.lin1(F.gelu(self.lin0(x))))


class Pool(nn.Module):
    """The mean plus the maximum of each ``size`` steps, then a projection."""

    def __init__(self, inputs: int, outputs: int, size: int) -> None:
        super().__init__()
        self.size, self.proj, self.norm = size, pointwise(inputs, outputs), nn.BatchNorm1d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        pooled = F.avg_pool1d(x, self.size, ceil_mode=True) + F.max_pool1d(x, self.size, ceil_mode=True)
        return self.norm(self.proj(pooled))


class _StemBranch(nn.Module):
    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__()
        self.in_proj = pointwise(inputs, inputs)
        self.dconv = PaddedConv(inputs, inputs, kernel, stride, groups=inputs, bias=False)
        self.pconv, self.norm = pointwise(inputs, outputs), nn.BatchNorm1d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        return F.gelu(self.norm(self.pconv(self.dconv(self.in_proj(x)))))


class StemBlock(nn.Module):
    """Separable convolutions with three kernel sizes, side by side."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__()
        self.convs = nn.ModuleList(_StemBranch(inputs, outputs, kernel + more, stride) for more in (0, 4, 8))
        self.out_proj, self.norm = pointwise(3 * outputs, outputs), nn.BatchNorm1d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        return self.norm(self.out_proj(torch.cat([branch(x) for branch in self.convs], 1)))


class GroupUnit(nn.Module):
    """A grouped convolution and a perceptron, each with a residual."""

    def __init__(self, width: int, kernel: int, group_width: int, ratio: int, rates: Rates) -> None:
        super().__init__()
        self.conv = PaddedConv(width, width, kernel, groups=width // group_width, bias=False)
        self.norm0, self.proj = nn.BatchNorm1d(width), pointwise(width, width)
        self.norm1, self.mlp = nn.BatchNorm1d(width), Perceptron(width, ratio, rates.inner)
        self.drop_path = DropPath(rates.path)

    def forward(self, x: Tensor) -> Tensor:
        x = x + self.drop_path(self.proj(F.gelu(self.norm0(self.conv(x)))))
        return x + self.drop_path(self.mlp(self.norm1(x)))


class MixedBlock(nn.Module):
    """``branches`` maps each kernel size to its share of the channels."""

    def __init__(self, branches: dict[int, int], group_width: int, ratio: int, rates: Rates) -> None:
        super().__init__()
        width = sum(branches.values())
        self.projs = nn.ModuleList(pointwise(width, share) for share in branches.values())
        self.norms = nn.ModuleList(nn.BatchNorm1d(share) for share in branches.values())
        self.convs = nn.ModuleList(GroupUnit(share, k, group_width, ratio, rates) for k, share in branches.items())
        self.out_norm = nn.BatchNorm1d(width)

    def forward(self, x: Tensor) -> Tensor:
        parts = [norm(project(x)) for project, norm in zip(self.projs, self.norms, strict=True)]
        return self.out_norm(torch.cat([part + unit(part) for part, unit in zip(parts, self.convs, strict=True)], 1))


class Attention(nn.Module):
    """Every step asks, and the keys and values are pooled over ``pooling`` steps."""

    def __init__(self, width: int, head_width: int, pooling: int, rates: Rates) -> None:
        super().__init__()
        self.head_width = head_width
        self.aggr = Pool(width, width, pooling) if pooling > 1 else nn.Identity()
        self.norm = nn.BatchNorm1d(width) if pooling > 1 else nn.Identity()
        self.q_proj, self.k_proj, self.v_proj, self.out_proj = (pointwise(width, width, bias=True) for _ in range(4))
        self.dropout, self.weight_dropout = nn.Dropout(rates.keys), nn.Dropout(rates.inner)

    def forward(self, x: Tensor) -> Tensor:
        pooled = self.norm(self.aggr(x))
        parts = self.q_proj(x), self.dropout(self.k_proj(pooled)), self.v_proj(pooled)
        query, key, value = (part.unflatten(1, (-1, self.head_width)) for part in parts)
        weights = self.weight_dropout((query.mT @ key / self.head_width**0.5).softmax(-1))
        return self.dropout(self.out_proj((value @ weights.mT).flatten(1, 2)))


class TransformerBlock(nn.Module):
    """Attention on ``attending`` of the channels and a convolution on the rest, then a perceptron."""

    def __init__(self, width: int, attending: int, head_width: int, pooling: int, ratio: int, rates: Rates) -> None:
        super().__init__()
        self.attn_proj, self.norm0 = pointwise(width, attending), nn.BatchNorm1d(attending)
        self.attention, self.attention_path = (
            Attention(attending, head_width, pooling, rates),
            DropPath(0.6 * rates.path),
        )
        self.convolves = attending < width
        if self.convolves:
            self.conv_proj, self.norm1 = pointwise(width, width - attending), nn.BatchNorm1d(width - attending)
            self.gconv, self.conv_path = (
                GroupUnit(width - attending, 3, head_width, ratio, rates),
                DropPath(0.4 * rates.path),
            )
        self.norm2, self.mlp = nn.BatchNorm1d(width), Perceptron(width, ratio, rates.inner)
        self.drop_path = DropPath(rates.path)

    def forward(self, x: Tensor) -> Tensor:
        attended = self.norm0(self.attn_proj(x))
        parts = [attended + self.attention_path(self.attention(attended))]
        if self.convolves:
            convolved = self.norm1(self.conv_proj(x))
            parts.append(convolved + self.conv_path(self.gconv(convolved)))
        x = self.norm2(torch.cat(parts, 1))
        return x + self.drop_path(self.mlp(x))
