"""A simulated network and its earthquakes, written as a SeisBench data set."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from seisbench.data import WaveformDataWriter

from quakemill.config.schema import Simulator
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE
from quakemill.simulator import field, physics
from quakemill.simulator.noise import ambient_noise, field_noise
from quakemill.simulator.physics import P, S, Site, Source

Record = tuple[dict[str, Any], np.ndarray]
_STATIONS = 100
_FIRST_DAY = datetime(2020, 1, 1, tzinfo=UTC)
_B_VALUE = 0.25  # far below nature's 1, so that a small catalogue has large events too


def write_simulated(settings: Simulator, folder: Path) -> None:
    write_records(simulate(settings), folder)


def write_records(records: Iterable[Record], folder: Path) -> None:
    with WaveformDataWriter(folder / "metadata.csv", folder / "waveforms.hdf5") as writer:
        writer.data_format = {
            "dimension_order": "CW",
            "component_order": COMPONENTS,
            "sampling_rate": SAMPLING_RATE,
            "measurement": "velocity",
            "unit": "mps",
            "origin": "simulated",
        }
        for metadata, velocity in records:
            writer.add_trace(metadata, velocity.astype(np.float32))


def simulate(settings: Simulator, draw_noise: field.NoiseSource = field_noise) -> Iterator[Record]:
    """Yield each record. In field conditions, ``draw_noise`` gives the noise under the events."""
    sites = [_site(np.random.default_rng([settings.seed, 0, number])) for number in range(_STATIONS)]
    for number in range(settings.events):
        yield from _event(number, sites, settings, np.random.default_rng([settings.seed, 1, number]), draw_noise)
    earthquake_records = settings.events * settings.stations_per_event
    for number in range(round(earthquake_records * settings.noise_share / (1 - settings.noise_share))):
        rng = np.random.default_rng([settings.seed, 2, number])
        station = int(rng.integers(_STATIONS))
        start = _FIRST_DAY + timedelta(hours=int(rng.integers(settings.events)), minutes=rng.uniform(40, 58))
        if settings.conditions == "field":
            velocity, channel = field.record_noise(rng)
        else:
            velocity, channel = ambient_noise(sites[station], rng), "HH"
        yield _trace(station, channel, start, "noise"), velocity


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


def _as_blast(source: Source, rng: np.random.Generator) -> Source:
    """At the surface, with little S, and fired in delays, which lowers its corner frequency."""
    stress_drop = source.stress_drop_pa * 10 ** rng.uniform(-2.2, -1)
    return Source(source.moment_magnitude, stress_drop, rng.uniform(0, 0.1), s_strength=rng.uniform(0.1, 0.45))


def _event(
    number: int, sites: list[Site], settings: Simulator, rng: np.random.Generator, draw_noise: field.NoiseSource
) -> list[Record]:
    source, size = _source(settings, rng)
    # From a generator of its own, so that adding blasts leaves the other events as they are.
    is_blast = np.random.default_rng([settings.seed, 3, number]).random() < settings.blast_share
    in_field = settings.conditions == "field"
    if in_field:
        source = replace(source, depth_km=field.draw_depth(settings.deep_share, rng))
    if source.depth_km > field.MOHO_KM:  # a small one would not be seen, and their ruptures are sharper
        source = Source(rng.triangular(2.2, 3, 6.5), 3 * source.stress_drop_pa, source.depth_km)
        size = source.moment_magnitude
    if is_blast:
        source = _as_blast(source, rng)
    crust = field.draw_crust(source, rng) if in_field else field.Crust(P, S)
    origin = _FIRST_DAY + timedelta(hours=number, minutes=rng.uniform(0, 30))
    nearest, furthest = settings.distances_km
    decades = 1.55 + 0.27 * size if in_field else 1.0 + 0.4 * size
    if in_field and source.depth_km < 3 and rng.random() < 0.5:  # a swarm under a dense network
        decades -= rng.uniform(0.5, 1.3)
    reach = np.clip(10**decades, min(2 * nearest, furthest), furthest)  # small ones stay local
    records, station_magnitudes = [], []
    for station in rng.choice(_STATIONS, settings.stations_per_event, replace=False):
        distance = nearest + (reach - nearest) * rng.random() ** (1.7 if in_field else 1.5)
        hypocentral = float(np.hypot(distance, source.depth_km))
        straight = [physics.travel_time(phase, hypocentral) for phase in crust]
        p_travel, s_travel = field.travel_times(crust, source, hypocentral) if in_field else straight
        p_s = rng.uniform(11, 14)
        s_s = p_s + (s_travel - p_travel) * rng.normal(1, 0.03)
        if in_field:
            recording = field.record_event(
                crust, source, field.draw_site(rng), hypocentral, (p_s, s_s), rng, draw_noise
            )
        else:
            recording = _ideal_recording(source, sites[station], hypocentral, p_s, s_s, rng)
        station_magnitudes.append(recording.local_magnitude)
        metadata = _trace(station, recording.channel, origin + timedelta(seconds=p_travel - p_s), "earthquake") | {
            "source_id": _event_id(settings.seed, number),
            "source_type": "explosion" if is_blast else "earthquake",
            "source_origin_time": origin.isoformat(timespec="microseconds"),
            "source_depth_km": round(source.depth_km, 2),
            "source_magnitude_type": "ML",
            "path_ep_distance_km": round(distance, 2),
            "trace_p_arrival_sample": recording.p_sample,
            "trace_s_arrival_sample": recording.s_sample,
        }
        if recording.polarity:
            metadata["trace_polarity"] = "positive" if recording.polarity > 0 else "negative"
        records.append((metadata, recording.velocity))
    magnitude = round(float(np.median(station_magnitudes)), 2)
    return [(metadata | {"source_magnitude": magnitude}, velocity) for metadata, velocity in records]


def _event_id(seed: int, number: int) -> str:
    """Without the default seed, since splits go by the id and stored studies have those of seed 0."""
    return f"simulated{seed}-{number:06d}" if seed else f"simulated{number:06d}"


def _ideal_recording(
    source: Source, site: Site, hypocentral_km: float, p_s: float, s_s: float, rng: np.random.Generator
) -> field.Recording:
    motion = physics.phase_motion(P, source, site, hypocentral_km, p_s, rng)
    motion += source.s_strength * physics.phase_motion(S, source, site, hypocentral_km, s_s, rng)
    if source.depth_km < 1:
        motion += physics.surface_wave(motion, p_s, s_s, rng)
    p, s = round(p_s * SAMPLING_RATE), round(s_s * SAMPLING_RATE)
    magnitude = physics.local_magnitude(motion, hypocentral_km)
    return field.Recording(motion + ambient_noise(site, rng), "HH", p, s, 0, magnitude)


def _trace(station: int, channel: str, start: datetime, category: str) -> dict[str, Any]:
    return {
        "station_network_code": "SY",  # the FDSN code for synthetic data
        "station_code": f"SIM{station:02d}",
        "trace_channel": channel,
        "trace_category": category,
        "trace_start_time": start.isoformat(timespec="microseconds"),
    }
