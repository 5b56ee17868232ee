"""torch's 1-D layers, with the same weights and shapes, but with channels adjacent in memory.

CPU convolutions are fastest in that layout, and torch offers it only for images. It also makes the
transpose before a Mamba block or an LSTM free.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F


def _as_image(x: Tensor) -> Tensor:
    return x.unsqueeze(2).contiguous(memory_format=torch.channels_last)


class Conv1d(nn.Conv1d):
    def forward(self, x: Tensor) -> Tensor:
        padding = self.padding if isinstance(self.padding, str) else (0, self.padding[0])
        stride, dilation = (1, self.stride[0]), (1, self.dilation[0])
        if self.kernel_size == (1,) and self.padding == (0,):
            # oneDNN's backward pass for a strided 1×1 convolution crashes in this layout.
            x, stride = x[..., :: self.stride[0]], (1, 1)
        weight = self.weight.unsqueeze(2)
        return F.conv2d(_as_image(x), weight, self.bias, stride, padding, dilation, self.groups).squeeze(2)


class BatchNorm1d(nn.BatchNorm2d):
    def forward(self, x: Tensor) -> Tensor:
        return super().forward(_as_image(x)).squeeze(2)


class MaxPool1d(nn.MaxPool2d):
    def __init__(self, size: int) -> None:
        super().__init__((1, size))

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(_as_image(x)).squeeze(2)
