"""Intervals from a bootstrap over events.

Every metric is a function of sums over events, so a resample is one matrix product.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

_WEIGHTS_IN_MEMORY = 5_000_000
UNCLEAR = "no clear difference"


class Metric(NamedTuple):
    """A score that two models can be compared by."""

    name: str
    higher_is_better: bool

    def verdict(self, difference: float) -> str:
        """For the model whose score exceeds the other's by ``difference``."""
        improves = difference > 0 if self.higher_is_better else difference < 0
        return "better" if improves else "worse"


MAE, RMSE = (Metric(name, higher_is_better=False) for name in ("mae", "rmse"))
P_F1, S_F1, DETECTION_F1 = (Metric(name, higher_is_better=True) for name in ("p_f1", "s_f1", "detection_f1"))
F1, EVENT_F1 = (Metric(name, higher_is_better=True) for name in ("f1", "event_f1"))


def resample_weights(events: int, count: int) -> Iterator[np.ndarray]:
    """How often each event is drawn, (resamples, events). Every model gets the same draws."""
    rng = np.random.default_rng(0)
    block = max(_WEIGHTS_IN_MEMORY // events, 1)
    for first in range(0, count, block):
        draws = rng.integers(events, size=(min(block, count - first), events))
        yield np.stack([np.bincount(row, minlength=events) for row in draws]).astype(float)


def _bounds(values: pd.Series) -> tuple[float, float]:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a metric may have no values
        low, high = np.nanquantile(values.iloc[1:], [0.025, 0.975])
    return float(low), float(high)


class Bootstrap:
    """One model's metrics, as the mean over its seeds. Each seed has predicted the same records."""

    def __init__(self, seeds: Sequence[pd.DataFrame], resamples: int) -> None:
        tables = [self.resample(rows, resamples) for rows in seeds]
        self.table = sum(tables[1:], tables[0]) / len(tables)
        self.by_seed = pd.DataFrame([table.iloc[0] for table in tables]).reset_index(drop=True)
        self.counts = self.count(seeds[0])

    def event_sums(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A row an event."""
        raise NotImplementedError

    def statistics(self, totals: pd.DataFrame) -> pd.DataFrame:
        """The metrics, from each row of summed ``event_sums``."""
        raise NotImplementedError

    def count(self, rows: pd.DataFrame) -> dict[str, int]:
        raise NotImplementedError

    def resample(self, rows: pd.DataFrame, resamples: int) -> pd.DataFrame:
        """Row 0 has the metrics of the data itself, and each further row those of a resample."""
        sums = self.event_sums(rows)
        values = sums.to_numpy(float)
        totals = [
            values.sum(0, keepdims=True),
            *(weights @ values for weights in resample_weights(len(sums), resamples)),
        ]
        return self.statistics(pd.DataFrame(np.vstack(totals), columns=sums.columns))

    def summary(self) -> dict[str, float]:
        """Each metric, the ends of its 95% interval as ``_low`` and ``_high``, and the counts."""
        summary = {name: float(values.iloc[0]) for name, values in self.table.items()}
        for name, values in self.table.items():
            summary[f"{name}_low"], summary[f"{name}_high"] = _bounds(values)
        return summary | self.counts

    def against(self, base: "Bootstrap", metric: Metric = MAE) -> dict[str, float | str]:
        """This model's metric minus the base's, paired by event, and whether the difference is clear."""
        if self.counts != base.counts:
            return {"verdict": "scored on other records"}
        difference = self.table[metric.name] - base.table[metric.name]
        value, (low, high) = float(difference.iloc[0]), _bounds(difference)
        seed_error = float(np.nansum([s.by_seed[metric.name].var() / len(s.by_seed) for s in (self, base)])) ** 0.5
        # Resampling events cannot see the luck of a seed, so a difference has to outweigh that too.
        clear = (low > 0 or high < 0) and abs(value) > 2 * seed_error
        verdict = metric.verdict(value) if clear else UNCLEAR
        return {f"{metric.name}_difference": value, "difference_low": low, "difference_high": high, "verdict": verdict}
