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
    """The earliest of the direct ray, found by shooting, and the head waves. ``layers`` are their tops."""
    tops, bottoms, speeds = np.array([-99, *layers[1:]]), np.array([*layers[1:], 9999]), np.array(speeds)

    def within(upper, lower):
        return (np.minimum(bottoms, lower) - np.maximum(tops, upper)).clip(0)

    def ray(heights, slowness):
        sines = slowness * speeds[heights > 0]
        lengths = heights[heights > 0] / np.sqrt(1 - sines**2)
        return (lengths * sines).sum(), (lengths / speeds[heights > 0]).sum()

    crossed = within(min(source, station), max(source, station))
    times = [
        ray(
            crossed,
            brentq(lambda p: ray(crossed, p)[0] - distance, 0, (1 - 1e-13) / speeds[crossed > 0].max(), xtol=1e-15),
        )[1]
    ]
    for top, speed in zip(tops, speeds, strict=True):
        legs = within(source, top) + within(station, top)
        if top > max(source, station) and speed > speeds[legs > 0].max():
            reach, time = ray(legs, 1 / speed)
            times += [time + (distance - reach) / speed] if reach < distance else []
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


def stations_at(places=PLACES):
    return Stations(epochs=[Epoch(Codes("NA", n, "*", "*"), -np.inf, np.inf, "", place=p) for n, p in places.items()])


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
