"""Score `quakemill catalog` against the Ridgecrest bulletin: as it comes, and calibrated on every other event.

Usage: python benchmarks/ridgecrest_catalog.py RIDGECREST WORK, where RIDGECREST has waveforms/, stations.xml and
events.csv. WORK keeps the catalogues.
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.catalog.comparison import summarise
from quakemill.catalog.origins import locate_events
from quakemill.catalog.setup import Setup
from quakemill.commands.calibrate import calibrate
from quakemill.commands.catalog import catalog
from quakemill.studies.catalog.settings import Options
from quakemill.waveforms.stations import read_stations

QUIET_UNTIL = "2019-07-04T17:00"
SHIFT_S = 17.3  # more than any travel time there


def compared(data: Path, out: Path, **more: str) -> pd.DataFrame:
    options = Options(inventory=(str(data / "stations.xml"),), compare=str(data / "events.csv"), **more)
    catalog([data / "waveforms"], options, out)
    rows = pd.read_csv(out / "comparison.csv", dtype={"bulletin_event": str, "event": str})
    events = pd.read_csv(out / "events.csv", dtype={"event": str})
    return rows.merge(events.filter(regex="^event$|_low90|_high90|_error_km"), "left", "event")


def scores(rows: pd.DataFrame) -> dict[str, float]:
    found = rows[rows["status"] == "found"]
    within = {
        "epicentres within their error": found["epicentres_apart_km"] <= found["horizontal_error_km"],
        "depths within their error": found["depth_difference_km"].abs() <= found["depth_error_km"],
    }
    for name in ("magnitude", "ml"):
        own = found.dropna(subset=f"{name}_low90")
        within[f"{name} within its interval"] = own["bulletin_magnitude"].between(
            own[f"{name}_low90"], own[f"{name}_high90"]
        )
    return summarise(rows) | {name: inside.mean() for name, inside in within.items()}


def by_chance(data: Path, out: Path) -> list[int]:
    """Events that are found when each station's clock is shifted, so that none is real."""
    picks, stations = (
        pd.read_parquet(next(out.glob("days/*/picks/picks.parquet"))),
        read_stations(data / "stations.xml"),
    )
    station, counts = pd.factorize(picks["station"])[0], []
    for seed in range(3):
        shifts = pd.to_timedelta(SHIFT_S * np.random.default_rng(seed).permutation(station.max() + 1)[station], "s")
        events = locate_events(picks.assign(time=picks["time"] + shifts), stations, Setup()).events
        counts.append((len(events), int((~events["flags"].str.contains("may_be_chance")).sum())))
    return counts


def main(data: Path, work: Path) -> None:
    plain = compared(data, work / "plain")
    bulletin, left_out = pd.read_csv(data / "events.csv", dtype=str), []
    for half in (0, 1):
        events, terms, out = work / f"events{half}.csv", work / f"terms{half}.yaml", work / f"calibrated{half}"
        bulletin[half::2].to_csv(events, index=False)
        calibrate([data / "waveforms"], Options(inventory=(str(data / "stations.xml"),)), events, terms)
        shutil.copytree(work / "plain", out, dirs_exist_ok=True)  # for its picks
        rows = compared(data, out, calibration=str(terms))
        left_out.append(rows[rows["bulletin_event"].isin(bulletin["id"][1 - half :: 2])])
    table = pd.DataFrame({"as it comes": scores(plain), "calibrated": scores(pd.concat(left_out))})
    print(table.round(3).to_string())
    print("Events in the quiet first ten minutes:", (plain["time"] < QUIET_UNTIL).sum())
    print("Events with shifted clocks, and those of them not flagged may_be_chance:", by_chance(data, work / "plain"))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
