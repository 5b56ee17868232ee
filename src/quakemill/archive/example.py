"""A small simulated archive, on which a newcomer can try `catalog` and `review`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from obspy import Inventory, Trace, UTCDateTime
from obspy.core.inventory import Channel, InstrumentSensitivity, Network, Response, Station

from quakemill.catalog.travel_times import DEFAULT_CRUST
from quakemill.data.geography import distance_km
from quakemill.files import new_folder
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.simulator import physics

START, _SECONDS, _GAIN = UTCDateTime(2025, 3, 1, 12), 1500, 6e8
_MIDDLE, _EVENTS = np.array([46.0, 8.0]), 30
_DIRECTIONS = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}
_TOO_LOUD = 6  # this station's gain is wrong, so that the health has something to show
_FADE = np.linspace(4, 0, physics.RECORD_SAMPLES).clip(0, 1)


def write_example(folder: Path, count: int = 9) -> None:
    """Write `sds/` and `stations.xml`: 25 minutes of a swarm, at ``count`` stations."""
    rng = np.random.default_rng(4)
    angles, radii = np.arange(count) * 2.4, 0.27 * np.sqrt((np.arange(count) + 0.3) / count)
    places = _MIDDLE + radii[:, None] * np.column_stack([np.cos(angles), 1.4 * np.sin(angles)])
    along = rng.normal(0, 1, (_EVENTS, 1))
    events = np.column_stack(
        [
            np.linspace(50, _SECONDS - 90, _EVENTS) + rng.uniform(-12, 12, _EVENTS),
            _MIDDLE + along * [0.04, 0.04] + rng.normal(0, 0.008, (_EVENTS, 2)),
            rng.uniform(4, 12, _EVENTS),
            0.7 + rng.exponential(0.65, _EVENTS),
        ]
    )
    with new_folder(folder) as staging:
        (staging / "sds").mkdir()
        stations = [_station(f"SIM{number + 1}", *place) for number, place in enumerate(places)]
        for number, station in enumerate(stations):
            for trace in _traces(station, events, _GAIN * (20 if number == _TOO_LOUD else 1), rng):
                trace.write(str(staging / f"sds/{trace.id}.D.{START.year}.{START.julday:03d}"), "MSEED")
        Inventory([Network("SY", stations)], source="simulated").write(str(staging / "stations.xml"), "STATIONXML")


def _station(code: str, latitude: float, longitude: float) -> Station:
    response = Response.from_paz([0j, 0j], [-0.037 + 0.037j, -0.037 - 0.037j], _GAIN, 5, "M/S", "COUNTS")
    response.instrument_sensitivity = InstrumentSensitivity(_GAIN, 5, "M/S", "COUNTS")
    place = latitude, longitude, 0
    channels = [Channel(f"HH{name}", "", *place, 0, *way, response=response) for name, way in _DIRECTIONS.items()]
    return Station(code, *place, channels)


def _traces(station: Station, events: np.ndarray, gain: float, rng: np.random.Generator) -> Iterator[Trace]:
    site = physics.Site(1.3, rng.uniform(0.02, 0.04), rng.uniform(3, 10), 0.5, 10 ** rng.uniform(-7.3, -6.8))
    motion = rng.normal(0, site.noise_m_s, (3, _SECONDS * SAMPLING_RATE))
    for time, latitude, longitude, depth_km, size in events:
        km = float(distance_km(latitude, longitude, station.latitude, station.longitude))
        travel = DEFAULT_CRUST.first_arrivals(np.array([False, True]), np.full(2, km), depth_km, np.zeros(2))[0]
        for phase, arrival in zip((physics.P, physics.S), time + travel, strict=True):
            source = physics.Source(size, 3e6, depth_km)
            wave = physics.phase_motion(phase, source, site, np.hypot(km, depth_km), 1 + arrival % 1, rng)
            motion[:, int(arrival - 1) * SAMPLING_RATE :][:, : physics.RECORD_SAMPLES] += wave * _FADE
    header = {"network": "SY", "station": station.code, "starttime": START, "sampling_rate": SAMPLING_RATE}
    for name, samples in zip(_DIRECTIONS, motion, strict=True):
        yield Trace((gain * samples).round().astype(np.int32), header | {"channel": f"HH{name}"})
