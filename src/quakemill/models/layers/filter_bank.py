"""Fixed causal filters that turn three channels at 100 Hz into features at 25 Hz. Nothing here is learnt."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.signal.constants import SAMPLING_RATE

STEP = 4  # samples to a frame
_TAPS = 64
_BANDS_HZ = (1.6, 3.2, 6.0, 11.0, 19.0, 32.0)
_BACKGROUND_FRAMES = 40
_FLOOR = 1e-9  # of energy, beside a window's mean of about 1


def _filters() -> np.ndarray:
    """(16, taps): each band's gammatone as a real and an imaginary part, then Wood-Anderson at a frame's samples."""
    time = np.arange(_TAPS) / SAMPLING_RATE
    bands = []
    for centre in _BANDS_HZ:
        envelope = (time + 0.5 / SAMPLING_RATE) * np.exp(-(5 + 1.7 * centre) * time)
        carrier = np.exp(2j * np.pi * centre * time)
        bands.append(envelope * (carrier - (envelope * carrier).sum() / envelope.sum()) / envelope.sum())
    s, natural = 2j * np.pi * np.fft.rfftfreq(1024, 1 / SAMPLING_RATE), 2 * np.pi / 0.8
    # From velocity, with a gain of 1 at 5 Hz.
    pendulum = np.fft.irfft(2 * np.pi * 5 * s / (s**2 + 2 * 0.7 * natural * s + natural**2))
    delayed = [np.pad(pendulum, (delay, 0))[:_TAPS] for delay in range(STEP)]
    return np.vstack([np.real(bands), np.imag(bands), delayed])


class FilterBank(nn.Module):
    """A z-scored window hides a weak P beside its S. Log energies, against their own recent past, do not."""

    width = 40
    weight: Tensor

    def __init__(self) -> None:
        super().__init__()
        taps = torch.from_numpy(_filters()[:, ::-1].copy()).float()
        # With a frame's samples as input channels, the strided convolution is a plain one.
        self.register_buffer("weight", taps.unflatten(1, (-1, STEP)).permute(0, 2, 1)[:, :, None], persistent=False)

    @torch.no_grad()
    def forward(self, motion: Tensor) -> tuple[Tensor, Tensor]:
        """Features (batch, 40, frames), and log10 of the Wood-Anderson amplitude (batch, frames)."""
        with torch.autocast(motion.device.type, enabled=False):
            batch, bands = len(motion), len(_BANDS_HZ)
            padded = F.pad(motion, (_TAPS - STEP, -motion.shape[-1] % STEP)).reshape(3 * batch, 1, -1, STEP)
            filtered = F.conv2d(padded.permute(0, 3, 1, 2), self.weight).permute(0, 2, 3, 1)
            power = filtered.reshape(batch, 3, -1, 2 * bands + STEP).square_()
            # The sum of the horizontals does not depend on how the sensor is turned.
            power = torch.cat([power[:, 0], power[:, 1] + power[:, 2]], -1)
            energy = (power @ self._summing(power)).add_(_FLOOR).log_()
            rise = energy - _recent_mean(energy)
            frames = padded.reshape(batch, 3, -1, STEP)[:, :, _TAPS // STEP - 1 :].transpose(1, 2).flatten(2)
            background = (rise[..., -2:-1] - energy[..., -2:-1]).mul_(0.5).exp_()
            shape = frames * background
            shape *= shape.square().add_(4).rsqrt_().sqrt_()  # linear in the noise, a square root above it
            features = torch.cat([energy[..., :14] / 4 + 1, rise[..., :14] / 2, shape.clamp_(-8, 8)], -1)
            return features.transpose(1, 2), energy[..., -1] / (2 * np.log(10))

    @staticmethod
    def _summing(like: Tensor) -> Tensor:
        """(32, 16): to each side's six bands and Wood-Anderson energy, all bands, and the amplitude's own mix."""
        bands = len(_BANDS_HZ)
        side = torch.block_diag(torch.eye(bands).repeat(2, 1), torch.full((STEP, 1), 1 / STEP))
        both = torch.block_diag(side, side)
        total = both[:, :bands].sum(1) + both[:, bands + 1 : -1].sum(1)
        # Local magnitude is read on the horizontals. The vertical stands in where they are missing.
        amplitude = 0.5 * both[:, -1] + 0.25 * both[:, bands]
        return torch.column_stack([both, total, amplitude]).to(like)


def _recent_mean(values: Tensor) -> Tensor:
    """Over the last frames of (batch, frames, channels), or as many as there are."""
    sums = values.cumsum(1)
    means = sums.clone()
    means[:, _BACKGROUND_FRAMES:] -= sums[:, :-_BACKGROUND_FRAMES]
    counts = torch.arange(1, values.shape[1] + 1, device=values.device).clamp_max(_BACKGROUND_FRAMES)
    return means.div_(counts[:, None])
