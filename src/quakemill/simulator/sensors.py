"""What a real instrument makes of ground velocity once its gain, but not its response, is removed."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from quakemill.simulator.physics import FFT_SAMPLES, FREQUENCY, RECORD_SAMPLES

# The natural frequency in Hz and the channel code of broadband and short-period sensors, and how common each is.
_SENSORS = [(1 / 120, "H"), (1 / 30, "H"), (0.5, "E"), (1.0, "E"), (2.0, "E"), (4.5, "E")]
_SENSOR_SHARES = [0.3, 0.2, 0.15, 0.25, 0.07, 0.03]
_RATES_HZ, _RATE_SHARES = [200, 100, 50, 40, 20], [0.2, 0.58, 0.1, 0.1, 0.02]


class Instrument(NamedTuple):
    response: np.ndarray  # (3, frequencies)
    channel: str
    clips_at: float  # as a share of a record's peak

    def filtered(self, velocity: np.ndarray) -> np.ndarray:
        mirrored = np.pad(velocity.astype(np.float32), ((0, 0), (FFT_SAMPLES - RECORD_SAMPLES, 0)), mode="reflect")
        return fft.irfft(fft.rfft(mirrored) * self.response)[:, -RECORD_SAMPLES:]

    def clipped(self, filtered: np.ndarray) -> np.ndarray:
        limit = np.abs(filtered).max() * self.clips_at
        return filtered.clip(-limit, limit)


def draw_instrument(rng: np.random.Generator) -> Instrument:
    natural_hz, band = _SENSORS[rng.choice(len(_SENSORS), p=_SENSOR_SHARES)]
    rate = rng.choice(_RATES_HZ, p=_RATE_SHARES)
    s = 1j * FREQUENCY / natural_hz
    # A digitiser's anti-alias filter has no phase, so a sharp onset rings before it arrives.
    anti_alias = 1 / (1 + (FREQUENCY / (min(rate, 115) * rng.uniform(0.4, 0.46))) ** rng.choice([20, 40, 80]))
    gains = np.ones((3, 1))
    if rng.random() < 0.04:
        gains[1:] = 0  # a vertical sensor
    if rng.random() < 0.1:
        gains[rng.choice(3, p=[0.2, 0.4, 0.4])] *= 10 ** (-3 * rng.random() ** 2 - 0.3)  # a failing channel
    response = (gains * s**2 / (s**2 + 1.4 * s + 1) * anti_alias).astype(np.complex64)
    channel = (band if rate >= 80 else {"H": "B", "E": "S"}[band]) + "H"
    return Instrument(response, channel, rng.uniform(0.3, 0.9) if rng.random() < 0.02 else 1)
