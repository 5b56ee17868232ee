"""Four convolutions and three dense layers: the regressor of the augmentation study."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from quakemill.models.amplitude import Scale
from quakemill.models.layers.blocks import conv_norm_relu
from quakemill.models.layers.heads import ScalarHead
from quakemill.models.network import MagnitudeNetwork, Outputs
from quakemill.models.options import NetworkOptions


class CnnBaseline(MagnitudeNetwork):
    def __init__(self, name: str, options: NetworkOptions) -> None:
        super().__init__(name, options)
        self.encoder = nn.Sequential(*(conv_norm_relu(a, b, 9, 4) for a, b in pairwise([3, 16, 32, 64, 64])))
        self.head = ScalarHead(64, self.amplitude, [64, 32])

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        return Outputs(self.head(self.encoder(waveform).mean(-1, dtype=torch.float32), scale))
