"""Make a test set of the Ridgecrest records that no other event disturbs.

Usage: python benchmarks/ridgecrest_set.py FOLDER OUT, where FOLDER has the archive and its bulletin. A record is kept
if no other event has a pick at its station from 10 s before its P to 29 s after.
"""

import subprocess
import sys
from pathlib import Path

import pandas as pd


def main(folder: Path, out: Path, other_events: bool = False) -> None:
    """With ``other_events``, it has all the records of the events that the test set lacks instead."""
    inputs = {"waveforms": "waveforms", "events": "events.csv", "picks": "picks.csv", "inventory": "stations.xml"}
    options = [f"--{name}={folder / path}" for name, path in inputs.items()]
    subprocess.run(
        [sys.executable, "-m", "quakemill", "import", *options, "--noise-share=0", f"--out={out}"], check=True
    )
    picks = pd.read_csv(folder / "picks.csv", dtype="str", parse_dates=["time"])
    first = picks[picks["phase"] == "P"]
    pairs = first.merge(picks, on="station", suffixes=("", "_other")).query("event_id != event_id_other")
    near = pairs[(pairs["time_other"] - pairs["time"]).dt.total_seconds().between(-10, 29)]
    clean = set(first["event_id"] + first["station"]) - set(near["event_id"] + near["station"])
    records = pd.read_csv(out / "metadata.csv", dtype="str", keep_default_na=False)
    scored = records[(records["source_id"] + records["station_code"]).isin(clean)]
    records = records[~records["source_id"].isin(scored["source_id"])] if other_events else scored
    records.to_csv(out / "metadata.csv", index=False)
    print(f"{out}: {len(records)} records of {records['source_id'].nunique()} events are kept.")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
