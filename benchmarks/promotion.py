"""How often a challenger becomes the champion by itself, in simulated trials on a dev split like Weiyuan's.

Usage: python benchmarks/promotion.py [WEIYUAN]. A simulated model's error on a record is an event's part plus a
record's part. Both are drawn from the shipped network's errors on that split, independently for each model.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from tables import show

from quakemill.commands.score import score_model
from quakemill.evaluation.contest import DEV_MAE, compare_tables

TRIALS = 1000
RNG = np.random.default_rng(0)


def simulated(dev: pd.DataFrame, scale: float) -> pd.DataFrame:
    error = dev["predicted"] - dev["magnitude"]
    of_event = error.groupby(dev["event"]).transform("mean")
    numbers, events = pd.factorize(dev["event"])
    drawn = RNG.choice(of_event.groupby(numbers).first() - error.mean(), len(events))[numbers]
    return dev.assign(predicted=dev["magnitude"] + scale * (drawn + RNG.choice(error - of_event, len(dev))))


def promoted(dev: pd.DataFrame, scale: float, contenders: int) -> str:
    wins = 0
    for _ in range(TRIALS):
        new = (simulated(dev, scale) for _ in range(contenders))
        best = min(new, key=lambda table: (table["predicted"] - table["magnitude"]).abs().mean())
        wins += compare_tables(best, simulated(dev, 1), measure=DEV_MAE, chosen_among=contenders).challenger_wins
    return f"{wins / TRIALS:.1%}"


def main() -> None:
    data = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared/data/weiyuan")
    dev = score_model("builtin:millnet", data, "dev")[1].dropna(subset="predicted")
    dev = dev[["event", "magnitude", "predicted", "low90", "high90"]]
    cases = {
        "as good as the champion": (1.0, 1),
        "the best on dev of three that are as good": (1.0, 3),
        "with an error that is 20% lower": (0.8, 1),
        "the best of three such": (0.8, 3),
    }
    rows = [{"the challenger": name, "is promoted in": promoted(dev, *case)} for name, case in cases.items()]
    size = f"{dev['event'].nunique()} events and {len(dev)} records"
    show("promotion", rows, f"*{TRIALS} simulated trials a row, on {size}, as in Weiyuan's dev split.*")


if __name__ == "__main__":
    main()
