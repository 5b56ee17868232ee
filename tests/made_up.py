"""Made-up networks in uniform rock, as picks alone. Places are km east and north of 35° N, 20° E."""

from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from networks import MIDNIGHT, as_picks, stations_at
from pyproj import Proj

from quakemill.archive.settings import ArchiveOptions
from quakemill.catalog.origins import locate_events
from quakemill.catalog.relocation import relocate
from quakemill.catalog.setup import Setup
from quakemill.catalog.travel_times import Layers
from quakemill.commands.catalog import catalog

MAP = Proj(proj="aeqd", lat_0=35, lon_0=20, ellps="WGS84", units="km")
UNIFORM, SPEEDS = Layers((0,), (6.0,), (3.5,)), {"P": 6.0, "S": 3.5}


class Network:
    def __init__(self, seed, stations=10, width_km=60):
        self.rng = np.random.default_rng(seed)
        self.sites = {f"S{n}": place for n, place in enumerate(self.rng.uniform(-0.5, 0.5, (stations, 2)) * width_km)}
        self.elevations = dict.fromkeys(self.sites, 0.0)

    def sources(self, count, width_km=40, centre=(0, 0), every_s=200, start=MIDNIGHT + 600):
        """Rows of time, east, north and depth."""
        places = self.rng.uniform(-0.5, 0.5, (count, 2)) * width_km + centre
        times = start + every_s * (np.arange(count) + self.rng.uniform(0, 0.3, count))
        return np.column_stack([times, places, self.rng.uniform(5, 12, count)])

    def picks(self, sources, grouped=False, delay=lambda name, phase, source, travel_s: 0):
        rows, events = [], []
        for number, source in enumerate(sources):
            for name, place in self.sites.items():
                km = np.hypot(np.hypot(*(place - source[1:3])), source[3] + self.elevations[name] / 1000)
                for phase, speed in SPEEDS.items():
                    late_s = delay(name, phase, source, km / speed) + self.rng.normal(0, 0.18 / speed)
                    rows.append((name, phase, source[0] + km / speed + late_s))
                    events.append(f"e{number}" * grouped)
        return as_picks(rows, events).dropna(subset="time")

    def false_picks(self, sources, every_s=300):
        start, end = sources[[0, -1], 0]
        count = int(len(self.sites) * (end - start) / every_s)
        columns = self.rng.choice(list(self.sites), count), self.rng.choice(["P", "S"], count)
        return as_picks(zip(*columns, self.rng.uniform(start, end, count), strict=True)).assign(probability=0.4)

    def places(self):
        return {name: (*MAP(*place, inverse=True)[::-1], self.elevations[name]) for name, place in self.sites.items()}

    def locate(self, *picks, setup=None):
        """Return the first pass and the second."""
        setup, picks = setup or Setup(UNIFORM), pd.concat(picks).sort_values("time", ignore_index=True)
        first = locate_events(picks, stations_at(self.places()), setup)
        return first, relocate(first, setup)

    def write(self, folder, *picks):
        """Write the inputs of `quakemill catalog`, with ten seconds of one channel as the archive."""
        folder.mkdir(exist_ok=True)
        table = pd.DataFrame(self.places().values(), columns=["latitude", "longitude", "elevation"])
        table.assign(network="NA", station=list(self.sites)).to_csv(folder / "stations.csv", index=False)
        (folder / "model.csv").write_text("depth,vp,vs\n0,6.0,3.5\n")
        pd.concat(picks).drop(columns="flags").sort_values("time").to_csv(folder / "picks.csv", index=False)
        if not (folder / "record.mseed").exists():
            header = {"network": "NA", "station": "S0", "channel": "HHZ", "sampling_rate": 100, "starttime": MIDNIGHT}
            obspy.Trace(self.rng.integers(-99, 99, 1000, np.int32), header).write(folder / "record.mseed", "MSEED")


def options_in(folder, **more):
    files = {"inventory": "stations.csv", "velocity": "model.csv", "picks": "picks.csv"} | more
    return ArchiveOptions(**{key: str(folder / name) for key, name in files.items() if name})


def make_catalog(folder, out="out", **more):
    assert catalog([folder / "record.mseed"], options_in(folder, **more), folder / out)
    return table(folder / out / "events.csv")


def table(path: Path):
    return pd.read_csv(path, dtype={"event": str, "flags": str}).fillna({"flags": ""})


def misplacement(events, sources):
    """Return how far each event lies from the source that is nearest in time: km east, north and down, and seconds."""
    times = (
        events["time"] if events["time"].dtype == float else pd.to_datetime(events["time"]).map(pd.Timestamp.timestamp)
    )
    truth = sources[np.abs(times.to_numpy()[:, None] - sources[:, 0]).argmin(1)]
    east, north = MAP(events["longitude"].to_numpy(), events["latitude"].to_numpy())
    return np.column_stack([east, north, events["depth_km"], times]) - truth[:, [1, 2, 3, 0]]


def epicentral_error(events, sources):
    return np.hypot(*misplacement(events, sources)[:, :2].T)
