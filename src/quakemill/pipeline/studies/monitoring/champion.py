"""The dev score that decides the champion: 1 − the mean of P and S F1."""

from quakemill.data.store import Store
from quakemill.evaluation.picking import pick_error, predict_picks
from quakemill.evaluation.runs import Run
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps import register as shared
from quakemill.tracking.champion import Judge

_MEASURE = "dev_pick_error"


def register(context: Context) -> None:
    shared.register(context, _MEASURE, _judge)


def _judge(store: Store, best: Run) -> Judge:
    return Judge(_MEASURE, store, store.rows("dev"), lambda model, rows: pick_error(predict_picks(model, store, rows)))
