"""Fit a baseline on the same kind of windows that the networks get."""

import numpy as np

from quakemill.data.batches import Windows
from quakemill.models.baselines import Baseline, create_baseline


def fit_baseline(name: str, windows: Windows) -> Baseline:
    baseline = create_baseline(name)
    rows = windows.usable("train")
    features = [baseline.features(batch.windows, batch.distance_km) for batch in windows.scan(rows)]
    baseline.fit(np.vstack(features), windows.target[rows])
    return baseline
