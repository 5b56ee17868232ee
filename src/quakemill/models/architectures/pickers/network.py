import torch
from seisbench import models as seisbench
from torch import Tensor
from torch.nn import functional as F

from quakemill.models.amplitude import Scale
from quakemill.models.architectures.pickers import PickerOptions
from quakemill.models.layers.channels_last import use_channels_last
from quakemill.models.layers.heads import RARE_LOGIT
from quakemill.models.network import MonitoringNetwork
from quakemill.models.outputs import LossWeights, Outputs
from quakemill.signal.constants import COMPONENTS


def padded_for_phasenet(waveform: Tensor) -> Tensor:
    """Pad to 3001 samples, give or take a multiple of 256. At other lengths, its skip connections would be shifted."""
    return F.pad(waveform, (0, (3001 - waveform.shape[-1]) % 256))


def _picks_only(logits: Tensor) -> Outputs:
    return Outputs(torch.full_like(logits[:, 0, 0], torch.nan), logits=logits)


class PhaseNet(MonitoringNetwork):
    """SeisBench's PhaseNet (Zhu and Beroza 2019), untrained.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in any unit.
    Gives probabilities of P and S, each (batch, samples).
    """

    paper = "Zhu and Beroza (2019), PhaseNet: a deep-neural-network-based seismic arrival-time picking method"
    curves = ("P", "S")
    loss_weights = LossWeights(scalar=0.0)

    def __init__(self, name: str, options: PickerOptions) -> None:
        super().__init__(name, options)
        self.unet = seisbench.PhaseNet(phases="NPS", component_order=COMPONENTS)
        use_channels_last(self.unet)
        self.unet.out.bias.data[1:] = RARE_LOGIT

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        samples = waveform.shape[-1]
        scores = self.unet(padded_for_phasenet(waveform), logits=True)
        noise, p, s = scores[..., :samples].float().unbind(1)
        # The softmax as one logit a phase, so that a missing S label can be masked.
        return _picks_only(torch.stack([p - torch.logaddexp(noise, s), s - torch.logaddexp(noise, p)], 1))


class EQTransformer(MonitoringNetwork):
    """SeisBench's EQTransformer (Mousavi et al. 2020), untrained.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in any unit.
    Gives probabilities of detection, P and S, each (batch, samples).
    """

    paper = "Mousavi et al. (2020), Earthquake transformer"
    loss_weights = LossWeights(scalar=0.0)

    def __init__(self, name: str, options: PickerOptions) -> None:
        super().__init__(name, options)
        self.body = seisbench.EQTransformer(in_samples=self.lengths[-1], component_order=COMPONENTS)
        use_channels_last(self.body)
        for convolution in self.body.pick_convs:
            convolution.bias.data[:] = RARE_LOGIT

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        samples = waveform.shape[-1]
        # Its encoder pads with -1e10, which is beyond float16's range.
        with torch.autocast("cuda", enabled=False):
            logits = self.body(F.pad(waveform, (0, self.body.in_samples - samples)), logits=True)
        return _picks_only(torch.stack(logits, 1)[..., :samples].float())
