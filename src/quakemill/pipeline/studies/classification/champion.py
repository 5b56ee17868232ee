"""The dev score that decides the champion: 1 − the mean F1 of the classes."""

import numpy as np
import pandas as pd

from quakemill.data.store import Store
from quakemill.errors import QuakemillError
from quakemill.evaluation.contest import DEV_CLASS_ERROR, Judge
from quakemill.evaluation.runs import Run
from quakemill.models.storage import Estimator
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps import register as shared
from quakemill.pipeline.studies.classification.labels import class_windows
from quakemill.pipeline.studies.classification.windows import predict_classes


def register(context: Context) -> None:
    shared.register(context, DEV_CLASS_ERROR, judge)


def judge(context: Context, store: Store, run: Run) -> Judge:
    windows = class_windows(context, store, run.facts.get("fold"))

    def predict(model: Estimator, rows: np.ndarray) -> pd.DataFrame:
        if model.card.classes != windows.classes or model.card.window != windows.window:
            raise QuakemillError("one of them has other classes or another window")
        return predict_classes(model, windows, rows)

    return Judge(DEV_CLASS_ERROR, store, windows.usable("dev"), predict)
