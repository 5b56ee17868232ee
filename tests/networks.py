"""A simulated network with known earthquakes, and travel times that owe nothing to Quakemill's own."""

import numpy as np
import obspy
import pandas as pd
from obspy.geodetics import gps2dist_azimuth
from records import SITE, as_stream, channel, inventory
from scipy.optimize import brentq

from quakemill.simulator import physics
from quakemill.tables.fields import as_times
from quakemill.waveforms.metadata.epochs import Epoch
from quakemill.waveforms.sensor import Codes
from quakemill.waveforms.stations import Stations

EARTH_KM = 6371
MIDNIGHT = obspy.UTCDateTime(2021, 3, 5).timestamp
PLACES = {  # latitude, longitude and elevation
    "A": (35.20, -117.00, 1500),
    "B": (34.85, -117.20, 300),
    "C": (34.95, -116.72, 900),
    "D": (35.15, -117.28, 0),
    "E": (35.02, -116.97, -400),
    "F": (34.80, -116.90, 600),
}


def travel_time(layers, speeds, distance, source, station):
    """The earliest ray through the shells of a round Earth, straight in each. ``layers`` are their tops."""
    tops, bottoms = EARTH_KM - np.array([-99, *layers[1:]]), EARTH_KM - np.array([*layers[1:], 3000])
    speeds, (lower, upper) = np.array(speeds), sorted([EARTH_KM - source, EARTH_KM - station])

    def leg(slowness, low, high):
        """The angle and the time between two radii. ``slowness`` is in seconds a radian."""
        radii, closest = np.clip([tops, bottoms], low, high), slowness * speeds
        along = np.sqrt((radii**2 - closest**2).clip(0))
        return np.array([-np.diff(np.arctan2(along, closest), axis=0).sum(), -(np.diff(along, axis=0) / speeds).sum()])

    def solved(ray, least, most):
        """The times of the rays that go the distance."""
        trials = most - (most - least) * np.linspace(1, 0, 12) ** 3
        misses = [ray(trial)[0] - distance / EARTH_KM for trial in trials]
        brackets = [trials[at : at + 2] for at in np.flatnonzero(np.diff(np.sign(misses)))]
        roots = [brentq(lambda trial: ray(trial)[0] - distance / EARTH_KM, *ends, xtol=1e-13) for ends in brackets]
        return [ray(root)[1] + root * (distance / EARTH_KM - ray(root)[0]) for root in roots]

    def most_slowness(low):
        crossed = (tops > low) & (bottoms < upper)
        return (np.maximum(bottoms, low) / speeds)[crossed].min(initial=np.inf)

    times = solved(lambda slowness: leg(slowness, lower, upper), 0, most_slowness(lower))
    for top, bottom, speed in zip(np.minimum(tops, lower), bottoms, speeds, strict=True):
        if top > bottom and bottom / speed < (most := min(top / speed, most_slowness(top))):
            times += solved(lambda p, v=speed: leg(p, p * v, lower) + leg(p, p * v, upper), bottom / speed, most)
    return min(times)


def arrivals(layers, time, latitude, longitude, depth, places=PLACES):
    for name, place in places.items():
        distance = gps2dist_azimuth(latitude, longitude, *place[:2])[0] / 1000
        for phase, speeds in (("P", layers.vp), ("S", layers.vs)):
            yield name, phase, time + travel_time(layers.tops_km, speeds, distance, depth, -place[2] / 1000), distance


def as_picks(rows, event=""):
    """As a monitor gives them."""
    table = pd.DataFrame([row[:3] for row in rows], columns=["station", "phase", "time"])
    table = table.assign(station="NA." + table["station"] + ".00.HH", time=as_times(table["time"]))
    return table.assign(probability=0.8, flags="", event=event).sort_values("time", ignore_index=True)


def stations_at(places=PLACES, burial_m=0):
    always = -np.inf, np.inf, ""
    return Stations(
        epochs=[Epoch(Codes("NA", n, "*", "*"), *always, place=p, burial_m=burial_m) for n, p in places.items()]
    )


def write_network(folder, layers, events, delays, loudness):
    """An SDS archive around midnight, with stations.xml. ``events`` are rows of time, latitude, longitude and depth."""
    start, rng = events[0][0] // 1 - 40, np.random.default_rng(0)
    length = int(events[-1][0] - start + 70) * 100
    motion = {name: rng.normal(0, SITE.noise_m_s, (3, length)) for name in PLACES}
    for event in events:
        for name, phase, time, distance in arrivals(layers, *event):
            time += delays.get(name, 0) * (1 if phase == "P" else 2.5) - start
            source, kind = physics.Source(2.5, 3e6, event[3]), getattr(physics, phase)
            wave = physics.phase_motion(kind, source, SITE, np.hypot(distance, event[3]), 1 + time % 1, rng)
            motion[name][:, int(time - 1) * 100 :][:, :3500] += wave[:, :3500] * np.linspace(3, 0, 3500).clip(0, 1)
    for name in PLACES:
        for trace in as_stream(motion[name] * loudness.get(name, 1), start=obspy.UTCDateTime(start), station=name):
            trace.data = trace.data.round().astype("int32")
            for day in (
                trace.slice(None, obspy.UTCDateTime(MIDNIGHT - 0.01)),
                trace.slice(obspy.UTCDateTime(MIDNIGHT)),
            ):
                (folder / "sds").mkdir(exist_ok=True)
                day.write(str(folder / f"sds/{trace.id}.D.2021.{day.stats.starttime.julday:03d}"), "MSEED")
    known = inventory(**{name: [channel(f"HH{c}", place=place[:2]) for c in "ZNE"] for name, place in PLACES.items()})
    for station in known[0]:
        for node in (station, *station):
            node.elevation = PLACES[station.code][2]
    known.write(str(folder / "stations.xml"), "STATIONXML")
