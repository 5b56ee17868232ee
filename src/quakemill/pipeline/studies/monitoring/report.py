"""The magnitude study's page, with the picks first."""

from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.studies.magnitude.report import report_lineup


def report(context: Context) -> None:
    report_lineup(context, context.settings, picking=True)
