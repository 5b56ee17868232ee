"""A simulated network and its earthquakes, written as a SeisBench data set."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from seisbench.data import WaveformDataWriter

from quakemill.config.schema import Simulator
from quakemill.data.simulator import physics
from quakemill.data.simulator.physics import P, S, Site, Source
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE

Record = tuple[dict[str, Any], np.ndarray]
_STATIONS = 100
_FIRST_DAY = datetime(2020, 1, 1, tzinfo=UTC)
_B_VALUE = 0.25  # far below nature's 1, so that a small catalogue has large events too


def write_simulated(settings: Simulator, folder: Path) -> None:
    with WaveformDataWriter(folder / "metadata.csv", folder / "waveforms.hdf5") as writer:
        writer.data_format = {
            "dimension_order": "CW",
            "component_order": COMPONENTS,
            "sampling_rate": SAMPLING_RATE,
            "measurement": "velocity",
            "unit": "mps",
            "origin": "simulated",
        }
        for metadata, velocity in simulate(settings):
            writer.add_trace(metadata, velocity.astype(np.float32))


def simulate(settings: Simulator) -> Iterator[Record]:
    sites = [_site(np.random.default_rng([settings.seed, 0, number])) for number in range(_STATIONS)]
    for number in range(settings.events):
        yield from _earthquake(number, sites, settings, np.random.default_rng([settings.seed, 1, number]))
    earthquake_records = settings.events * settings.stations_per_event
    for number in range(round(earthquake_records * settings.noise_share / (1 - settings.noise_share))):
        rng = np.random.default_rng([settings.seed, 2, number])
        station = int(rng.integers(_STATIONS))
        start = _FIRST_DAY + timedelta(hours=int(rng.integers(settings.events)), minutes=rng.uniform(40, 58))
        yield _trace(station, start, "noise"), physics.ambient_noise(sites[station], rng)


def _site(rng: np.random.Generator) -> Site:
    return Site(
        amplification=1.3 * 10 ** rng.normal(0, 0.15),
        kappa_s=rng.uniform(0.01, 0.05),
        resonance_hz=10 ** rng.uniform(0.1, 1.1),
        resonance_gain=rng.uniform(0, 1.5),
        noise_m_s=10 ** rng.normal(-7.2, 0.45),
    )


def _source(settings: Simulator, rng: np.random.Generator) -> tuple[Source, float]:
    """A source, and the local magnitude that it should have, roughly."""
    low, high = settings.magnitudes
    size = low - np.log10(1 - rng.random() * (1 - 10 ** (-_B_VALUE * (high - low)))) / _B_VALUE
    # Below 3 the corner is above the band in which ML is read, so ML grows 1.5 times as fast as Mw.
    moment_magnitude = max(size, 2 / 3 * size + 1)
    return Source(moment_magnitude, 10 ** rng.normal(6.5, 0.35), rng.uniform(2, 16)), size


def _earthquake(number: int, sites: list[Site], settings: Simulator, rng: np.random.Generator) -> list[Record]:
    source, size = _source(settings, rng)
    origin = _FIRST_DAY + timedelta(hours=number, minutes=rng.uniform(0, 30))
    nearest, furthest = settings.distances_km
    reach = np.clip(10 ** (1.0 + 0.4 * size), min(2 * nearest, furthest), furthest)  # small ones stay local
    records, station_magnitudes = [], []
    for station in rng.choice(_STATIONS, settings.stations_per_event, replace=False):
        distance = nearest + (reach - nearest) * rng.random() ** 1.5
        hypocentral = float(np.hypot(distance, source.depth_km))
        p_travel, s_travel = (physics.travel_time(phase, hypocentral) for phase in (P, S))
        p_s = rng.uniform(11, 14)
        s_s = p_s + (s_travel - p_travel) * rng.normal(1, 0.03)
        velocity = physics.phase_motion(P, source, sites[station], hypocentral, p_s, rng)
        velocity += physics.phase_motion(S, source, sites[station], hypocentral, s_s, rng)
        station_magnitudes.append(physics.local_magnitude(velocity, hypocentral))
        metadata = _trace(station, origin + timedelta(seconds=p_travel - p_s), "earthquake") | {
            "source_id": f"simulated{number:06d}",
            "source_origin_time": origin.isoformat(timespec="microseconds"),
            "source_depth_km": round(source.depth_km, 2),
            "source_magnitude_type": "ML",
            "path_ep_distance_km": round(distance, 2),
            "trace_p_arrival_sample": round(p_s * SAMPLING_RATE),
            "trace_s_arrival_sample": round(s_s * SAMPLING_RATE),
        }
        records.append((metadata, velocity + physics.ambient_noise(sites[station], rng)))
    magnitude = round(float(np.median(station_magnitudes)), 2)
    return [(metadata | {"source_magnitude": magnitude}, velocity) for metadata, velocity in records]


def _trace(station: int, start: datetime, category: str) -> dict[str, Any]:
    return {
        "station_network_code": "SY",  # the FDSN code for synthetic data
        "station_code": f"SIM{station:02d}",
        "trace_channel": "HH",
        "trace_category": category,
        "trace_start_time": start.isoformat(timespec="microseconds"),
    }
