"""The dev score that decides the champion: 1 − the mean F1 of the classes."""

import numpy as np

from quakemill.data.store import Store
from quakemill.errors import QuakemillError
from quakemill.evaluation.classes import ClassScores, class_error
from quakemill.evaluation.runs import CLASSES, Run
from quakemill.models.storage import Estimator
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps import register as shared
from quakemill.pipeline.studies.classification.labels import class_windows
from quakemill.pipeline.studies.classification.windows import ClassWindows, predict_classes
from quakemill.tracking.champion import Judge

_MEASURE = "dev_class_error"


def register(context: Context) -> None:
    def judge(store: Store, best: Run) -> Judge:
        return _judge(class_windows(context, store, best.facts.get("fold")))

    shared.register(context, _MEASURE, judge, _test_scores)


def _test_scores(run: Run, resamples: int) -> dict[str, float]:
    return ClassScores([run.results(CLASSES)], resamples).headline()


def _judge(windows: ClassWindows) -> Judge:
    def error(model: Estimator, rows: np.ndarray) -> float:
        if model.card.classes != windows.classes or model.card.window != windows.window:
            raise QuakemillError("it has other classes or another window")
        return class_error(predict_classes(model, windows, rows))

    return Judge(_MEASURE, windows.store, windows.usable("dev"), error)
