"""Compare the output of `quakemill predict` with a bulletin.

Usage: python benchmarks/ridgecrest.py PREDICTIONS.csv FOLDER, where FOLDER has events.csv and picks.csv.
"""

import sys
from pathlib import Path

import pandas as pd
from shipped import PICKERS
from tables import number, show

from quakemill.archive.settings import ArchiveOptions
from quakemill.commands.predict import predict

PICK_TOLERANCE = pd.Timedelta(0.5, "s")
ORIGIN_TOLERANCE = pd.Timedelta(2, "s")
QUIET_UNTIL = pd.Timestamp("2019-07-04T17:00Z")
MAIN_SHOCK = pd.Timestamp("2019-07-04T17:33:49Z")


def nearest(bulletin: pd.DataFrame, found: pd.DataFrame, tolerance: pd.Timedelta, **by: list[str]) -> pd.DataFrame:
    """The bulletin, with what was found beside it. Each find counts for the one entry that is closest in time."""
    found = found.assign(found=range(len(found)), found_time=found["time"]).sort_values("time")
    both = pd.merge_asof(bulletin.sort_values("time"), found, on="time", tolerance=tolerance, direction="nearest", **by)
    closest_first = both.loc[(both["time"] - both["found_time"]).abs().sort_values().index]
    added = both.columns.difference(bulletin.columns)
    return both.assign(**both[added].mask(closest_first["found"].duplicated().reindex(both.index), axis=0))


def share(rows: pd.DataFrame) -> str:
    return f"{rows['found'].count()} of {len(rows)}"


def misfit(predicted: pd.Series, catalogue: pd.Series) -> str:
    return number((predicted - catalogue).abs().mean())


def scores(predictions: Path, folder: Path) -> dict[str, object]:
    ours = pd.read_csv(predictions, parse_dates=["time", "event_time"])
    ours["station"] = ours["station"].str.split(".").str[1].astype("str")
    events = pd.read_csv(folder / "events.csv", parse_dates=["time"])
    picks = pd.read_csv(folder / "picks.csv", parse_dates=["time"])
    picks = picks.merge(events[["id", "mag"]], left_on="event_id", right_on="id")

    matched = nearest(picks, ours, PICK_TOLERANCE, by=["station", "phase"])
    origins = ours.dropna(subset="event").drop_duplicates("event").drop(columns="time")
    located = nearest(events, origins.rename(columns={"event_time": "time"}), ORIGIN_TOLERANCE)
    quiet = ours[ours["time"] < QUIET_UNTIL]
    sound = matched[matched["magnitude_low90"].notna()]
    inside = sound["mag"].between(sound["magnitude_low90"], sound["magnitude_high90"])
    main_shock = located.loc[(located["time"] - MAIN_SHOCK).abs().idxmin()]
    return {
        **{f"{phase} picks found": share(rows) for phase, rows in matched.groupby("phase")},
        "picks when quiet": len(quiet),
        "events found": share(located),
        "network MAE": misfit(located["event_magnitude"], located["mag"]),
        "MAE of the bulletin's mean": misfit(located["event_magnitude"] * 0 + events["mag"].mean(), located["mag"]),
        "station magnitudes within 90% intervals": number(inside.mean()),
        "main shock, M 6.4": number(main_shock["event_magnitude"], ".1f"),
    }


def compare_pickers(data: Path, work: Path) -> None:
    rows, folder = [], data / "ridgecrest"
    for name, model in PICKERS.items():
        options = ArchiveOptions(model=model.format(data=data), inventory=str(folder / "stations.xml"))
        predict([folder / "waveforms"], options, work / "picks.csv")
        rows.append({"model": name} | scores(work / "picks.csv", folder))
    show("continuous", rows)


if __name__ == "__main__":
    show("continuous", [scores(*map(Path, sys.argv[1:3]))])
