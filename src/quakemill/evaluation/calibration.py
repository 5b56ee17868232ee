"""Split conformal intervals: quantiles of the dev errors, in units of a model's own sigma."""

from typing import Any

import numpy as np
import pandas as pd

LEVELS = (10, 20, 30, 40, 50, 60, 68, 70, 80, 90, 95)


def _scores(predictions: pd.DataFrame) -> pd.Series:
    return ((predictions["predicted"] - predictions["magnitude"]).abs() / predictions["sigma"]).dropna()


def fit_calibration(dev: pd.DataFrame) -> dict[int, float]:
    """Percent coverage -> half-width. With too few events for a level, it is the largest score."""
    scores = _scores(dev)
    if scores.empty:
        return {}
    # The records of one event err together, so the finite-sample correction counts events.
    events = dev.loc[scores.index, "event"].nunique()
    shares = np.minimum(np.array(LEVELS) / 100 * (events + 1) / events, 1)
    return dict(zip(LEVELS, np.quantile(scores, shares, method="higher").tolist(), strict=True))


def interval(magnitude: Any, sigma: Any, calibration: dict[int, float], level: int = 90) -> tuple[Any, Any]:
    half_width = calibration.get(level, np.nan) * sigma
    return magnitude - half_width, magnitude + half_width


def reliability(predictions: pd.DataFrame, calibration: dict[int, float]) -> dict[int, float]:
    """The share of records inside each level's interval."""
    scores = _scores(predictions)
    return {level: float((scores <= half_width).mean()) for level, half_width in calibration.items()}
