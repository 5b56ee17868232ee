"""report: what every study's report step does."""

import logging

from quakemill.data.store import Store
from quakemill.evaluation.runs import Run
from quakemill.files import write_text
from quakemill.layout import REPORT
from quakemill.pipeline.engine.outdated import notices
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.jobs import PREPARATION
from quakemill.report.render import Frame

logger = logging.getLogger(__name__)


def frame_of(context: Context, store: Store, runs: dict[str, list[Run]]) -> Frame:
    plan, task = context.plan, context.job.task
    unfinished = [name for name in plan.entries[task] if name not in runs]
    jobs = [*(job for job in plan.jobs.values() if job.task == PREPARATION), *context.job.needs]
    return Frame(plan.config, task, store, runs, unfinished, notices(plan, jobs))


def write_report(context: Context, page: str) -> None:
    write_text(context.results / REPORT, page)
    logger.info(f"Open {context.results / REPORT}")
