"""What arrives at a station from one impulse at the source: polarised pulses, each with scattered waves behind it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quakemill.signal.constants import SAMPLING_RATE
from quakemill.simulator.physics import RECORD_SAMPLES, TIME

_UP = np.array([1.0, 0, 0])
_MOHO_CROSSOVER_KM = 140


@dataclass(frozen=True)
class Ray:
    """The way from a source to a station. Times are seconds in the record."""

    p_s: float
    s_s: float
    crust_km: float  # its length in the crust, which scatters and the mantle hardly does
    is_deep: bool
    softness: float
    water_s: float  # how long an echo from the sea's surface takes; 0 on land
    azimuth: float
    incidence: float
    ringing_s: float
    scattering: float  # in unbroken rock, pulses stay short

    @property
    def interval_s(self) -> float:
        return self.s_s - self.p_s

    def horizontal(self, turn: float) -> np.ndarray:
        """The direction, in Z, N and E, that is turned this far from the radial one."""
        return np.array([0, np.cos(self.azimuth + turn), np.sin(self.azimuth + turn)])

    @property
    def along(self) -> np.ndarray:
        return np.cos(self.incidence) * _UP + np.sin(self.incidence) * self.horizontal(0)


class Wavetrain(NamedTuple):
    """Both are (3, samples). Together they have about unit energy up to the end of the direct waves."""

    direct: np.ndarray
    scattered: np.ndarray  # these have travelled further or as S, so they are duller


@dataclass(frozen=True)
class _Packets:
    """Draws the arrivals of a phase whose waves have about this period."""

    period_s: float
    rng: np.random.Generator

    def add(
        self, train: np.ndarray, at_s: float, direction: np.ndarray, pulse: float, tail: float, decay_s: float
    ) -> None:
        """Once they are filtered, a ``pulse`` and a ``tail`` of the same number are about as high."""
        first = round(at_s * SAMPLING_RATE)
        if not 0 <= first < RECORD_SAMPLES:
            return
        rise_s = self.period_s * self.rng.uniform(0.4, 1.6)
        lag = TIME[: min(round((2 * rise_s + 6 * decay_s) * SAMPLING_RATE), RECORD_SAMPLES - first)]
        envelope = (1 - np.exp(-((lag / rise_s) ** 2))) * np.exp(-np.maximum(lag - rise_s, 0) / decay_s)
        noise, order = self.rng.standard_normal((4, len(lag))), self.rng.uniform(0.2, 0.8)
        shares = self.rng.dirichlet(6 + 12 * direction**2)
        waves = np.sqrt(order) * direction[:, None] * noise[3] + np.sqrt((1 - order) * shares)[:, None] * noise[:3]
        train[:, first : first + len(lag)] += tail * envelope * waves
        train[:, first] += pulse * direction * np.sqrt(self.period_s * SAMPLING_RATE)

    def add_echo(self, train: np.ndarray, at_s: float, direction: np.ndarray, size: float, decay_s: float) -> None:
        """A reflection or a conversion."""
        self.add(train, at_s, direction, size * self.rng.normal(0, 0.7), size, decay_s * self.rng.lognormal(-0.3, 0.4))

    def add_swell(self, train: np.ndarray, at_s: float, envelope: np.ndarray, shares: tuple[float, ...]) -> None:
        """Waves from all sides. The ``envelope`` starts at ``at_s``, and ``shares`` are of the energy on Z, N and E."""
        first = min(round(at_s * SAMPLING_RATE), RECORD_SAMPLES)
        weights = np.sqrt(self.rng.dirichlet(40 * np.array(shares)))[:, None]
        left = RECORD_SAMPLES - first
        train[:, first:] += weights * envelope[:left] * self.rng.standard_normal((3, left), np.float32)


def _growth(first: float, growth_s: float, rise_s: float, decay_s: float) -> np.ndarray:
    """The envelope of an emergent arrival: scattering takes energy from its start, and hands it on later."""
    rising = (1 - np.exp(-((TIME / rise_s) ** 2))) * first ** np.maximum(1 - TIME / growth_s, 0)
    return rising * np.exp(-np.maximum(TIME - growth_s, 0) / decay_s)


def _normalised(direct: np.ndarray, scattered: np.ndarray) -> Wavetrain:
    size = max(np.linalg.norm(direct), 1e-3)
    return Wavetrain(direct / size, scattered / size)


def p_wavetrain(ray: Ray, period_s: float, rupture_s: float, polarity: int, rng: np.random.Generator) -> Wavetrain:
    """``polarity`` is 1 if the first motion is up, and -1 if it is down."""
    packets, (direct, scattered) = _Packets(period_s, rng), np.zeros((2, 3, RECORD_SAMPLES))
    decay_s = (rupture_s + ray.ringing_s + 0.03 * ray.scattering * ray.crust_km) * rng.lognormal(0, 0.4)
    first, growth_s = 1.0, 0.0
    if ray.crust_km > _MOHO_CROSSOVER_KM and not ray.is_deep:  # a weak head wave comes first
        first, growth_s = rng.uniform(0.1, 0.6), 0.3 + (ray.crust_km - _MOHO_CROSSOVER_KM) * 0.03
    elif rng.random() < 0.45 + 0.35 * (1 - np.exp(-ray.crust_km / 15)):
        first = 10 ** rng.uniform(-1.1, -0.2)
        growth_s = min((0.08 + 0.05 * ray.crust_km**0.5 + rupture_s) * rng.lognormal(0, 0.8), 0.6 * ray.interval_s)
    pulse = polarity * first * rng.lognormal(-0.3 - ray.crust_km / 200, 0.7)
    packets.add(direct, ray.p_s, ray.along, pulse, first, decay_s + growth_s)
    if growth_s and rng.random() < 0.5:
        packets.add_swell(direct, ray.p_s, _growth(first, growth_s, 1.5 * period_s, decay_s), (0.56, 0.22, 0.22))
    elif growth_s:
        packets.add_echo(direct, ray.p_s + growth_s, ray.along, 1, decay_s)
    for _ in range(rng.poisson(1.5)):
        delay_s = rng.uniform(0.05, 1) * ray.interval_s * rng.choice([0.4, 1])
        packets.add_echo(direct, ray.p_s + delay_s, ray.along, rng.lognormal(-0.8, 0.6), decay_s)
    for bounce in (1, 2) if ray.water_s else ():
        packets.add_echo(direct, ray.p_s + bounce * ray.water_s, _UP, rng.uniform(0.3, 0.8) ** bounce, decay_s)
    # Under sediment, and at the Moho, P turns into S. On the horizontals that can outdo P, and is not the S to pick.
    for _ in range(rng.poisson(0.6 + 1.2 * ray.softness + ray.is_deep)):
        delay_s = min(10 ** rng.uniform(-1.3, 0.8 if ray.is_deep else 0.1), rng.uniform(0.1, 0.5) * ray.interval_s)
        size = rng.lognormal(-0.6 + 0.6 * ray.softness, 0.55)
        packets.add_echo(scattered, ray.p_s + growth_s / 2 + delay_s, ray.horizontal(rng.normal(0, 0.6)), size, decay_s)
    swells = rng.random() < 0.3  # in sediment, P's coda may go on growing until S comes
    rise_s = growth_s + decay_s + period_s + swells * rng.uniform(0.1, 0.6) * min(ray.interval_s, 6)
    level = rng.lognormal(0.3 if swells else -0.4, 0.5) * (1 - np.exp(-((TIME / rise_s) ** 2)))
    lasting = np.exp(-TIME / (1 + ray.interval_s * rng.uniform(0.6, 4))) / np.sqrt(1 + TIME / (0.5 + ray.interval_s))
    vertical = rng.uniform(0.25, 0.55)
    packets.add_swell(scattered, ray.p_s, level * lasting, (vertical, *[(1 - vertical) / 2] * 2))
    return _normalised(direct, scattered)


def s_wavetrain(ray: Ray, period_s: float, rupture_s: float, rng: np.random.Generator) -> Wavetrain:
    packets, (direct, scattered) = _Packets(period_s, rng), np.zeros((2, 3, RECORD_SAMPLES))
    decay_s = (rupture_s + ray.ringing_s + 0.05 * ray.scattering * ray.crust_km) * rng.lognormal(0, 0.4)
    first, growth_s = 1.0, 0.0
    if rng.random() < 0.4 + 0.35 * (1 - np.exp(-ray.crust_km / 15)):
        first = 10 ** rng.uniform(-0.6, -0.1)
        growth_s = min((0.08 + 0.06 * ray.crust_km**0.5 + rupture_s) * rng.lognormal(0, 0.6), 0.6 * ray.interval_s)
    turn, tilt = rng.uniform(0, 2 * np.pi), rng.normal(0, 0.15 + ray.incidence / 3)
    across = np.cos(tilt) * ray.horizontal(turn) + np.sin(tilt) * _UP
    pulse = first * rng.lognormal(-0.2 - ray.crust_km / 200, 0.7)
    packets.add(direct, ray.s_s, across, pulse, first, decay_s + growth_s)
    split_s = min(10 ** rng.uniform(-1.7, -0.6), 0.15 * ray.interval_s)  # cracks slow one of the two polarisations
    packets.add_echo(
        direct, ray.s_s + split_s, ray.horizontal(turn + np.pi / 2), first * rng.uniform(0.3, 1.3), decay_s
    )
    if growth_s and rng.random() < 0.5:
        packets.add_swell(direct, ray.s_s, 1.3 * _growth(first, growth_s, 1.5 * period_s, decay_s), (0.2, 0.4, 0.4))
    elif growth_s:
        packets.add_echo(direct, ray.s_s + growth_s, ray.horizontal(rng.uniform(0, np.pi)), 1.3, decay_s)
    for _ in range(rng.poisson(1.5)):
        delay_s = rng.uniform(0.05, 1) * ray.interval_s * rng.choice([0.3, 1])
        packets.add_echo(
            direct, ray.s_s + delay_s, ray.horizontal(rng.uniform(0, np.pi)), rng.lognormal(-0.9, 0.5), decay_s
        )
    for _ in range(rng.poisson(0.6 + 0.5 * ray.is_deep)):  # S that turns into P comes early, on the vertical
        lead_s = min(10 ** rng.uniform(-1, 0.8 if ray.is_deep else 0.2), rng.uniform(0.1, 0.45) * ray.interval_s)
        packets.add_echo(direct, ray.s_s - lead_s, ray.along, first * rng.lognormal(-1.4, 0.5), decay_s)
    level = rng.lognormal(-0.45, 0.45) * (1 - np.exp(-((TIME / (growth_s + decay_s + period_s)) ** 2)))
    coda_s = (rng.uniform(2, 9) + 0.07 * ray.crust_km) * rng.lognormal(0, 0.2)
    lasting = np.exp(-TIME / coda_s) / (1 + TIME / ((0.6 + ray.crust_km / 6) * rng.lognormal(0, 0.6)))
    packets.add_swell(scattered, ray.s_s, level * lasting, (0.28, 0.36, 0.36))
    return _normalised(direct, scattered)
