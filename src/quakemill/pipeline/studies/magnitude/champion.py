"""The dev score that decides the champion: the mean absolute error."""

import numpy as np
import pandas as pd

from quakemill.data.store import Store
from quakemill.errors import QuakemillError
from quakemill.evaluation.contest import DEV_MAE, Judge
from quakemill.evaluation.predictions import predict_records
from quakemill.evaluation.runs import Run
from quakemill.models.storage import Estimator
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps import register as shared


def register(context: Context) -> None:
    shared.register(context, DEV_MAE, judge)


def judge(context: Context, store: Store, run: Run) -> Judge:
    def predict(model: Estimator, rows: np.ndarray) -> pd.DataFrame:
        if not model.card.gives_magnitude or model.card.unit != store.unit:
            raise QuakemillError(f"one of them gives no magnitudes from {store.unit}")
        return predict_records(model, store, rows)

    return Judge(DEV_MAE, store, store.earthquakes("dev"), predict)
