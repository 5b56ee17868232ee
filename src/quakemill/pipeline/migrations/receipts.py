"""Choose the reader of an earlier receipt. Each is imported only if a study has receipts of its format."""

from importlib import import_module
from typing import Any

from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.receipts import Receipt
from quakemill.pipeline.engine.step import Job


def read_older_receipt(plan: Plan, job: Job, stored: dict[str, Any]) -> Receipt | None:
    """Return ``stored`` in today's terms, or None if its job has to run."""
    return import_module(f"{__name__}_{stored['format']}").read_receipt(plan, job, stored)
