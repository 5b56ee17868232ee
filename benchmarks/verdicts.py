"""How often a report of ten models holds a false verdict, and finds a real gain, on a test split like Weiyuan's.

Usage: python benchmarks/verdicts.py [WEIYUAN]. The models are simulated. Each draws its own errors from those of the
shipped network, as an event's part and a record's part. Each of its three seeds scales them by its luck.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from promotion import RNG, simulated
from tables import show

from quakemill.commands.score import score_model
from quakemill.evaluation.bootstrap import resample_weights
from quakemill.evaluation.verdicts import MAE, UNCLEAR, Estimate, corrected_together, judge

TRIALS, MODELS, SEEDS = 400, 10, 3


def event_errors(rows: pd.DataFrame) -> np.ndarray:
    """Return one model's summed absolute error for each event."""
    table = simulated(rows, 1)
    return (table["predicted"] - table["magnitude"]).abs().groupby(table["event"]).sum().to_numpy()


def report(pools: dict[str, np.ndarray], maes: np.ndarray, spread: float, gain: float) -> tuple[pd.DataFrame, int]:
    """Return the comparisons of each model with the best on dev, and which that is. Model 0 has the ``gain``."""
    luck = (1 + spread * RNG.normal(size=(MODELS, SEEDS))) * np.r_[1 - gain, np.ones(MODELS - 1)][:, None]
    chosen = RNG.choice(len(maes), MODELS, replace=False)
    first = int((RNG.choice(pools["dev"].sum(1), MODELS) * luck.mean(1)).argmin())
    resampled, by_seed, rows = maes[chosen] * luck.mean(1)[:, None], maes[chosen, :1] * luck, {}
    for model in set(range(MODELS)) - {first}:
        gaps = resampled[model] - resampled[first]
        over_events = Estimate(gaps[0], *np.quantile(gaps[1:], [0.025, 0.975]))
        others = list(np.delete(by_seed, [model, first], 0))
        rows[model] = judge(MAE, over_events, pools["test"].shape[1], [by_seed[model], by_seed[first]], others)
    return pd.DataFrame.from_dict(rows, "index"), first


def main() -> None:
    data = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared/data/weiyuan")
    splits = {
        name: score_model("builtin:millnet", data, name)[1].dropna(subset="predicted") for name in ("dev", "test")
    }
    pools = {name: np.array([event_errors(rows) for _ in range(1000)]) for name, rows in splits.items()}
    counts = splits["test"].groupby("event").size().to_numpy()
    weights = np.vstack([np.ones(len(counts)), *resample_weights(len(counts), 1000)])
    maes, rows = pools["test"] @ weights.T / (weights @ counts), []
    for spread in (0.02, 0.04, 0.08):
        equal = [report(pools, maes, spread, 0)[0] for _ in range(TRIALS)]
        better = [report(pools, maes, spread, 0.2) for _ in range(TRIALS)]
        shares = {
            "any false verdict, uncorrected": [(table["verdict"] != UNCLEAR).any() for table in equal],
            "corrected": [(corrected_together([table])[0]["verdict"] != UNCLEAR).any() for table in equal],
            "a model with 20% less error is first, and a given rival is called worse": [
                first == 0 and corrected_together([table])[0].at[1, "verdict"] == "worse" for table, first in better
            ],
        }
        rows.append({"seeds differ by": f"{spread:.0%}"} | {name: f"{np.mean(x):.1%}" for name, x in shares.items()})
    size = f"{len(counts)} test events and {counts.sum():,} records"
    show("verdicts", rows, f"*{TRIALS} simulated reports a cell, of {MODELS} models with {SEEDS} seeds, on {size}.*")


if __name__ == "__main__":
    main()
