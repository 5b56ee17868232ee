"""Records in field conditions: every event has its own crust, and every record its own site, noise and sensor."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from quakemill.signal.constants import SAMPLING_RATE
from quakemill.simulator import physics
from quakemill.simulator.analyst import FOR_S, visible_onset
from quakemill.simulator.noise import disturbances, field_noise
from quakemill.simulator.physics import FFT_SAMPLES, FREQUENCY, P, Phase, S, Site, Source
from quakemill.simulator.sensors import draw_instrument
from quakemill.simulator.wavetrains import Ray, Wavetrain, p_wavetrain, s_wavetrain

NoiseSource = Callable[[Site, np.random.Generator], np.ndarray]  # gives (3, samples), of about unit size above 1 Hz
MOHO_KM = 35
_LOWER_CRUST_KM_S, _MANTLE_KM_S = (6.3, 3.64), (7.9, 4.5)
_SEAFLOOR_SHARE = 0.06


class Crust(NamedTuple):
    p: Phase
    s: Phase


class Recording(NamedTuple):
    velocity: np.ndarray
    channel: str
    p_sample: int  # as an analyst would pick them
    s_sample: int
    polarity: int  # 1 is up, -1 down, and 0 not known
    local_magnitude: float  # with the station's correction


def draw_depth(deep_share: float, rng: np.random.Generator) -> float:
    """In km. Most are in the upper crust, some are just under the station, and the deep ones are in a slab."""
    if rng.random() < deep_share:
        return rng.uniform(MOHO_KM, 250)
    return 10 ** rng.uniform(-0.5, 0.4) if rng.random() < 0.15 else 1 + 24 * rng.random() ** 2


def draw_crust(source: Source, rng: np.random.Generator) -> Crust:
    """Rays from a shallow source stay in slower, more absorbing rock. A slab absorbs little."""
    slowness = rng.random() * np.exp(-source.depth_km / 8)
    speed, quality = rng.normal(6.0, 0.2) - 1.8 * slowness, 180 * rng.lognormal(-0.5 * slowness, 0.45)
    ratio = rng.normal(1.73, 0.04) + 0.1 * slowness
    if source.depth_km > MOHO_KM:
        quality *= rng.uniform(1.5, 5)
    return Crust(
        replace(P, speed_km_s=speed, quality=quality * rng.uniform(1, 2)),
        replace(S, speed_km_s=speed / ratio, quality=quality),
    )


def _crust_km(source: Source, hypocentral_km: float) -> float:
    return hypocentral_km * MOHO_KM / max(source.depth_km, MOHO_KM)


def travel_times(crust: Crust, source: Source, hypocentral_km: float) -> list[float]:
    """Of P and S. The longer a ray, the more of it is in the fast rock below."""
    crust_km = _crust_km(source, hypocentral_km)
    shallow = 1 / (1 + crust_km / 30)
    return [
        crust_km * (shallow / phase.speed_km_s + (1 - shallow) / lower) + (hypocentral_km - crust_km) / mantle
        for phase, lower, mantle in zip(crust, _LOWER_CRUST_KM_S, _MANTLE_KM_S, strict=True)
    ]


def draw_site(rng: np.random.Generator) -> Site:
    """Soft ground is louder, duller and rings longer, so a waveform tells something of its station's bias."""
    on_seafloor = rng.random() < _SEAFLOOR_SHARE
    softness = rng.uniform(0.6 if on_seafloor else 0, 1)
    return Site(
        amplification=1.3 * 10 ** rng.normal(0.7 * (softness - 0.5), 0.08),
        kappa_s=10 ** rng.normal(-2.1 + 0.8 * softness, 0.2),
        resonance_hz=10 ** rng.normal(1.1 - 0.7 * softness, 0.25),
        resonance_gain=rng.exponential(0.5 + 1.5 * softness),
        noise_m_s=10 ** rng.normal(-7.5 + 0.8 * softness + 0.5 * on_seafloor, 0.6),
        softness=softness,
        water_s=rng.uniform(0.5, 7) if on_seafloor else 0,
    )


def _site_response(site: Site, rng: np.random.Generator) -> np.ndarray:
    """(3, frequencies), and causal. Soil rings on the horizontals, and less and higher on the vertical."""
    natural_hz = site.resonance_hz * np.array([[1.8], [1], [1]]) * rng.lognormal(0, 0.08, (3, 1))
    gain = 1 + site.resonance_gain * np.array([[0.4], [1], [1]]) * rng.lognormal(0, 0.3, (3, 1))
    s, damping = (1j * FREQUENCY / natural_hz).astype(np.complex64), 10 ** rng.uniform(-1, -0.2)
    response = 1 + np.complex64(gain - 1) * (damping * s) / (s * s + damping * s + 1)
    response[0] *= 10 ** rng.normal(0.3 * (0.55 - site.softness), 0.1)
    return response


def ground_motion(
    crust: Crust,
    source: Source,
    site: Site,
    hypocentral_km: float,
    arrivals_s: tuple[float, float],
    polarity: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """What left the source as P, and as S: each (3, samples) in m/s."""
    ray = Ray(
        *arrivals_s,
        crust_km=_crust_km(source, hypocentral_km),
        is_deep=source.depth_km > MOHO_KM,
        softness=site.softness,
        water_s=site.water_s,
        azimuth=rng.uniform(0, 2 * np.pi),
        incidence=rng.uniform(0.05, 0.95 - 0.5 * site.softness),
        ringing_s=10 ** rng.normal(-1.0 + 0.9 * site.softness, 0.25),
        scattering=10 ** rng.uniform(-0.9, 0.1),
    )
    colour, response = physics.ripple(rng.uniform(0.15, 0.45), rng), _site_response(site, rng)
    rupture_s, plain = 0.5 / source.corner_hz, replace(site, resonance_gain=0)

    def amplitude(phase: Phase, kappa_s: float, size: float) -> np.ndarray:
        spectrum = physics.velocity_spectrum(phase, source, replace(plain, kappa_s=kappa_s), hypocentral_km)
        return size * spectrum * colour * physics.ripple(0.2, rng)

    def shaped(train: Wavetrain, amplitude: np.ndarray, dull_hz: float) -> np.ndarray:
        direct, scattered = fft.rfft(np.array(train, np.float32), FFT_SAMPLES)
        return physics.shaped((direct + scattered / (1 + 1j * FREQUENCY / dull_hz)) * response, amplitude)

    # A station may lie near a node of the radiation. The ground under it absorbs less of P than of S.
    of_p = amplitude(crust.p, site.kappa_s * rng.uniform(0.25, 0.8), 0.52 * rng.lognormal(0, 0.55))
    of_s = amplitude(crust.s, site.kappa_s + rng.exponential(0.012), source.s_strength * rng.lognormal(0, 0.3))
    p = shaped(p_wavetrain(ray, _period_s(of_p), rupture_s, polarity, rng), of_p, 10 ** rng.uniform(1, 1.8))
    s = shaped(s_wavetrain(ray, _period_s(of_s), rupture_s, rng), of_s, 10 ** rng.uniform(0.6, 1.5))
    if source.depth_km < 4 and rng.random() < 0.5:
        s += physics.surface_wave(s, *arrivals_s, rng)
    return p, s


def _period_s(amplitude: np.ndarray) -> float:
    power = np.square(amplitude) * (FREQUENCY > 1)
    return float(power.sum() / (power * FREQUENCY).sum())


def record_event(
    crust: Crust,
    source: Source,
    site: Site,
    hypocentral_km: float,
    arrivals_s: tuple[float, float],
    rng: np.random.Generator,
    draw_noise: NoiseSource = field_noise,
) -> Recording:
    polarity = int(rng.choice([-1, 1]))
    p, s = ground_motion(crust, source, site, hypocentral_km, arrivals_s, polarity, rng)
    # What a network adds to this station's local magnitudes is about its mean bias, reversed.
    magnitude = physics.local_magnitude(p + s, hypocentral_km) + 0.6 * (0.5 - site.softness)
    # Within 15 km, stations record more than the local scale allows for, which was fitted further out.
    gain = 10 ** (rng.uniform(0.3, 1.2) * np.exp(-0.2 * hypocentral_km))
    p, s, instrument = gain * p, gain * s, draw_instrument(rng)
    p_at, s_at = (round(time * SAMPLING_RATE) for time in arrivals_s)
    others = _background(draw_noise(site, rng), site, p, p_at, rng)
    others += _minor_events(crust, site, np.abs(p + s).max(), arrivals_s[0], rng)
    p, s, others = (instrument.filtered(motion) for motion in (p, s, others))
    whole, sides = p + s + others, slice(1, 3) if s[1:].any() else slice(1)
    p_pick = visible_onset(p, whole, p_at, SAMPLING_RATE)
    s_pick = visible_onset(s[sides], whole[sides], s_at, min(max(s_at - p_at, 5), 70), FOR_S)
    p_pick = min(p_pick, s_pick - 5)
    return Recording(instrument.clipped(whole), instrument.channel, p_pick, s_pick, polarity, magnitude)


def record_noise(rng: np.random.Generator) -> tuple[np.ndarray, str]:
    site, instrument = draw_site(rng), draw_instrument(rng)
    return instrument.filtered((field_noise(site, rng) + disturbances(rng)) * site.noise_m_s), instrument.channel


def _minor_events(crust: Crust, site: Site, peak: float, p_s: float, rng: np.random.Generator) -> np.ndarray | float:
    """Small earthquakes nearby, after P and at most an eighth as strong. Like a bulletin, the labels leave them out."""
    minor: np.ndarray | float = 0.0
    for _ in range(rng.poisson(0.3)):
        source, distance_km = Source(rng.uniform(0.3, 1.8), 3e6, 4), 10 ** rng.uniform(0.3, 1.3)
        first_s = p_s + rng.uniform(3, 28)
        p_travel, s_travel = travel_times(crust, source, distance_km)
        arrivals_s = first_s, first_s + s_travel - p_travel
        shaking = np.add(*ground_motion(crust, source, site, distance_km, arrivals_s, rng.choice([-1, 1]), rng))
        minor += shaking * peak / np.abs(shaking).max() * 10 ** rng.uniform(-2.5, -0.9)
    return minor


def _background(noise: np.ndarray, site: Site, p_wave: np.ndarray, p: int, rng: np.random.Generator) -> np.ndarray:
    """Return ``noise`` at the site's level, but seldom so strong that P could not be seen."""
    second = SAMPLING_RATE
    # Differences leave out the microseism.
    loudest = np.diff(p_wave[:, p : p + second]).std() / np.diff(noise[:, p - 2 * second : p + second]).std()
    return noise * min(site.noise_m_s, loudest / rng.lognormal(1.05, 0.65))
