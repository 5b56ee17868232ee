"""Dropout for long sequences."""

import numpy as np
import torch
from torch import Tensor, nn


class SequenceDropout(nn.Dropout):
    """``nn.Dropout`` for (batch, channels, time). On a CPU, torch's mask costs more than the convolutions."""

    def forward(self, x: Tensor) -> Tensor:
        if not self.training or self.p == 0 or x.device.type != "cpu":
            return super().forward(x)
        batch, channels, steps = x.shape
        generator = np.random.SFC64(int(torch.randint(2**62, ())))  # so that torch's seed decides
        draws = generator.random_raw(x.numel() // 4 + 1).view(np.uint16)[: x.numel()]
        keep = torch.from_numpy((draws >= int(self.p * 2**16)).view(np.uint8))
        return x * keep.view(batch, steps, channels).to(x.dtype).transpose(1, 2) / (1 - self.p)
