from seisbench.models import PhaseNet
from torch import Tensor, nn

from quakemill.models.amplitude import Scale
from quakemill.models.architectures.phasenet_mag import PhaseNetOptions
from quakemill.models.architectures.pickers.network import padded_for_phasenet
from quakemill.models.layers.heads import ScalarHead
from quakemill.models.network import MagnitudeNetwork
from quakemill.models.outputs import Outputs
from quakemill.signal.constants import COMPONENTS


class PhaseNetMag(MagnitudeNetwork):
    """PhaseNet's U-Net (Zhu and Beroza 2019), averaged over time for a scalar head.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives magnitudes (batch,).
    """

    paper = "Zhu and Beroza (2019), PhaseNet: a deep-neural-network-based seismic arrival-time picking method"

    def __init__(self, name: str, options: PhaseNetOptions) -> None:
        super().__init__(name, options)
        self.unet = PhaseNet(filter_factor=options.filter_factor, component_order=COMPONENTS)
        self.unet.out = nn.Identity()
        width = 8 * options.filter_factor
        self.head = ScalarHead(width, self.amplitude, [width // 2], options.dropout)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        padded = padded_for_phasenet(waveform)
        return Outputs(self.head(self.unet(padded, logits=True).float().mean(-1), scale))
