"""What a station records besides the earthquake: weather, traffic, machines and its own faults."""

import numpy as np
from scipy import fft

from quakemill.simulator.physics import FFT_SAMPLES, FREQUENCY, RECORD_SAMPLES, TIME, Site, ripple


def _coloured(shape: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return fft.irfft(fft.rfft(rng.standard_normal((3, FFT_SAMPLES))) * shape)[:, :RECORD_SAMPLES]


def _unit(shape: np.ndarray) -> np.ndarray:
    return shape / np.sqrt(np.mean(shape**2, axis=-1, keepdims=True))


def _band(centre_hz: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * (np.log(FREQUENCY / centre_hz) / width) ** 2)


def ambient_noise(site: Site, rng: np.random.Generator) -> np.ndarray:
    """Coloured noise (3, samples) in m/s: the ocean microseism, and a broad band of local noise."""
    f = FREQUENCY
    local = (1 + f) ** rng.uniform(-0.8, 0.2) / np.sqrt(1 + (f / rng.uniform(12, 45)) ** 4)
    microseism = _band(rng.uniform(0.15, 0.3), 0.35)
    shape = _unit(local) + rng.lognormal(0.7, 0.7) * microseism / np.std(microseism)
    return _coloured(shape, rng) * site.noise_m_s * rng.lognormal(0, 0.3, (3, 1))


def field_noise(site: Site, rng: np.random.Generator) -> np.ndarray:
    """Restless noise (3, samples), with a standard deviation near 1 above the microseism."""
    f = FREQUENCY
    slope = (1 + f) ** rng.uniform(-1.5, 0.7) / np.sqrt(1 + (f / rng.uniform(8, 60)) ** 4)
    shape = _unit(slope * ripple(rng.uniform(0.2, 0.9), rng) * np.stack([ripple(0.3, rng) for _ in range(3)]))
    shape = _unit(shape * (1 + site.resonance_gain * _band(site.resonance_hz, 0.25) * np.array([[0.2], [1], [1]])))
    for _ in range(rng.poisson(0.8)):  # pumps and turbines
        line = _unit(_band(rng.uniform(2, 48), 10 ** rng.uniform(-2.5, -1.2)))
        shape = shape + line * rng.lognormal(-0.7, 0.9) * rng.lognormal(0, 0.5, (3, 1))
    microseism = _unit(_band(rng.uniform(0.15, 0.7 if site.water_s else 0.4), rng.uniform(0.3, 0.6)))
    shape = _unit(shape) + rng.lognormal(2 if site.water_s else 0.3, 1.2) * microseism
    knots = int(rng.integers(5, 60))
    gusts = np.interp(TIME, np.linspace(0, TIME[-1], knots), rng.normal(0, rng.uniform(0, 0.35), knots))
    noise = _coloured(shape, rng) * np.exp(gusts)
    if rng.random() < 0.35:
        noise += _bursts(rng)
    if rng.random() < 0.08:
        noise += _glitches(rng)
    if rng.random() < (0.4 if site.water_s else 0.03):
        noise += _ringing(rng)
    if rng.random() < 0.12:
        noise += _earlier_coda(rng)
    return noise * rng.lognormal(0, 0.3, (3, 1))


def disturbances(rng: np.random.Generator) -> np.ndarray:
    """What starts as suddenly as a P wave and is none, (3, samples) in the unit of `field_noise`."""
    total = np.zeros((3, RECORD_SAMPLES))
    for _ in range(rng.poisson(1.2)):
        envelope = (_machine, _thump, _traffic)[rng.integers(3)](TIME - rng.uniform(0, TIME[-1]), rng)
        band = _band(10 ** rng.uniform(0.4, 1.6), rng.uniform(0.1, 0.8)) * ripple(0.4, rng)
        total += _coloured(_unit(band), rng) * envelope * rng.lognormal(0.8, 0.8) * rng.lognormal(0, 0.4, (3, 1))
    return total


def _machine(lag: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """It starts, runs evenly and stops."""
    ramp_s, length_s = 10 ** rng.uniform(-1.5, 0), 10 ** rng.uniform(-0.3, 1.5)
    return 0.7 * np.clip(np.minimum(lag, length_s - lag) / ramp_s, 0, 1)


def _thump(lag: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A door or a dropped load: over within a second, and without a second phase."""
    rise_s, fade_s = 10 ** rng.uniform(-2, -0.7), 10 ** rng.uniform(-1.3, -0.3)
    return 2 * np.clip(lag / rise_s, 0, 1) * np.exp(-np.maximum(lag - rise_s, 0) / fade_s)


def _traffic(lag: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A vehicle on a rough road jolts as it passes."""
    knots = int(rng.integers(60, 400))
    jolts = np.interp(TIME, np.linspace(0, TIME[-1], knots), rng.normal(0, rng.uniform(0.3, 0.8), knots))
    return np.exp(jolts - 0.5 * (lag / 10 ** rng.uniform(-0.3, 0.7)) ** 2)


def _bursts(rng: np.random.Generator) -> np.ndarray:
    """Vehicles swell and fade; footsteps and hammers are short and sharp. Neither has an S wave or a coda."""
    envelope, knocks = np.zeros(RECORD_SAMPLES), rng.random() < 0.4
    for _ in range(1 + rng.poisson(4 if knocks else 0.7)):
        length = 10 ** (rng.uniform(-1.5, -0.6) if knocks else rng.uniform(-0.3, 0.9))
        envelope += rng.lognormal(0, 0.5) * np.exp(-np.abs(TIME - rng.uniform(0, TIME[-1])) / length)
    band = _unit(_band(10 ** rng.uniform(0.6, 1.6), rng.uniform(0.15, 0.6)))
    return _coloured(band, rng) * envelope * rng.lognormal(0.7, 0.8) * rng.lognormal(0, 0.4, (3, 1))


def _ringing(rng: np.random.Generator) -> np.ndarray:
    """One tone that starts at once and fades: gas that leaves the seafloor, or a knock on the housing."""
    ringing, tone_hz = np.zeros((3, RECORD_SAMPLES)), rng.uniform(4, 30)
    for at in rng.integers(RECORD_SAMPLES, size=1 + rng.poisson(1.5)):
        lag = TIME[: RECORD_SAMPLES - at]
        tone = np.sin(2 * np.pi * tone_hz * rng.lognormal(0, 0.1) * lag) * np.exp(-lag / rng.uniform(0.05, 0.4))
        ringing[:, at:] += rng.normal(size=(3, 1)) * rng.lognormal(1.5, 0.8) * tone
    return ringing


def _earlier_coda(rng: np.random.Generator) -> np.ndarray:
    band = _unit(ripple(0.3, rng) / (1 + (FREQUENCY / rng.uniform(3, 20)) ** 2) * FREQUENCY / (1 + FREQUENCY))
    return _coloured(band, rng) * rng.lognormal(2, 1) * np.exp(-TIME / rng.uniform(3, 20))


def _glitches(rng: np.random.Generator) -> np.ndarray:
    """Spikes and steps, on one channel or on all."""
    glitches = np.zeros((3, RECORD_SAMPLES))
    for at in rng.integers(RECORD_SAMPLES, size=1 + rng.poisson(1)):
        size = rng.normal(size=(3, 1)) * rng.lognormal(2.5, 1) * (np.eye(3)[rng.integers(3), :, None] + rng.integers(2))
        glitches[:, at:] += size * np.exp(-TIME[: RECORD_SAMPLES - at] / rng.choice([0.003, 0.02, 2.0]))
    return glitches
