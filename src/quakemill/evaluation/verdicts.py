"""Whether one model is better than another, given the luck of the test events and that of the seeds."""

import math
from typing import NamedTuple

import numpy as np
import scipy

UNCLEAR, RUNS_DIFFER, TOO_FEW = "no clear difference", "these two runs differ", "too few events"
FEWEST_EVENTS = 20  # for a decision. With fewer, a bootstrap interval is too narrow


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


class Estimate(NamedTuple):
    """A value, and the ends of its 95% interval."""

    value: float
    low: float
    high: float


def with_seed_luck(over_events: Estimate, by_seed: list[np.ndarray]) -> Estimate:
    """Widen the interval of a difference. ``by_seed`` has the scores of each side that depends on its seed.

    The seeds' part is Welch's interval. The two parts add in squares, each with its own quantile (Banerjee 1961),
    since pooling their degrees of freedom is too bold with two seeds.
    """
    measured = [scores for scores in by_seed if len(scores) > 1]
    variances = np.array([scores.var(ddof=1) / len(scores) for scores in measured])
    if not variances.sum() > 0:
        return over_events
    freedom = variances.sum() ** 2 / (variances**2 / [len(scores) - 1 for scores in measured]).sum()
    of_seeds = scipy.stats.t.ppf(0.975, freedom) * math.sqrt(variances.sum())
    value, low, high = over_events
    return Estimate(value, value - math.hypot(value - low, of_seeds), value + math.hypot(high - value, of_seeds))


def judge(metric: Metric, over_events: Estimate, by_seed: list[np.ndarray]) -> tuple[Estimate, str]:
    """The difference with both kinds of luck in its interval, and the verdict."""
    difference = with_seed_luck(over_events, by_seed)
    if math.isnan(difference.low):
        return difference, TOO_FEW
    if difference.low <= 0 <= difference.high:
        return difference, UNCLEAR
    if any(len(scores) == 1 for scores in by_seed):  # another seed might have given the opposite
        return difference, RUNS_DIFFER
    return difference, metric.verdict(difference.value)
