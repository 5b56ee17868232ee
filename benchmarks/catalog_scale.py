"""How `quakemill catalog` grows with a network's size, and with the days of its folder, on simulated picks."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from timing import run_command, show_timed

from quakemill.archive.day_results import DayResults
from quakemill.archive.days import period_of
from quakemill.archive.earlier_days import read_tables, write_tables
from quakemill.archive.joining import write_catalog
from quakemill.archive.settings import ArchiveOptions
from quakemill.archive.summaries import PICKS, PickingSummary
from quakemill.catalog.sizing import Tables
from quakemill.commands.catalog import open_archive

START, KM_IN_DEGREE, DAY_S = pd.Timestamp("2020-01-01", tz="UTC"), 111.2, 86_400
COMMAND = [
    sys.executable,
    "-m",
    "quakemill",
    "catalog",
    "sds",
    "--inventory",
    "stations.csv",
    "--velocity",
    "model.csv",
]
COMMAND += ["--picks", "picks.csv", "--out", "out"]


def write_network(folder: Path, stations: int, times: np.ndarray, false_picks: int, days: int = 1) -> None:
    """Write stations 15 km apart, the picks of the nearest 20 for an event at each of ``times``, and a file a day."""
    rng, width = np.random.default_rng(0), 15 * stations**0.5
    places = rng.uniform(-width / 2, width / 2, (stations, 2))
    rows = []
    for time in times:
        paths = np.hypot(np.linalg.norm(places - rng.uniform(-0.4 * width, 0.4 * width, 2), axis=1), rng.uniform(5, 12))
        for site in np.argsort(paths)[:20]:
            for phase, speed, error in (("P", 6.0, 0.03), ("S", 3.5, 0.06)):
                rows.append((site, phase, time + paths[site] / speed + rng.normal(0, error), 0.9))
    for site in np.arange(stations).repeat(false_picks):
        rows.append((site, rng.choice(["P", "S"]), rng.uniform(0, times[-1]), rng.uniform(0.2, 0.6)))
    picks = pd.DataFrame(rows, columns=["station", "phase", "time", "probability"])
    picks = picks.assign(
        station="SY.S" + picks["station"].astype(str), time=START + pd.to_timedelta(picks["time"], "s")
    )
    (folder / "sds").mkdir(parents=True, exist_ok=True)
    picks.to_csv(folder / "picks.csv", index=False)
    table = pd.DataFrame(places / KM_IN_DEGREE, columns=["longitude", "latitude"])
    table.assign(station=[f"SY.S{site}" for site in range(stations)], elevation=0).to_csv(
        folder / "stations.csv", index=False
    )
    (folder / "model.csv").write_text("depth,vp,vs\n0,6.0,3.5\n")
    for day in pd.date_range(START, periods=days):
        header = {
            "network": "SY",
            "station": "S0",
            "channel": "HHZ",
            "starttime": day.timestamp(),
            "sampling_rate": 100,
        }
        if not (path := folder / f"sds/SY.S0..HHZ.D.{day:%Y.%j}").exists():
            obspy.Trace(rng.integers(-99, 99, 1000, np.int32), header).write(str(path), "MSEED")


def by_stations(work: Path) -> list[dict[str, object]]:
    rows = []
    for stations in (10, 30, 300):  # the first compiles the kernels
        events = stations * 2 // 5
        write_network(folder := work / str(stations), stations, (np.arange(events) + 0.4) * 3600 / events, 21)
        cost = run_command(COMMAND, folder)
        found = len(pd.read_csv(folder / "out/events.csv"))
        rows.append({"": f"an hour at {stations} stations: {found} of {events} events"} | cost.cells())
    return rows[1:]


def by_days(folder: Path, days: int) -> list[dict[str, object]]:
    rows = []
    for name, count in (
        (f"{days} days at 6 stations, an event a day", days),
        ("again", days),
        ("one day more", days + 1),
    ):
        write_network(folder, 6, (np.arange(count) + 0.5) * DAY_S, 0, count)
        rows.append({"": name} | run_command(COMMAND, folder).cells())
    return rows


def by_events(folder: Path, days: int) -> list[dict[str, object]]:
    """Time the join alone, of copies of one day with 137 events at 10 stations."""
    write_network(folder, 10, (np.arange(137) + 0.4) * DAY_S / 137, 0)
    run_command(COMMAND, folder)
    first = DayResults(*(folder / f"out/days/{START:%Y-%m-%d}/{name}" for name in ("picks", "events")))
    events, picks, amplitudes = read_tables(first.events_folder)
    for number, day in enumerate(pd.date_range(START, periods=days + 1)):
        (copy := folder / f"copies/{number:03d}").mkdir(parents=True)
        shifted = events.assign(time=events["time"] + number * DAY_S), picks.assign(time=picks["time"] + (day - START))
        write_tables(Tables(*shifted, amplitudes), copy)
        for name in ("sensors.parquet", "health.parquet", "summary.json"):
            (copy / name).write_bytes((first.events_folder / name).read_bytes())
        (copy / "picks").mkdir()
        picks.to_parquet(copy / "picks" / PICKS)
        summary: PickingSummary = first.picking
        summary.model_copy(update={"day": day.date(), "period": period_of(day.date())}).write(copy / "picks")
    names = {f"joining {137 * days:,} events of {days} days": days, "joining them with one day more": days + 1}
    return [
        {"": name} | run_command([sys.executable, Path(__file__).resolve(), "--join", str(count)], folder).cells()
        for name, count in names.items()
    ]


def join(days: int) -> None:
    options = ArchiveOptions(inventory=("stations.csv",), picks="picks.csv")
    results = [DayResults(copy / "picks", copy) for copy in sorted(Path("copies").iterdir())[:days]]
    (out := Path(f"joined/{days}")).mkdir(parents=True)
    write_catalog(results, open_archive([Path("sds")], options, out.parent), out, out, [], "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--join", type=int, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.join:
        return join(given.join)
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        show_timed(
            "catalog-scale",
            by_stations(work) + by_days(work / "year", given.days) + by_events(work / "join", given.days),
        )


if __name__ == "__main__":
    main()
