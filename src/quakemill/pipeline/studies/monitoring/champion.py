"""The dev score that decides the champion: 1 − the mean of P and S F1."""

from quakemill.data.store import Store
from quakemill.evaluation.contest import DEV_PICK_ERROR, Judge
from quakemill.evaluation.picking import predict_picks
from quakemill.evaluation.runs import Run
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps import register as shared


def register(context: Context) -> None:
    shared.register(context, DEV_PICK_ERROR, judge)


def judge(context: Context, store: Store, run: Run) -> Judge:
    samples = context.plan.config.window.samples
    return Judge(
        DEV_PICK_ERROR, store, store.rows("dev"), lambda model, rows: predict_picks(model, store, rows, samples)
    )
