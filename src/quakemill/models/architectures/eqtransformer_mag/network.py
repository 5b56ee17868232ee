import torch
from scipy.signal.windows import tukey
from seisbench.models.eqtransformer import BiLSTMStack, Encoder, ResCNNStack, Transformer
from torch import Tensor, nn

from quakemill.models.amplitude import Scale
from quakemill.models.architectures.eqtransformer_mag import EQTransformerMagOptions
from quakemill.models.layers.heads import ScalarHead
from quakemill.models.network import MagnitudeNetwork
from quakemill.models.outputs import Outputs

_TAPER_SAMPLES = 6


class EQTransformerMag(MagnitudeNetwork):
    """EQTransformer's encoder (Mousavi et al. 2020), averaged over time for a scalar head.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives magnitudes (batch,).
    """

    paper = "Mousavi et al. (2020), Earthquake transformer"
    taper: Tensor

    def __init__(self, name: str, options: EQTransformerMagOptions) -> None:
        super().__init__(name, options)
        samples = self.lengths[0]
        taper = torch.from_numpy(tukey(samples, 2 * _TAPER_SAMPLES / samples)).float()
        self.register_buffer("taper", taper, persistent=False)
        self.encoder = Encoder(3, [8, 16, 16, 32, 32, 64, 64], [11, 9, 7, 7, 5, 5, 3], samples)
        self.residual = ResCNNStack([3, 3, 3, 3, 2, 3, 2], 64, options.dropout)
        self.lstm = BiLSTMStack(3, 64, options.dropout)
        self.transformers = nn.ModuleList(Transformer(16, options.dropout) for _ in range(2))
        self.head = ScalarHead(16, self.amplitude, [64, 32], options.dropout)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        # The encoder pads with -1e10, beyond float16's range, and the rest is too small to gain from it.
        with torch.autocast(waveform.device.type, enabled=False):
            x = self.lstm(self.residual(self.encoder(waveform[..., : len(self.taper)] * self.taper)))
            for transformer in self.transformers:
                x, _ = transformer(x)
        return Outputs(self.head(x.mean(-1), scale))
