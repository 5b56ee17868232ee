from itertools import pairwise

import torch
from torch import Tensor, nn

from quakemill.models.amplitude import Scale
from quakemill.models.architectures.cnn_baseline import CnnBaselineOptions
from quakemill.models.layers.blocks import conv_norm_relu
from quakemill.models.layers.heads import ScalarHead
from quakemill.models.network import MagnitudeNetwork
from quakemill.models.outputs import Outputs


class CnnBaseline(MagnitudeNetwork):
    """Four strided convolutions (LeCun et al. 1998), averaged over time, and three dense layers.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives magnitudes (batch,).
    """

    paper = "A plain convolutional network, after LeCun et al. (1998)"

    def __init__(self, name: str, options: CnnBaselineOptions) -> None:
        super().__init__(name, options)
        self.encoder = nn.Sequential(*(conv_norm_relu(a, b, 9, 4) for a, b in pairwise([3, 16, 32, 64, 64])))
        self.head = ScalarHead(64, self.amplitude, [64, 32])

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        return Outputs(self.head(self.encoder(waveform).mean(-1, dtype=torch.float32), scale))
