"""What a real instrument makes of ground velocity once its gain, but not its response, is removed."""

import numpy as np
from scipy import fft

from quakemill.simulator.physics import FFT_SAMPLES, FREQUENCY, RECORD_SAMPLES

# The natural frequency in Hz and the channel code of broadband and short-period sensors, and how common each is.
_SENSORS = [(1 / 120, "H"), (1 / 30, "H"), (0.5, "E"), (1.0, "E"), (2.0, "E"), (4.5, "E")]
_SENSOR_SHARES = [0.3, 0.2, 0.15, 0.25, 0.07, 0.03]
_RATES_HZ, _RATE_SHARES = [200, 100, 50, 40, 20], [0.2, 0.6, 0.08, 0.1, 0.02]


def record(velocity: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, str]:
    """Pass (3, samples) through a random sensor and digitiser. Also gives the channel code."""
    natural_hz, band = _SENSORS[rng.choice(len(_SENSORS), p=_SENSOR_SHARES)]
    rate = rng.choice(_RATES_HZ, p=_RATE_SHARES)
    s = 1j * FREQUENCY / natural_hz
    # A digitiser's anti-alias filter has no phase, so a sharp onset rings before it arrives.
    anti_alias = 1 / (1 + (FREQUENCY / (min(rate, 115) * rng.uniform(0.4, 0.46))) ** 40)
    mirrored = np.pad(velocity, ((0, 0), (FFT_SAMPLES - RECORD_SAMPLES, 0)), mode="reflect")
    recorded = fft.irfft(fft.rfft(mirrored) * s**2 / (s**2 + 1.4 * s + 1) * anti_alias)[:, -RECORD_SAMPLES:]
    if rng.random() < 0.04:
        recorded[1:] = 0  # a vertical sensor
    if rng.random() < 0.08:
        recorded[rng.integers(1, 3)] *= 10 ** rng.uniform(-3, -0.3)  # a failing channel
    if rng.random() < 0.02:
        limit = np.abs(recorded).max() * rng.uniform(0.3, 0.9)
        recorded = recorded.clip(-limit, limit)
    return recorded, (band if rate >= 80 else {"H": "B", "E": "S"}[band]) + "H"
