"""Magnitude metrics, per record and per event, with intervals from a bootstrap over events.

Every metric is a function of sums over events, so a resample is one matrix product.
"""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

_WEIGHTS_IN_MEMORY = 5_000_000


def _terms(predicted: pd.Series, true: pd.Series) -> pd.DataFrame:
    error = predicted - true
    terms = {"n": 1.0, "error": error, "absolute": error.abs(), "square": error**2, "y": true, "y2": true**2}
    return pd.DataFrame(terms).where(error.notna(), 0.0)


def _event_sums(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row an event. A record without a prediction adds nothing."""
    true, low, high = predictions["magnitude"], predictions["low90"], predictions["high90"]
    records = _terms(predictions["predicted"], true).assign(
        bounded=low.notna(), covered=true.between(low, high), width=(high - low).fillna(0)
    )
    medians = predictions.groupby("event")[["predicted", "magnitude"]].median()
    events = _terms(medians["predicted"], medians["magnitude"]).add_prefix("event_")
    return records.groupby(predictions["event"]).sum().join(events).astype(float)


def _resamples(events: int, count: int) -> Iterator[np.ndarray]:
    """How often each event is drawn, (resamples, events). Every model gets the same draws."""
    rng = np.random.default_rng(0)
    block = max(_WEIGHTS_IN_MEMORY // events, 1)
    for first in range(0, count, block):
        draws = rng.integers(events, size=(min(block, count - first), events))
        yield np.stack([np.bincount(row, minlength=events) for row in draws]).astype(float)


def _statistics(totals: pd.DataFrame) -> pd.DataFrame:
    statistics: dict[str, pd.Series] = {}
    for prefix in ("", "event_"):
        bias, mae, mse, y, y2 = (
            totals[prefix + term] / totals[prefix + "n"] for term in ("error", "absolute", "square", "y", "y2")
        )
        variance = y2 - y**2
        statistics |= {
            f"{prefix}mae": mae,
            f"{prefix}rmse": mse**0.5,
            f"{prefix}mse": mse,
            f"{prefix}r2": 1 - mse / variance.where(variance > 1e-12),
            f"{prefix}bias": bias,
            f"{prefix}spread": (mse - bias**2).clip(lower=0) ** 0.5,
        }
    statistics["coverage90"] = totals["covered"] / totals["bounded"]
    statistics["width90"] = totals["width"] / totals["bounded"]
    return pd.DataFrame(statistics)


def _bootstrap(predictions: pd.DataFrame, resamples: int) -> pd.DataFrame:
    """Row 0 has the metrics of the data itself, and each further row those of a resample."""
    sums = _event_sums(predictions)
    values = sums.to_numpy()
    totals = [
        values.sum(0, keepdims=True),
        *(weights @ values for weights in _resamples(len(sums), resamples)),
    ]
    return _statistics(pd.DataFrame(np.vstack(totals), columns=sums.columns))


def _bounds(values: pd.Series) -> tuple[float, float]:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a baseline may have no values
        low, high = np.nanquantile(values.iloc[1:], [0.025, 0.975])
    return float(low), float(high)


class Scores:
    """One model's metrics, as the mean over its seeds. Each seed has predicted the same records."""

    def __init__(self, seeds: Sequence[pd.DataFrame], resamples: int) -> None:
        tables = [_bootstrap(predictions, resamples) for predictions in seeds]
        self.table = sum(tables[1:], tables[0]) / len(tables)
        self.mae_by_seed = pd.Series([table.at[0, "mae"] for table in tables])
        scored = seeds[0][seeds[0]["predicted"].notna()]
        self.counts = {
            "records": len(scored),
            "events": scored["event"].nunique(),
            "unscored": len(seeds[0]) - len(scored),
        }

    def summary(self) -> dict[str, float]:
        """Each metric, the ends of its 95% interval as ``_low`` and ``_high``, and the counts."""
        summary = {name: float(values.iloc[0]) for name, values in self.table.items()}
        for name, values in self.table.items():
            summary[f"{name}_low"], summary[f"{name}_high"] = _bounds(values)
        return summary | self.counts

    def against(self, base: "Scores") -> dict[str, float | str]:
        """This model's MAE minus the base's, paired by event, and whether the difference is clear."""
        if self.counts != base.counts:
            return {"verdict": "scored on other records"}
        difference = self.table["mae"] - base.table["mae"]
        value, (low, high) = float(difference.iloc[0]), _bounds(difference)
        variances = [(s.mae_by_seed.var() / len(s.mae_by_seed)) for s in (self, base)]
        seed_error = float(np.nansum(variances)) ** 0.5
        # Resampling events cannot see the luck of a seed, so a difference has to outweigh that too.
        clear = (low > 0 or high < 0) and abs(value) > 2 * seed_error
        verdict = ("worse" if value > 0 else "better") if clear else "no clear difference"
        return {"mae_difference": value, "difference_low": low, "difference_high": high, "verdict": verdict}
