"""Fixed causal filters that turn three channels at 100 Hz into features at 25 Hz. Nothing here is learnt."""

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.ops.feature_kernels import BACKGROUND_FRAMES, ENERGY_FLOOR, GROUP, STEP, bank_features
from quakemill.ops.launch import kernels_support
from quakemill.signal.constants import SAMPLING_RATE

_TAPS = 64
_BANDS_HZ = (1.6, 3.2, 6.0, 11.0, 19.0, 32.0)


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


def _mixing() -> Tensor:
    """(32, 16): sums the squares into each side's bands and Wood-Anderson energy, a total, and the amplitude."""
    bands = len(_BANDS_HZ)
    side = torch.block_diag(torch.eye(bands).repeat(2, 1), torch.full((STEP, 1), 1 / STEP))
    both = torch.block_diag(side, side)
    total = both[:, :bands].sum(1) + both[:, bands + 1 : -1].sum(1)
    # Local magnitude is read on the horizontals. The vertical stands in where they are missing.
    return torch.column_stack([both, total, 0.5 * both[:, -1] + 0.25 * both[:, bands]])


class FilterBank(nn.Module):
    """A z-scored window hides a weak P beside its S. Log energies, against their own recent past, do not."""

    width = 48  # 16 log energies, their rises, and a frame's 12 samples against the background; 4 are unused
    taps: Tensor
    mixing: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("taps", torch.from_numpy(_filters()[:, ::-1].T.copy()).float(), persistent=False)
        self.register_buffer("mixing", _mixing(), persistent=False)

    @torch.no_grad()
    def forward(self, motion: Tensor) -> tuple[Tensor, Tensor]:
        """Features (batch, 48, frames), and log10 of the Wood-Anderson amplitude (batch, frames)."""
        frames = -(-motion.shape[-1] // STEP)
        padded = F.pad(motion, (_TAPS - STEP, -motion.shape[-1] % (GROUP * STEP)))
        if kernels_support(motion, self.taps):
            features = self.taps.new_empty(len(motion), frames, self.width)
            bank_features(padded.float(), self.taps, self.mixing, features)
        else:
            with torch.autocast(motion.device.type, enabled=False):
                features = self.reference(padded)[:, :frames]
        return features.transpose(1, 2), (features[..., 15] - 1) * (2 / math.log(10))

    def reference(self, padded: Tensor) -> Tensor:
        """(batch, frames, 48) in plain PyTorch, for any device."""
        stretches = padded.unfold(-1, _TAPS, STEP)
        power = (stretches @ self.taps).square()
        # The sum of the horizontals does not depend on how the sensor is turned.
        energy = (torch.cat([power[:, 0], power[:, 1] + power[:, 2]], -1) @ self.mixing + ENERGY_FLOOR).log()
        counts = torch.arange(1, energy.shape[1] + 1, device=energy.device).clamp_max(BACKGROUND_FRAMES)
        recent = (
            F.pad(energy, (0, 0, BACKGROUND_FRAMES - 1, 0)).unfold(1, BACKGROUND_FRAMES, 1).sum(-1) / counts[:, None]
        )
        shape = stretches[..., -STEP:].transpose(1, 2).flatten(2) * (-recent[..., -2:-1] / 2).exp()
        shape = (shape / (shape.square() + 4) ** 0.25).clamp(-8, 8)  # linear in the noise, a square root above it
        return torch.cat([energy / 4 + 1, (energy - recent) / 2, F.pad(shape, (0, 4))], -1)
