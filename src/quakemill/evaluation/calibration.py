"""Split conformal intervals: quantiles of the dev errors, in units of a model's own sigma.

Dev errors are smaller than later ones in two ways, and both are corrected. Some dev records repeat a training
record. And dev chose the epoch and the tuned settings.
"""

from typing import Any

import numpy as np
import pandas as pd

LEVELS = (10, 20, 30, 40, 50, 60, 68, 70, 80, 90, 95)
_FEWEST_NEW_EVENTS = 19  # that can give a 95% interval
DEV_FOLDS = 5
# In a training's curves: each fold's part of the mean squared error on dev.
FOLD_COLUMNS = [f"dev_mse_fold_{fold}" for fold in range(DEV_FOLDS)]


def _scores(predictions: pd.DataFrame) -> pd.Series:
    return ((predictions["predicted"] - predictions["magnitude"]).abs() / predictions["sigma"]).dropna()


def fit_calibration(dev: pd.DataFrame, widening: float = 1.0) -> dict[int, float]:
    """Percent coverage -> half-width. With too few events for a level, it is the largest score."""
    if "twin" in dev and dev.loc[~dev["twin"], "event"].nunique() >= _FEWEST_NEW_EVENTS:
        dev = dev[~dev["twin"]]
    scores = _scores(dev)
    if scores.empty:
        return {}
    # The records of one event err together, so the finite-sample correction counts events.
    events = dev.loc[scores.index, "event"].nunique()
    shares = np.minimum(np.array(LEVELS) / 100 * (events + 1) / events, 1)
    return dict(zip(LEVELS, (widening * np.quantile(scores, shares, method="higher")).tolist(), strict=True))


def optimism(candidates: pd.DataFrame) -> float:
    """By what factor the best candidate's dev error understates its later error, because dev chose it.

    ``candidates`` has a row for each epoch or trial, with ``FOLD_COLUMNS``. Each fold is scored by the candidate
    that the other folds would choose, so no event scores a choice that it took part in.
    """
    squares = candidates.reindex(columns=FOLD_COLUMNS).dropna().to_numpy()
    totals = squares.sum(1)
    if not len(squares) or not totals.min() > 0:
        return 1.0
    if np.count_nonzero(squares.sum(0)) < 2:  # one event leaves no others to choose by
        return 1.0
    chosen = (totals[:, None] - squares).argmin(0)
    return float(np.sqrt(squares[chosen, range(DEV_FOLDS)].sum() / totals.min()))


def interval(magnitude: Any, sigma: Any, calibration: dict[int, float], level: int = 90) -> tuple[Any, Any]:
    half_width = calibration.get(level, np.nan) * sigma
    return magnitude - half_width, magnitude + half_width


def reliability(predictions: pd.DataFrame, calibration: dict[int, float]) -> dict[int, float]:
    """The share of records inside each level's interval."""
    scores = _scores(predictions)
    return {level: float((scores <= half_width).mean()) for level, half_width in calibration.items()}
