"""A network of your own. Copy this file into a study, and add to its params.yaml:

plugins: [small_cnn.py]
models:
  small_cnn: {}
"""

from typing import Any

from pydantic import Field
from torch import Tensor, nn

from quakemill.plugin import MagnitudeNetwork, NetworkOptions, Outputs, ScalarHead, Scale, register_model


class SmallCnnOptions(NetworkOptions):
    """Each of these can be set in params.yaml, searched and ablated."""

    width: int = Field(16, ge=1)
    dropout: float = Field(0.1, ge=0, lt=1)

    def recipe(self) -> dict[str, Any]:
        """Where its training differs from the default. `training` in params.yaml wins over this."""
        return {"learning_rate": 3e-3}


def strided_block(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Conv1d(inputs, outputs, 7, stride=4, padding=3), nn.BatchNorm1d(outputs), nn.ReLU())


@register_model("small_cnn", SmallCnnOptions)
class SmallCnn(MagnitudeNetwork):
    """Two strided convolutions, averaged over time."""

    def __init__(self, name: str, options: SmallCnnOptions) -> None:
        super().__init__(name, options)
        width = options.width
        self.encoder = nn.Sequential(strided_block(3, width), strided_block(width, 2 * width))
        self.head = ScalarHead(2 * width, self.amplitude, hidden_sizes=[32], dropout=options.dropout)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        """From z-scored Z, N and E (batch, 3, samples) at 100 Hz to magnitudes (batch,).

        The z-score took the amplitude out of the waveform. It is in ``scale``, and the head puts it back.
        """
        features = self.encoder(waveform).mean(-1)
        return Outputs(magnitude=self.head(features, scale))
