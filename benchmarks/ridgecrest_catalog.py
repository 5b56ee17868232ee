"""Score `quakemill catalog` against the Ridgecrest bulletin: as it comes, and calibrated on every other event.

Usage: python benchmarks/ridgecrest_catalog.py RIDGECREST WORK, where RIDGECREST has waveforms/, stations.xml and
events.csv. WORK keeps the catalogues.
"""

import base64
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from tables import number, show

from quakemill.archive.earlier_days import read_tables
from quakemill.archive.settings import ArchiveOptions
from quakemill.catalog.comparison import summarise
from quakemill.catalog.origins import locate_events
from quakemill.catalog.relocation import relocate
from quakemill.catalog.setup import Setup
from quakemill.catalog.solutions import is_candidate
from quakemill.commands.calibrate import calibrate
from quakemill.commands.catalog import catalog
from quakemill.waveforms.stations import read_stations

QUIET_UNTIL = "2019-07-04T17:00"
SHIFT_S = 17.3  # more than any travel time there
ROWS = {
    "found": ("bulletin events in `events.csv`, of 122", ".0f"),
    "candidates": ("and in `candidates.csv`", ".0f"),
    "epicentre_km": ("epicentre, median difference in km", ".2f"),
    "depth_km": ("depth, median difference in km", ".2f"),
    "magnitude_mae": ("learnt magnitude, MAE", ".2f"),
    "ml_mae": ("ML, MAE", ".2f"),
    "ml_bias": ("ML, bias", "+.2f"),
    "mean_mae": ("the bulletin's mean magnitude for every event, MAE", ".2f"),
    "epicentres within their error": ("epicentres within their 90% errors", ".0%"),
    "depths within their error": ("depths within their 90% errors", ".0%"),
    "times within their error": ("times within their 90% errors", ".0%"),
    "magnitude within its interval": ("learnt magnitudes within their 90% intervals", ".0%"),
    "ml within its interval": ("ML within its 90% intervals", ".0%"),
}


def compared(data: Path, out: Path, **more: str) -> pd.DataFrame:
    options = ArchiveOptions(inventory=(str(data / "stations.xml"),), compare=str(data / "events.csv"), **more)
    catalog([data / "waveforms"], options, out)
    rows = pd.read_csv(out / "comparison.csv", dtype={"bulletin_event": str, "event": str})
    events = pd.read_csv(out / "events.csv", dtype={"event": str})
    return rows.merge(events.filter(regex="^event$|_low90|_high90|_error_"), "left", "event")


def scores(rows: pd.DataFrame) -> dict[str, float]:
    found = rows[rows["status"] == "found"]
    within = {
        "epicentres within their error": found["epicentres_apart_km"] <= found["horizontal_error_km"],
        "depths within their error": found["depth_difference_km"].abs() <= found["depth_error_km"],
        "times within their error": found["time_difference_s"].abs() <= found["time_error_s"],
    }
    for name in ("magnitude", "ml"):
        own = found.dropna(subset=f"{name}_low90")
        within[f"{name} within its interval"] = own["bulletin_magnitude"].between(
            own[f"{name}_low90"], own[f"{name}_high90"]
        )
    of_mean = (found["bulletin_magnitude"] - rows["bulletin_magnitude"].mean()).abs().mean()
    return summarise(rows) | {"mean_mae": of_mean} | {name: inside.mean() for name, inside in within.items()}


def by_chance(data: Path, out: Path) -> list[list[np.ndarray]]:
    """Count events and candidates when each station's clock is shifted, so that none is real: alone, and taught."""
    day, stations = next(out.glob("days/*")), read_stations(data / "stations.xml")
    picks, (events, true_picks, _) = pd.read_parquet(day / "picks/picks.parquet"), read_tables(day / "associated")
    true_picks = true_picks[true_picks["used"] == 1]
    earlier = (
        events.assign(event="true " + events["event"], time=events["time"] - 86_400),
        true_picks.assign(event="true " + true_picks["event"], time=true_picks["time"] - pd.Timedelta(1, "D")),
    )
    station, counts = pd.factorize(picks["station"])[0], []
    for seed in range(3):
        shifts = pd.to_timedelta(SHIFT_S * np.random.default_rng(seed).permutation(station.max() + 1)[station], "s")
        first = locate_events(picks.assign(time=picks["time"] + shifts), stations, Setup())
        found = [relocate(first, Setup(), teachers).events for teachers in (None, earlier)]
        counts.append([np.bincount(is_candidate(own), minlength=2) for own in found])
    return counts


def main(data: Path, work: Path) -> None:
    plain = compared(data, work / "plain")
    bulletin, left_out = pd.read_csv(data / "events.csv", dtype=str), []
    for half in (0, 1):
        events, terms, out = work / f"events{half}.csv", work / f"terms{half}.yaml", work / f"calibrated{half}"
        bulletin[half::2].to_csv(events, index=False)
        calibrate([data / "waveforms"], ArchiveOptions(inventory=(str(data / "stations.xml"),)), events, terms)
        shutil.copytree(work / "plain", out, dirs_exist_ok=True)  # for its picks
        rows = compared(data, out, calibration=str(terms))
        left_out.append(rows[rows["bulletin_event"].isin(bulletin["id"][1 - half :: 2])])
    columns = {"as it comes": scores(plain), "calibrated": scores(pd.concat(left_out))}
    rows = [
        {"": heading} | {name: number(column[key], style) for name, column in columns.items()}
        for key, (heading, style) in ROWS.items()
    ]
    alone, taught = np.transpose(by_chance(data, work / "plain"), (1, 2, 0))
    counts = {
        "events that match none in the bulletin": columns["as it comes"]["new"],
        "events in the quiet first ten minutes": (plain["time"] < QUIET_UNTIL).sum(),
        "events with shifted clocks, in three trials together": f"{alone[0].sum()}, and {alone[1].sum()} candidates",
        "the same, with the terms that the true day teaches": f"{taught[0].sum()}, and {taught[1].sum()} candidates",
    }
    show("catalog", rows + [{"": heading, "as it comes": count} for heading, count in counts.items()])


def save_map(catalogue: Path, picture: Path) -> None:
    """The first picture of the catalogue's page."""
    encoded = re.search(r"image/png;base64,([^\"]+)", (catalogue / "catalog.html").read_text("utf-8"))[1]
    picture.write_bytes(base64.b64decode(encoded))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
