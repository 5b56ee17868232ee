"""Records in field conditions: every event has its own crust, and every record its own site, noise and sensor."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from quakemill.signal.constants import SAMPLING_RATE
from quakemill.simulator import physics
from quakemill.simulator.noise import field_noise
from quakemill.simulator.physics import FFT_SAMPLES, FREQUENCY, RECORD_SAMPLES, TIME, P, Phase, S, Site, Source

_MOHO_CROSSOVER_KM = 140
_DEEP_SPEEDS_KM_S = (6.3, 3.64)


class Crust(NamedTuple):
    p: Phase
    s: Phase


class Habits(NamedTuple):
    """How the arrivals of P, or of S, tend to look."""

    size_spread: float  # of the logarithm: a station may lie near a node of the radiation
    latest_start_s: float  # rupture starts gently, so motion is seen a little late
    emergent_share: float  # of distant arrivals
    weakest_start: float  # log10 of an emergent arrival's first swing, beside its peak
    growth_s: float  # of an emergent arrival, at 1 km
    echo_size: float  # the mean logarithm of a reflection's strength, and the same behind an emergent arrival
    emergent_echo_size: float
    strongest_pulse: float
    coda_shares: tuple[float, float, float]  # of the energy on Z, N and E
    comes_first: bool  # only P has head waves, and later arrivals that outgrow it


_P_HABITS = Habits(
    size_spread=0.55,
    latest_start_s=0.06,
    emergent_share=0.7,
    weakest_start=-1.3,
    growth_s=0.1,
    echo_size=-0.7,
    emergent_echo_size=-0.7 + 0.5,
    strongest_pulse=0.9,
    coda_shares=(0.35, 0.325, 0.325),
    comes_first=True,
)
# S is picked where it stands out of P's coda, so less of its slow start comes after its label.
_S_HABITS = Habits(
    size_spread=0.3,
    latest_start_s=0.1,
    emergent_share=0.5,
    weakest_start=-0.6,
    growth_s=0.04,
    echo_size=-0.9,
    emergent_echo_size=-0.9,
    strongest_pulse=0.7,
    coda_shares=(0.2, 0.4, 0.4),
    comes_first=False,
)


def draw_crust(source: Source, rng: np.random.Generator) -> Crust:
    """Rays from a shallow source stay in slower, more absorbing rock."""
    slowness = rng.random() * np.exp(-source.depth_km / 8)
    speed, quality = rng.normal(6.0, 0.2) - 1.8 * slowness, 180 * rng.lognormal(-0.5 * slowness, 0.45)
    ratio = rng.normal(1.73, 0.04) + 0.1 * slowness
    return Crust(
        replace(P, speed_km_s=speed, quality=quality * rng.uniform(1, 2)),
        replace(S, speed_km_s=speed / ratio, quality=quality),
    )


def travel_times(crust: Crust, hypocentral_km: float) -> list[float]:
    """Of P and S. The longer a ray, the more of it is in the fast rock below."""
    shallow = 1 / (1 + hypocentral_km / 30)
    return [
        hypocentral_km * (shallow / phase.speed_km_s + (1 - shallow) / deep)
        for phase, deep in zip(crust, _DEEP_SPEEDS_KM_S, strict=True)
    ]


def draw_site(rng: np.random.Generator) -> Site:
    """Soft ground is louder, duller and rings longer, so a waveform tells something of its station's bias."""
    softness = rng.random()
    return Site(
        amplification=1.3 * 10 ** rng.normal(0.85 * (softness - 0.5), 0.08),
        kappa_s=10 ** rng.normal(-2.4 + 1.1 * softness, 0.17),
        resonance_hz=10 ** rng.normal(1.2 - 0.9 * softness, 0.25),
        resonance_gain=rng.exponential(0.8),
        noise_m_s=10 ** rng.normal(-7.5 + 0.8 * softness, 0.6),
        softness=softness,
    )


def station_correction(site: Site) -> float:
    """What a network adds to this station's local magnitudes: about its mean bias, reversed."""
    return 0.6 * (0.5 - site.softness)


def ground_motion(
    crust: Crust, source: Source, site: Site, hypocentral_km: float, p_s: float, s_s: float, rng: np.random.Generator
) -> np.ndarray:
    """P, S, their conversions and codas, (3, samples) in m/s."""
    azimuth, incidence = rng.uniform(0, 2 * np.pi), rng.uniform(0.05, 0.75)
    radial, transverse = np.array([[0, np.cos(azimuth), np.sin(azimuth)], [0, -np.sin(azimuth), np.cos(azimuth)]])
    up, turn = np.array([1.0, 0, 0]), rng.uniform(0, np.pi)
    along = np.cos(incidence) * up + np.sin(incidence) * radial
    across = np.cos(turn) * transverse + np.sin(turn) * (np.cos(incidence / 2) * radial - np.sin(incidence / 2) * up)
    colour = physics.ripple(rng.uniform(0.15, 0.5), rng)
    ringing_s = 10 ** rng.normal(-0.95 + 1.2 * site.softness, 0.2)
    scattering = 10 ** rng.uniform(-0.7, 0.1)  # in unbroken rock, pulses stay short
    motion = np.zeros((3, RECORD_SAMPLES))
    for phase, habits, strength, arrival_s, until_s, direction in (
        (crust.p, _P_HABITS, 1.3, p_s, s_s, along),
        (crust.s, _S_HABITS, source.s_strength, s_s, 2 * s_s - p_s, across),
    ):
        size = rng.lognormal(0, habits.size_spread) * strength
        spectrum = physics.velocity_spectrum(phase, source, site, hypocentral_km) * colour * physics.ripple(0.25, rng)
        spread_s = ringing_s + scattering * phase.spread_s_per_km * hypocentral_km
        wavetrain = _wavetrain(phase, source, hypocentral_km, arrival_s, until_s, spread_s, direction, habits, rng)
        motion += physics.shaped(wavetrain, spectrum * size)
    if source.depth_km < 4 and rng.random() < 0.5:
        motion += physics.surface_wave(motion, p_s, s_s, rng)
    motion[0] *= 10 ** (0.3 * (0.45 - site.softness))  # soil amplifies the vertical less
    return motion


def _wavetrain(
    phase: Phase,
    source: Source,
    hypocentral_km: float,
    arrival_s: float,
    until_s: float,
    spread_s: float,
    direction: np.ndarray,
    habits: Habits,
    rng: np.random.Generator,
) -> np.ndarray:
    """The spectrum of a phase's arrivals, with about unit energy: a polarised pulse, scattered waves, and a coda."""
    arrival_s += rng.uniform(0.005, habits.latest_start_s)
    lag, interval_s = np.maximum(TIME - arrival_s, 0), until_s - arrival_s
    duration = (0.5 / source.corner_hz + spread_s) * rng.lognormal(0, 0.4)
    # Multiple scattering takes energy from the first arrival and hands it on later, the more so the longer the path.
    emergent = rng.random() < habits.emergent_share * (1 - np.exp(-hypocentral_km / 7))
    first = 10 ** rng.uniform(habits.weakest_start, -0.2) if emergent else 1.0
    growth_s = habits.growth_s * hypocentral_km**0.5 * rng.lognormal(0, 0.6)
    growth_s = min(growth_s, 0.6 * interval_s + 0.01) if emergent else 0.0
    if habits.comes_first and hypocentral_km > _MOHO_CROSSOVER_KM:  # a weak head wave comes first
        first, growth_s = rng.uniform(0.1, 0.6), growth_s + (hypocentral_km - _MOHO_CROSSOVER_KM) * 0.04
    rise = 10 ** rng.uniform(-2, -0.8)
    onset = (1 - np.exp(-lag / rise)) * first ** np.maximum(1 - lag / max(growth_s, 1e-3), 0)
    direct = np.exp(-np.maximum(lag - growth_s, 0) / duration)
    for _ in range(rng.poisson(2)):  # reflections and conversions
        later = np.maximum(lag - rng.uniform(0.05, 1) * interval_s * rng.choice([0.4, 1]), 0)
        strength = rng.lognormal(habits.emergent_echo_size if emergent else habits.echo_size, 0.6)
        direct += strength * (1 - np.exp(-later / 0.1)) * np.exp(-2 * later / duration)
    if habits.comes_first and emergent and rng.random() < 0.4:  # at times one is far stronger than the first arrival
        later = np.maximum(lag - rng.uniform(0.15, 0.7) * interval_s, 0)
        direct += rng.lognormal(0.8, 0.4) * (1 - np.exp(-later / 0.2)) * np.exp(-later / duration)
    direct *= onset
    coda_s = (rng.uniform(2, 9) + 0.07 * hypocentral_km) * rng.lognormal(0, 0.2)
    coda = onset * (1 - np.exp(-lag / duration)) * np.exp(-lag / coda_s) / (1 + lag / (1 + hypocentral_km / 4))
    pulse = first**2 * rng.uniform(0, habits.strongest_pulse) * np.exp(-hypocentral_km / 120) * rng.choice([-1, 1])

    shares = rng.dirichlet(14 * (0.55 * direction**2 + 0.45 * physics.channel_shares(phase)))
    scattered = rng.dirichlet(20 * (shares + np.array(habits.coda_shares)))
    dulling = 1 / (1 + 1j * FREQUENCY / rng.uniform(5, 30))
    spectrum = physics.unit_noise(direct, shares, rng)
    spectrum += rng.uniform(0.3, 2.3 if emergent else 1.3) * dulling * physics.unit_noise(coda, scattered, rng)
    spectrum += pulse * direction[:, None] * np.exp(-2j * np.pi * FREQUENCY * round(arrival_s, 2))
    return spectrum / np.sqrt(1 + pulse**2)


def near_source_gain(hypocentral_km: float, rng: np.random.Generator) -> float:
    """Within 15 km, stations record more than the local scale allows for, which was fitted further out."""
    return 10 ** (rng.uniform(0.3, 1.2) * np.exp(-0.2 * hypocentral_km))


def minor_events(crust: Crust, site: Site, motion: np.ndarray, p_s: float, rng: np.random.Generator) -> np.ndarray:
    """Small earthquakes nearby, after P and at most an eighth as strong. Like a bulletin, the labels leave them out."""
    minor = np.zeros_like(motion)
    for _ in range(rng.poisson(0.3)):
        source, distance_km = Source(rng.uniform(0.3, 1.8), 3e6, 4), 10 ** rng.uniform(0.3, 1.3)
        first_s = p_s + rng.uniform(3, 28)
        p_travel, s_travel = travel_times(crust, distance_km)
        shaking = ground_motion(crust, source, site, distance_km, first_s, first_s + s_travel - p_travel, rng)
        minor += shaking * np.abs(motion).max() / np.abs(shaking).max() * 10 ** rng.uniform(-2.5, -0.9)
    return minor


def background(site: Site, motion: np.ndarray | None, p_s: float, rng: np.random.Generator) -> np.ndarray:
    """Noise, at times with the coda of an earlier event. It is never so strong that P could not be seen."""
    noise = field_noise(rng)
    if rng.random() < 0.12:
        band = physics.ripple(0.3, rng) / (1 + (FREQUENCY / rng.uniform(3, 20)) ** 2) * FREQUENCY / (1 + FREQUENCY)
        coda = fft.irfft(fft.rfft(rng.standard_normal((3, FFT_SAMPLES))) * band)[:, :RECORD_SAMPLES]
        noise += coda / coda.std() * rng.lognormal(2, 1) * np.exp(-TIME / rng.uniform(3, 20))
    if motion is None:
        return noise * site.noise_m_s
    p, second = round(p_s * SAMPLING_RATE), SAMPLING_RATE
    # Differences leave out the microseism.
    loudest = np.diff(motion[:, p : p + second]).std() / np.diff(noise[:, p - 2 * second : p + second]).std()
    return noise * min(site.noise_m_s, loudest / rng.lognormal(1.05, 0.55))
