"""Whether one model is better than another, given the luck of the test events, of the seeds, and of many tries."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

UNCLEAR, RUNS_DIFFER, TOO_FEW = "no clear difference", "these two runs differ", "too few events"
FEWEST_EVENTS = 20  # for a decision. With fewer, a bootstrap interval is too narrow
LEVEL, POWER = 0.05, 0.8
_BORROWED_FREEDOM = 2  # what the other models' seeds count for, in the spread of one model's
PAIRED_COLUMNS = ["difference_low", "difference_high", "verdict", "p_value", "standard_error", "degrees_of_freedom"]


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


def _seed_luck(scores: np.ndarray, others: list[np.ndarray]) -> tuple[float, float]:
    """Return the variance of a model's mean over its seeds, and the degrees of freedom of that.

    A few seeds often agree by chance. So their variance is raised towards the other models' median, and never lowered.
    """
    variance, freedom = scores.var(ddof=1), len(scores) - 1
    if others:
        typical = np.median(
            [one.var(ddof=1) * (len(one) - 1) / scipy.stats.chi2.median(len(one) - 1) for one in others]
        )
        borrowed = min(_BORROWED_FREEDOM, sum(len(one) - 1 for one in others))
        variance = max(variance, (freedom * variance + borrowed * typical) / (freedom + borrowed))
        freedom += borrowed
    return variance / len(scores), freedom


def _joint_freedom(parts: list[tuple[float, float]]) -> float:
    """Return the degrees of freedom of a sum of variances, after Welch and Satterthwaite."""
    variances, freedoms = np.array(parts).T
    return float(variances.sum() ** 2 / (variances**2 / freedoms).sum())


def _cautious_freedom(parts: list[tuple[float, float]]) -> float:
    """Return the same with each part at its own quantile (Banerjee 1961). With two seeds, the usual way is too bold."""
    variances, freedoms = np.array(parts).T
    quantile = math.sqrt(np.average(scipy.stats.t.isf(LEVEL / 2, freedoms) ** 2, weights=variances))
    return float(scipy.special.stdtridf(1 - LEVEL / 2, quantile))


def judge(
    metric: Metric, over_events: Estimate, events: int, by_seed: list[np.ndarray], others: Sequence[np.ndarray] = ()
) -> dict[str, Any]:
    """Return the `PAIRED_COLUMNS` of one difference, as if it were the only one.

    ``by_seed`` has the scores of each side that depends on its seed, and ``others`` those of the study's other models.
    """
    value, low, high = over_events
    if math.isnan(low):
        return dict.fromkeys(PAIRED_COLUMNS, math.nan) | {"verdict": TOO_FEW}
    sides, rest = ([scores for scores in group if len(scores) > 1] for group in (by_seed, others))
    of_seeds = [_seed_luck(scores, [*sides[:i], *sides[i + 1 :], *rest]) for i, scores in enumerate(sides)]
    seed_variance = sum(variance for variance, _ in of_seeds)
    # A bootstrap interval may be lopsided, so each end has its own error. The one towards 0 decides.
    below, above = ((max(reach, 0) / scipy.stats.norm.isf(LEVEL / 2)) ** 2 for reach in (value - low, high - value))
    of_events, freedom = below if value > 0 else above, float(events - 1)
    if seed_variance > 0:
        in_all = sum(len(scores) - 1 for scores in (*sides, *rest))
        seeds = seed_variance, min(_joint_freedom(of_seeds), in_all)
        combine = _cautious_freedom if min(map(len, sides)) == 2 else _joint_freedom
        freedom = combine([seeds, (of_events, freedom)])
    error, quantile = math.sqrt(of_events + seed_variance), scipy.stats.t.isf(LEVEL / 2, freedom)
    p_value = 2 * scipy.stats.t.sf(abs(value) / error, freedom) if error else float(value == 0)
    has_one_seed = any(len(scores) == 1 for scores in by_seed)  # another seed might have given the opposite
    return {
        "difference_low": value - quantile * math.sqrt(below + seed_variance),
        "difference_high": value + quantile * math.sqrt(above + seed_variance),
        "verdict": UNCLEAR if p_value >= LEVEL else RUNS_DIFFER if has_one_seed else metric.verdict(value),
        "p_value": p_value,
        "standard_error": error,
        "degrees_of_freedom": freedom,
    }


def corrected_together(tables: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    """Return tables of `judge`'s columns, with verdicts that hold for all of them at once, by Holm's method.

    They gain ``p_holm``, the number of ``comparisons``, and the ``detectable_difference`` of an unclear one.
    """
    rows = pd.concat([table.reindex(columns=PAIRED_COLUMNS[3:]) for table in tables], keys=range(len(tables)))
    ascending = rows["p_value"].astype(float).dropna().sort_values(kind="stable")
    count = len(ascending)
    p_holm = (ascending * np.arange(count, 0, -1)).cummax().clip(upper=1).reindex(rows.index)
    # A larger difference would have been the next to be tested, among those that are left.
    level, freedom = LEVEL / max((p_holm >= LEVEL).sum(), 1), rows["degrees_of_freedom"].astype(float)
    detectable = rows["standard_error"] * (scipy.stats.t.isf(level / 2, freedom) + scipy.stats.t.ppf(POWER, freedom))
    added = pd.DataFrame({"p_holm": p_holm, "detectable_difference": detectable.where(p_holm >= LEVEL)}, dtype=float)
    corrected = []
    for number, table in enumerate(tables):
        own = table.join(added[added.index.get_level_values(0) == number].droplevel(0))
        corrected.append(own.assign(verdict=own["verdict"].mask(own["p_holm"] >= LEVEL, UNCLEAR), comparisons=count))
    return corrected
