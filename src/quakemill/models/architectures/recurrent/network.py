import math

import torch
from torch import Tensor, nn

from quakemill.models.architectures.recurrent import LstmFcnOptions, LstmOptions
from quakemill.models.classifiers.base import SHORTEST, Classifier, uniform
from quakemill.models.layers.blocks import conv_norm_relu

_STRETCH = (0.9, 1.1)


def stretch(waveform: Tensor, factor: Tensor) -> Tensor:
    """Play each window ``factor`` (batch, 1, 1) times as fast. What runs out at the end is 0."""
    last = waveform.shape[-1] - 1
    place = torch.arange(last + 1, device=waveform.device) * factor
    before = place.long().clamp_max(last - 1).expand_as(waveform)
    return torch.lerp(waveform.gather(2, before), waveform.gather(2, before + 1), place - before) * (place <= last)


def fft_magnitude(waveform: Tensor) -> Tensor:
    """(batch, 3, 257), of 512 samples. A longer window gives the mean over its half-overlapping stretches."""
    return torch.fft.rfft(waveform.float().unfold(-1, SHORTEST, SHORTEST // 2), norm="ortho").abs().mean(2)


class SpectrumLstm(Classifier):
    """Three LSTM layers (Hochreiter and Schmidhuber 1997) that read the amplitude spectrum.

    Takes Z, N and E velocity (batch, 3, 512 or more) at 100 Hz, in any unit. Gives logits (batch, classes).
    """

    paper = "Hochreiter and Schmidhuber (1997), Long short-term memory"

    def __init__(self, name: str, options: LstmOptions) -> None:
        super().__init__(name, options)
        self.lstm = nn.LSTM(3, options.hidden_size, num_layers=3, batch_first=True, dropout=options.dropout)
        self.head = nn.Sequential(nn.Dropout(options.dropout), nn.Linear(options.hidden_size, options.classes))
        # Memories that last up to the whole spectrum (Tallec and Ollivier 2018). With the usual start, the final
        # state holds the last few bins alone, and nothing is learnt.
        for layer in range(3):
            gates = getattr(self.lstm, f"bias_hh_l{layer}").data.view(4, -1)
            gates[1] = torch.linspace(0, math.log(SHORTEST / 2), options.hidden_size)
            gates[0] = -gates[1]
            getattr(self.lstm, f"weight_ih_l{layer}").data *= 3

    def class_logits(self, waveform: Tensor) -> Tensor:
        if self.augmenting:
            waveform = stretch(waveform, uniform(waveform, *_STRETCH))
        # From the highest frequency down, so that the final state is nearest to those that hold the signal.
        spectrum = ((fft_magnitude(waveform) + 0.02).log().flip(-1) + 1) * waveform.any(-1, keepdim=True)
        _, (final, _) = self.lstm(spectrum.transpose(1, 2))
        return self.head(final[-1])


class LstmFcn(Classifier):
    """An LSTM beside three convolutions, both on the waveform (Karim et al. 2019).

    Takes Z, N and E velocity (batch, 3, 512 or more) at 100 Hz, in any unit. Gives logits (batch, classes).
    """

    paper = "Karim et al. (2019), Multivariate LSTM-FCNs for time series classification"

    def __init__(self, name: str, options: LstmFcnOptions) -> None:
        super().__init__(name, options)
        width = options.channels
        self.lstm = nn.LSTM(3, options.hidden_size, batch_first=True)
        self.convolutions = nn.Sequential(
            conv_norm_relu(3, width, 9), conv_norm_relu(width, 2 * width, 5), conv_norm_relu(2 * width, width, 3)
        )
        self.dropout = nn.Dropout(options.dropout)
        self.head = nn.Linear(options.hidden_size + width, options.classes)

    def class_logits(self, waveform: Tensor) -> Tensor:
        _, (final, _) = self.lstm(waveform.transpose(1, 2))
        pooled = self.convolutions(waveform).mean(-1, dtype=torch.float32)
        return self.head(torch.cat([self.dropout(final[-1]).float(), pooled], 1))
