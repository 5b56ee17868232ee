from torch import Tensor, nn

from quakemill.models.amplitude import Scale
from quakemill.models.architectures.magnet import MagNetOptions
from quakemill.models.layers.blocks import conv_norm_relu
from quakemill.models.layers.channels_last import MaxPool1d
from quakemill.models.layers.dropout import SequenceDropout
from quakemill.models.layers.heads import ScalarHead
from quakemill.models.network import MagnitudeNetwork
from quakemill.models.outputs import Outputs


class MagNet(MagnitudeNetwork):
    """Two convolutions and a bidirectional LSTM (Mousavi and Beroza 2020).

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives magnitudes (batch,).
    """

    paper = "Mousavi and Beroza (2020), A machine-learning approach for earthquake magnitude estimation"

    def __init__(self, name: str, options: MagNetOptions) -> None:
        super().__init__(name, options)
        self.encoder = nn.Sequential(
            *(
                nn.Sequential(conv_norm_relu(inputs, outputs, 3), SequenceDropout(options.dropout), MaxPool1d(4))
                for inputs, outputs in [(3, 64), (64, 32)]
            )
        )
        self.lstm = nn.LSTM(32, 100, batch_first=True, bidirectional=True)
        self.head = ScalarHead(200, self.amplitude)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        # Each direction's own last step. At the last sample in time, the backward one has seen a single input.
        _, (final, _) = self.lstm(self.encoder(waveform).transpose(1, 2))
        return Outputs(self.head(final.transpose(0, 1).flatten(1), scale))
