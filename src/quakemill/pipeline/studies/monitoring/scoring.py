"""Scores on the test split, and the leaderboard, which ranks by picks."""

from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps import evaluate as shared
from quakemill.pipeline.steps.compare import compare_lineup


def evaluate(context: Context) -> None:
    shared.evaluate(context, batch_sizes=(1, 4, 16, 64))


def compare(context: Context) -> None:
    compare_lineup(context, context.settings.ablation.base, picking=True)
