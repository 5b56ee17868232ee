"""Scores on the test split, and the leaderboard."""

from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps import evaluate as shared
from quakemill.pipeline.steps.compare import compare_lineup


def evaluate(context: Context) -> None:
    shared.evaluate(context, early_warning=True)


def compare(context: Context) -> None:
    compare_lineup(context, context.plan.config.ablation.base, picking=False)
