"""Ground velocity at one station: windowed random noise, shaped to a source, path and site spectrum."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from quakemill.signal.constants import SAMPLING_RATE

RECORD_SAMPLES = 60 * SAMPLING_RATE
_FFT_SAMPLES = 8192  # longer than a record, so that no tail wraps round to before P
_FREQUENCY = np.maximum(fft.rfftfreq(_FFT_SAMPLES, 1 / SAMPLING_RATE), 1e-3)
_TIME = np.arange(RECORD_SAMPLES) / SAMPLING_RATE
_DENSITY = 2700.0  # kg/m³
_FREE_SURFACE = 2.0


@dataclass(frozen=True)
class Phase:
    speed_km_s: float
    radiation: float  # averaged over the focal sphere
    corner_ratio: float  # to the S corner frequency
    spread_s_per_km: float  # how scattering lengthens the pulse
    vertical_share: float  # of the energy


P = Phase(speed_km_s=6.0, radiation=0.52, corner_ratio=1.5, spread_s_per_km=0.03, vertical_share=0.65)
S = Phase(speed_km_s=3.5, radiation=0.63, corner_ratio=1.0, spread_s_per_km=0.05, vertical_share=0.15)


@dataclass(frozen=True)
class Source:
    moment_magnitude: float
    stress_drop_pa: float
    depth_km: float

    @property
    def moment(self) -> float:
        return 10 ** (1.5 * self.moment_magnitude + 9.05)

    @property
    def corner_hz(self) -> float:
        """Brune (1970)."""
        return 0.4906 * S.speed_km_s * 1e3 * (self.stress_drop_pa / self.moment) ** (1 / 3)


@dataclass(frozen=True)
class Site:
    amplification: float
    kappa_s: float
    resonance_hz: float
    resonance_gain: float
    noise_m_s: float


def travel_time(phase: Phase, hypocentral_km: float) -> float:
    return hypocentral_km / phase.speed_km_s


def velocity_spectrum(phase: Phase, source: Source, site: Site, hypocentral_km: float) -> np.ndarray:
    """The Fourier amplitude of ground velocity, in metres, at the frequencies of ``rfft``."""
    f, speed = _FREQUENCY, phase.speed_km_s * 1e3
    level = source.moment * phase.radiation * _FREE_SURFACE / (4 * np.pi * _DENSITY * speed**3)
    brune = 2 * np.pi * f / (1 + (f / (source.corner_hz * phase.corner_ratio)) ** 2)
    # Body waves spread as 1/R; beyond 70 km, waves guided by the crust as 1/sqrt(R).
    spreading = 1e-3 / min(hypocentral_km, np.sqrt(70 * hypocentral_km))
    quality = 180 * np.maximum(f, 1) ** 0.45
    path = np.exp(-np.pi * f * travel_time(phase, hypocentral_km) / quality)
    resonance = 1 + site.resonance_gain * np.exp(-0.5 * (np.log(f / site.resonance_hz) / 0.3) ** 2)
    return level * brune * spreading * path * site.amplification * resonance * np.exp(-np.pi * site.kappa_s * f)


def _minimum_phase(amplitude: np.ndarray) -> np.ndarray:
    """The causal filter with this amplitude spectrum, so that nothing arrives before its travel time."""
    cepstrum = fft.irfft(np.log(np.maximum(amplitude, amplitude.max() * 1e-6)))
    cepstrum[1 : _FFT_SAMPLES // 2] *= 2
    cepstrum[_FFT_SAMPLES // 2 + 1 :] = 0
    return np.exp(fft.rfft(cepstrum))


def phase_motion(
    phase: Phase,
    source: Source,
    site: Site,
    hypocentral_km: float,
    arrival_s: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """One phase and its coda, (3, samples) in m/s."""
    lag = np.maximum(_TIME - arrival_s, 0)
    duration = (1 / source.corner_hz + 0.2 + phase.spread_s_per_km * hypocentral_km) * rng.lognormal(0, 0.25)
    peak_s = duration * rng.uniform(0.03, 0.3)  # from impulsive to emergent
    direct = (1 - np.exp(-lag / peak_s)) * np.exp(-2 * lag / duration)
    coda_s = rng.uniform(4, 9) + 0.06 * hypocentral_km
    coda = (1 - np.exp(-lag / duration)) * np.exp(-lag / coda_s) / (1 + lag / (2 + arrival_s / 10))

    shares = rng.dirichlet(12 * np.array([phase.vertical_share, *[(1 - phase.vertical_share) / 2] * 2]))
    response = _minimum_phase(velocity_spectrum(phase, source, site, hypocentral_km) * rng.lognormal(0, 0.3))
    # Scattered waves have travelled further, so they are duller, and have lost their polarisation.
    dulling = 1 / (1 + 1j * _FREQUENCY / rng.uniform(4, 12))
    spectrum = _unit_noise(direct, shares, rng)
    spectrum += rng.uniform(0.5, 1.1) * dulling * _unit_noise(coda, (shares + 1 / 3) / 2, rng)
    return fft.irfft(spectrum * response)[:, :RECORD_SAMPLES] * SAMPLING_RATE


def _unit_noise(envelope: np.ndarray, shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The spectrum of noise under an envelope, with a mean square of ``shares`` on the three channels."""
    noise = rng.standard_normal((3, RECORD_SAMPLES)) * envelope / max(np.linalg.norm(envelope), 1e-3)
    return fft.rfft(noise * np.sqrt(shares)[:, None], _FFT_SAMPLES)


def ambient_noise(site: Site, rng: np.random.Generator) -> np.ndarray:
    """Coloured noise (3, samples) in m/s: the ocean microseism, and a broad band of local noise."""
    f = _FREQUENCY
    local = (1 + f) ** rng.uniform(-0.8, 0.2) / np.sqrt(1 + (f / rng.uniform(12, 45)) ** 4)
    microseism = np.exp(-0.5 * (np.log(f / rng.uniform(0.15, 0.3)) / 0.35) ** 2)
    shape = local / np.sqrt(np.mean(local**2)) + rng.lognormal(0.7, 0.7) * microseism / np.std(microseism)
    white = fft.rfft(rng.standard_normal((3, _FFT_SAMPLES)))
    return fft.irfft(white * shape)[:, :RECORD_SAMPLES] * site.noise_m_s * rng.lognormal(0, 0.3, (3, 1))


def local_magnitude(velocity: np.ndarray, hypocentral_km: float) -> float:
    """ML from the horizontals on a Wood-Anderson seismometer (IASPEI's form of Hutton and Boore 1987)."""
    s, natural = 2j * np.pi * _FREQUENCY, 2 * np.pi / 0.8
    response = s / (s**2 + 2 * 0.7 * natural * s + natural**2)
    peaks_nm = np.abs(fft.irfft(fft.rfft(velocity[1:], _FFT_SAMPLES) * response)).max(-1) * 1e9
    return float(np.log10(peaks_nm).mean() + 1.11 * np.log10(hypocentral_km) + 0.00189 * hypocentral_km - 2.09)
