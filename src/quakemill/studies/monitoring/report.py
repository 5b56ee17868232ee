"""The magnitude study's page, with the picks first."""

from quakemill.engine.runner import Context
from quakemill.studies.magnitude.report import report_lineup


def report(context: Context) -> None:
    report_lineup(context, context.settings, picking=True)
