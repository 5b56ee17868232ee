"""`quakemill catalog` on a simulated network of 20 stations: picking beside all the rest, and ten days beside one.

It writes about 5 GB of miniSEED to a temporary folder.
"""

import argparse
import sys
import tempfile
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from obspy.core import inventory as metadata
from timing import run_command, seconds, show_timed

from quakemill.archive.days import period_of
from quakemill.archive.settings import ArchiveOptions
from quakemill.catalog.travel_times import DEFAULT_CRUST
from quakemill.commands.catalog import open_archive
from quakemill.pipeline.archive_folder import FolderPlan
from quakemill.pipeline.engine.runner import run_job
from quakemill.resources import reuse_freed_memory
from quakemill.simulator import physics

STATIONS, EVENTS, RATE, DAY_S, RECORD_BYTES = 20, 288, 100, 86_400, 4096
FIRST_DAY, GAIN, KM_IN_DEGREE = date(2020, 1, 1), 1e9, 111.0
SITE = physics.Site(amplification=1.3, kappa_s=0.04, resonance_hz=4, resonance_gain=0.5, noise_m_s=3e-8)
FADE = np.linspace(4, 0, 40 * RATE).clip(0, 1)


def write_network(folder: Path, days: int) -> None:
    """Stations over 80 km, and an earthquake of M 1 to 3 every five minutes. Each day is a copy of the first."""
    rng = np.random.default_rng(0)
    places, sources = rng.uniform(-40, 40, (STATIONS, 2)), rng.uniform((-30, -30, 2), (30, 30, 15), (EVENTS, 3))
    times, sizes = (np.arange(EVENTS) + rng.uniform(0.1, 0.7, EVENTS)) * DAY_S / EVENTS, rng.uniform(1.6, 3, EVENTS)
    stations = []
    for number, place in enumerate(places):
        motion = rng.normal(0, SITE.noise_m_s, (3, DAY_S * RATE))
        for source, time, size in zip(sources, times, sizes, strict=True):
            distance = np.hypot(*(source[:2] - place))
            travel = DEFAULT_CRUST.first_arrivals(np.array([False, True]), np.full(2, distance), source[2], np.zeros(2))
            for phase, delay in zip((physics.P, physics.S), travel[0], strict=True):
                path_km, source_of = np.hypot(distance, source[2]), physics.Source(size, 3e6, source[2])
                wave = physics.phase_motion(phase, source_of, SITE, path_km, time % 1 + delay, rng)
                motion[:, int(time) * RATE :][:, : len(FADE)] += wave[:, : len(FADE)] * FADE
        stations.append(write_station(folder / "sds", f"S{number:02d}", place / KM_IN_DEGREE + 10, motion, days))
    obspy.Inventory([metadata.Network("SY", stations)]).write(str(folder / "stations.xml"), "STATIONXML")


def write_station(sds: Path, code: str, degrees: np.ndarray, motion: np.ndarray, days: int) -> metadata.Station:
    sds.mkdir(exist_ok=True)
    channels = []
    for component, samples in zip("ZNE", motion, strict=True):
        stats = {"network": "SY", "station": code, "channel": f"HH{component}", "sampling_rate": RATE}
        trace = obspy.Trace((samples * GAIN).astype(np.int32), stats | {"starttime": obspy.UTCDateTime(FIRST_DAY)})
        trace.write(str(first := sds / f"{trace.id}.D.2020.001"), "MSEED", reclen=RECORD_BYTES)
        records = np.fromfile(first, np.uint8).reshape(-1, RECORD_BYTES)
        for day in range(2, days + 1):
            records[:, 23] = day  # the low byte of each record's day of the year
            records.tofile(first.with_suffix(f".{day:03d}"))
        poles = [-0.037 + 0.037j, -0.037 - 0.037j]
        response = metadata.Response.from_paz([0j, 0j], poles, GAIN, input_units="M/S", output_units="COUNTS")
        channels.append(metadata.Channel(f"HH{component}", "", *degrees[::-1], 0, 0, response=response))
    return metadata.Station(code, *degrees[::-1], 0, channels)


def stages(folder: Path) -> list[dict[str, object]]:
    options, out = ArchiveOptions(inventory=(str(folder / "stations.xml"),)), folder / "stages"
    inputs, (start, end) = open_archive([folder / "sds"], options, out), period_of(FIRST_DAY)
    for period in ((start, start + 900), (start, end)):  # the first loads the compiled kernels
        plan = FolderPlan(inputs, {FIRST_DAY: period})
        picking, *passes = (seconds(partial(run_job, plan, job)) for job in plan.days[FIRST_DAY])
    parts = {"a day's picking": picking, "its association, location and ML": sum(passes)}
    return [{"20 stations": name, "seconds": f"{taken:,.0f}"} for name, taken in parts.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10)
    days = parser.parse_args().days
    reuse_freed_memory()
    with tempfile.TemporaryDirectory() as name:
        write_network(folder := Path(name), days)
        rows = stages(folder)
        for count in sorted({1, days}):
            print(f"So far: {rows}", file=sys.stderr)
            command = [sys.executable, "-m", "quakemill", "catalog", "sds", "--inventory", "stations.xml"]
            cost = run_command([*command, "--out", f"out{count}", "--end", f"2020-01-{count:02d}"], folder)
            found = len(pd.read_csv(folder / f"out{count}/events.csv"))
            name = f"`quakemill catalog`, {'one day' if count == 1 else f'{count} days'}"
            rows.append({"20 stations": name} | cost.cells() | {"events found": f"{found:,} of {count * EVENTS:,}"})
    show_timed("network-day", rows)


if __name__ == "__main__":
    main()
