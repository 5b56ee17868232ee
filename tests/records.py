"""Continuous simulated records with known earthquakes, and inventories for them."""

import numpy as np
from obspy import Inventory, Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, InstrumentSensitivity, Network, Response, Station

from quakemill.simulator import physics

START = UTCDateTime(2021, 3, 4, 5, 10)
GAIN = 6e8
SITE = physics.Site(amplification=1.3, kappa_s=0.05, resonance_hz=4, resonance_gain=0.5, noise_m_s=5e-8)
DIRECTIONS = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}


def ground_velocity(seconds, p_times, distance_km=25, seed=0, magnitude=2.7):
    """(3, samples) in m/s, with an earthquake of this moment magnitude at each P time."""
    rng = np.random.default_rng(seed)
    motion = rng.normal(0, SITE.noise_m_s, (3, (seconds + 60) * 100))
    lag = distance_km / 3.5 - distance_km / 6
    for p in p_times:
        for phase, arrival in ((physics.P, 1 + p % 1), (physics.S, 1 + p % 1 + lag)):
            wave = physics.phase_motion(phase, physics.Source(magnitude, 3e6, 5), SITE, distance_km, arrival, rng)
            motion[:, (int(p) - 1) * 100 :][:, :6000] += wave
    return motion[:, : seconds * 100]


def as_stream(motion, channels=("HHZ", "HHN", "HHE"), start=START, rate=100, gain=GAIN, station="ONE"):
    header = {"network": "NA", "station": station, "location": "00", "starttime": start, "sampling_rate": rate}
    return Stream([Trace(row * gain, header | {"channel": name}) for row, name in zip(motion, channels, strict=True)])


def channel(code, direction=None, gain=GAIN, unit="M/S", place=(35, -117), **dates):
    azimuth, dip = direction or DIRECTIONS[code[-1]]
    response = Response(instrument_sensitivity=InstrumentSensitivity(gain, 5, unit, "COUNTS"))
    return Channel(code, "00", *place, 0, 0, azimuth, dip, response=response, **dates)


def inventory(*channels, **stations):
    stations = stations or {"ONE": channels or [channel(f"HH{letter}") for letter in "ZNE"]}
    return Inventory(
        [Network("NA", [Station(n, c[0].latitude, c[0].longitude, 0, list(c)) for n, c in stations.items()])]
    )


def p_rows(table, start=START):
    rows = table[table["phase"] == "P"]
    return rows.assign(second=[time.timestamp() - start.timestamp for time in rows["time"]])
