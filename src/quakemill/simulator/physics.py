"""Ground velocity at one station: windowed random noise, shaped to a source, path and site spectrum."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from quakemill.signal.constants import SAMPLING_RATE

RECORD_SAMPLES = 60 * SAMPLING_RATE
FFT_SAMPLES = 8192  # longer than a record, so that no tail wraps round to before P
FREQUENCY = np.maximum(fft.rfftfreq(FFT_SAMPLES, 1 / SAMPLING_RATE), 1e-3)
TIME = np.arange(RECORD_SAMPLES) / SAMPLING_RATE
# Of a cepstrum. It fades towards the middle, where a step would leave an echo 41 s after every arrival.
_CAUSAL_PART = np.concatenate(
    [[1], 1 + np.cos(np.linspace(0, np.pi, FFT_SAMPLES // 2)), np.zeros(FFT_SAMPLES // 2 - 1)]
)
_KNOTS_HZ = np.geomspace(0.3, 50, 18)
_DENSITY = 2700.0  # kg/m³
_FREE_SURFACE = 2.0


@dataclass(frozen=True)
class Phase:
    speed_km_s: float
    radiation: float  # averaged over the focal sphere
    corner_ratio: float  # to the S corner frequency
    spread_s_per_km: float  # how scattering lengthens the pulse
    vertical_share: float  # of the energy
    quality: float = 180.0  # Q at 1 Hz


P = Phase(speed_km_s=6.0, radiation=0.52, corner_ratio=1.5, spread_s_per_km=0.03, vertical_share=0.65)
S = Phase(speed_km_s=3.5, radiation=0.63, corner_ratio=1.0, spread_s_per_km=0.05, vertical_share=0.15)


@dataclass(frozen=True)
class Source:
    moment_magnitude: float
    stress_drop_pa: float
    depth_km: float
    s_strength: float = 1.0  # beside an earthquake's; a blast makes little S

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
    softness: float = 0.5  # from 0, hard rock, to 1, a deep basin
    water_s: float = 0.0  # on the seafloor, how long an echo from the surface takes


def travel_time(phase: Phase, hypocentral_km: float) -> float:
    return hypocentral_km / phase.speed_km_s


def velocity_spectrum(phase: Phase, source: Source, site: Site, hypocentral_km: float) -> np.ndarray:
    """The Fourier amplitude of ground velocity, in metres, at the frequencies of ``rfft``."""
    f, speed = FREQUENCY, phase.speed_km_s * 1e3
    level = source.moment * phase.radiation * _FREE_SURFACE / (4 * np.pi * _DENSITY * speed**3)
    brune = 2 * np.pi * f / (1 + (f / (source.corner_hz * phase.corner_ratio)) ** 2)
    # Body waves spread as 1/R; beyond 70 km, waves guided by the crust as 1/sqrt(R).
    spreading = 1e-3 / min(hypocentral_km, np.sqrt(70 * hypocentral_km))
    quality = phase.quality * np.maximum(f, 1) ** 0.45
    path = np.exp(-np.pi * f * travel_time(phase, hypocentral_km) / quality)
    resonance = 1 + site.resonance_gain * np.exp(-0.5 * (np.log(f / site.resonance_hz) / 0.3) ** 2)
    return level * brune * spreading * path * site.amplification * resonance * np.exp(-np.pi * site.kappa_s * f)


def _minimum_phase(amplitude: np.ndarray) -> np.ndarray:
    """The causal filter with this amplitude spectrum, so that nothing arrives before its travel time."""
    cepstrum = fft.irfft(np.log(np.maximum(amplitude, amplitude.max() * 1e-6)))
    return np.exp(fft.rfft(cepstrum * _CAUSAL_PART))


def phase_motion(
    phase: Phase,
    source: Source,
    site: Site,
    hypocentral_km: float,
    arrival_s: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """One phase and its coda, (3, samples) in m/s."""
    lag = np.maximum(TIME - arrival_s, 0)
    duration = (1 / source.corner_hz + 0.2 + phase.spread_s_per_km * hypocentral_km) * rng.lognormal(0, 0.25)
    peak_s = duration * rng.uniform(0.03, 0.3)  # from impulsive to emergent
    direct = (1 - np.exp(-lag / peak_s)) * np.exp(-2 * lag / duration)
    coda_s = rng.uniform(4, 9) + 0.06 * hypocentral_km
    coda = (1 - np.exp(-lag / duration)) * np.exp(-lag / coda_s) / (1 + lag / (2 + arrival_s / 10))

    shares = rng.dirichlet(12 * channel_shares(phase))
    amplitude = velocity_spectrum(phase, source, site, hypocentral_km) * rng.lognormal(0, 0.3)
    # Scattered waves have travelled further, so they are duller, and have lost their polarisation.
    dulling = 1 / (1 + 1j * FREQUENCY / rng.uniform(4, 12))
    spectrum = unit_noise(direct, shares, rng)
    spectrum += rng.uniform(0.5, 1.1) * dulling * unit_noise(coda, (shares + 1 / 3) / 2, rng)
    return shaped(spectrum, amplitude)


def channel_shares(phase: Phase) -> np.ndarray:
    return np.array([phase.vertical_share, *[(1 - phase.vertical_share) / 2] * 2])


def shaped(spectrum: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """The motion (3, samples) of arrivals with this ``spectrum``, given this Fourier amplitude."""
    return fft.irfft(spectrum * _minimum_phase(amplitude))[:, :RECORD_SAMPLES] * SAMPLING_RATE


def ripple(strength: float, rng: np.random.Generator) -> np.ndarray:
    """A random gain at each frequency: no real spectrum is smooth."""
    return np.exp(np.interp(FREQUENCY, _KNOTS_HZ, rng.normal(0, strength, len(_KNOTS_HZ))))


def surface_wave(body_waves: np.ndarray, p_s: float, s_s: float, rng: np.random.Generator) -> np.ndarray:
    """Rg from a shallow source: a slow train of a few hertz, after S and in proportion to the body waves."""
    delay_s = (s_s - p_s) * rng.uniform(0.3, 1.2) + 0.3
    lag = np.maximum(TIME - s_s - 0.3 * delay_s, 0) / delay_s
    band = np.exp(-0.5 * (np.log(FREQUENCY / rng.uniform(0.8, 3.5)) / 0.35) ** 2)
    train = shaped(unit_noise(lag**2 * np.exp(-2.5 * lag), np.array([0.4, 0.3, 0.3]), rng), band)
    return train * np.abs(body_waves).max() / max(np.abs(train).max(), 1e-3) * rng.lognormal(-1.5, 0.6)


def unit_noise(envelope: np.ndarray, shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The spectrum of noise under an envelope, with a mean square of ``shares`` on the three channels."""
    noise = rng.standard_normal((3, RECORD_SAMPLES)) * envelope / max(np.linalg.norm(envelope), 1e-3)
    return fft.rfft(noise * np.sqrt(shares)[:, None], FFT_SAMPLES)


def local_magnitude(velocity: np.ndarray, hypocentral_km: float) -> float:
    """ML from the horizontals on a Wood-Anderson seismometer (IASPEI's form of Hutton and Boore 1987)."""
    s, natural = 2j * np.pi * FREQUENCY, 2 * np.pi / 0.8
    response = s / (s**2 + 2 * 0.7 * natural * s + natural**2)
    peaks_nm = np.abs(fft.irfft(fft.rfft(velocity[1:], FFT_SAMPLES) * response)).max(-1) * 1e9
    return float(np.log10(peaks_nm).mean() + 1.11 * np.log10(hypocentral_km) + 0.00189 * hypocentral_km - 2.09)
