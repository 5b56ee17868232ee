"""The dev score that decides the champion: the mean absolute error."""

import numpy as np

from quakemill.data.store import Store
from quakemill.errors import QuakemillError
from quakemill.evaluation.predictions import predict_records
from quakemill.evaluation.runs import Run
from quakemill.models.storage import Estimator
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps import register as shared
from quakemill.tracking.champion import Judge

_MEASURE = "dev_mae"


def register(context: Context) -> None:
    shared.register(context, _MEASURE, _judge)


def _judge(store: Store, best: Run) -> Judge:
    def error(model: Estimator, rows: np.ndarray) -> float:
        if model.card.unit != store.unit:
            raise QuakemillError(f"it takes {model.card.unit}")
        table = predict_records(model, store, rows)
        return float((table["predicted"] - table["magnitude"]).abs().mean())

    return Judge(_MEASURE, store, store.earthquakes("dev"), error)
