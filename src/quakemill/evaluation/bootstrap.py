"""Intervals from a bootstrap over events.

Every metric is a function of sums over events, so a resample is one matrix product.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from quakemill.evaluation.verdicts import MAE, Estimate, Metric, judge

_WEIGHTS_IN_MEMORY = 5_000_000


def resample_weights(events: int, count: int) -> Iterator[np.ndarray]:
    """How often each event is drawn, (resamples, events). Every model gets the same draws."""
    if events < 2:  # every resample would be the same, and the interval would have no width
        return
    rng = np.random.default_rng(0)
    block = max(_WEIGHTS_IN_MEMORY // events, 1)
    for first in range(0, count, block):
        draws = rng.integers(events, size=(min(block, count - first), events))
        yield np.stack([np.bincount(row, minlength=events) for row in draws]).astype(float)


def _bounds(values: pd.Series) -> tuple[float, float]:
    if len(values) == 1:
        return np.nan, np.nan
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a metric may have no values
        low, high = np.nanquantile(values.iloc[1:], [0.025, 0.975])
    return float(low), float(high)


def estimate_of(values: pd.Series) -> Estimate:
    """Return the value and 95% interval from a column of `Bootstrap.table`, or from a difference of two."""
    return Estimate(float(values.iloc[0]), *_bounds(values))


class Bootstrap:
    """One model's metrics, as the mean over its seeds. Each seed has predicted the same records.

    A baseline is not ``seeded``: training it again gives the same result.
    """

    def __init__(self, seeds: Sequence[pd.DataFrame], resamples: int, seeded: bool = True) -> None:
        self.seeded = seeded
        tables = [self.resample(rows, resamples) for rows in seeds]
        self.table = sum(tables[1:], tables[0]) / len(tables)
        self.by_seed = pd.DataFrame([table.iloc[0] for table in tables]).reset_index(drop=True)
        self.counts = self.count(seeds[0])
        self.events = seeds[0]["event"].nunique()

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

    def against(
        self, base: "Bootstrap", metric: Metric = MAE, study: Iterable["Bootstrap"] = ()
    ) -> dict[str, float | str]:
        """This model's metric minus the base's, paired by event, and whether the difference is clear.

        The ``study``'s other models help to say how much seeds differ.
        """
        if self.counts != base.counts:
            return {"verdict": "scored on other records"}
        difference = estimate_of(self.table[metric.name] - base.table[metric.name])
        by_seed, others = (
            [scores.by_seed[metric.name].to_numpy() for scores in group if scores.seeded]
            for group in ((self, base), [other for other in study if other not in (self, base)])
        )
        return {f"{metric.name}_difference": difference.value} | judge(metric, difference, self.events, by_seed, others)
