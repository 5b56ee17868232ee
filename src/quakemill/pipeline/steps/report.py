"""report: what every study's report step does."""

import logging
from collections.abc import Iterator
from typing import Any

from quakemill.data.duplicates import parted_duplicates
from quakemill.data.store import Store
from quakemill.evaluation.runs import Run
from quakemill.files import read_json, write_text
from quakemill.layout import REPORT
from quakemill.log import NOTE
from quakemill.pipeline.engine.outdated import notices
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.inputs import chooses_amplitude, leaves_amplitude_open
from quakemill.pipeline.steps.jobs import PREPARATION
from quakemill.report.render import Frame
from quakemill.signal.constants import SAMPLING_RATE, USUAL_WINDOW, VELOCITY, p_latest
from quakemill.training.search import importances

logger = logging.getLogger(__name__)


def frame_of(context: Context, store: Store, runs: dict[str, list[Run]]) -> Frame:
    plan, task = context.plan, context.job.task
    unfinished = [name for name in plan.entries[task] if name not in runs]
    jobs = [*(job for job in plan.jobs.values() if job.task == PREPARATION), *context.job.needs]
    cautions = list(_cautions(context, store))
    for caution in cautions:
        logger.log(NOTE, caution)
    return Frame(plan.config, task, store, runs, unfinished, [*notices(plan, jobs), *cautions], _searches(context))


def _searches(context: Context) -> list[dict[str, Any]]:
    """Return each search's best.json, with the ``importances`` of its settings."""
    searches = []
    for job in context.needed("best"):
        assert job.entry and job.entry.search
        summary = read_json(context.plan.path(job) / "best.json")
        searches.append(summary | {"importances": importances(job.entry, job.entry.search, summary["trials"])})
    return searches


def _cautions(context: Context, store: Store) -> Iterator[str]:
    """Yield what the study keeps from an earlier release, and what its data lacks for its windows."""
    plan, records = context.plan, store.metadata
    if parted := parted_duplicates(records):
        yield (
            f"{parted} If a pair is one earthquake, it flatters every model. This study keeps its split. A new study "
            "would keep each pair on one side, and so would this one with another `data.split.seed`."
        )
    trainings = (job for job in context.needed("train") if store.unit != VELOCITY and not chooses_amplitude(plan, job))
    if names := dict.fromkeys(job.wildcards["model"] for job in trainings if leaves_amplitude_open(plan, job)):
        yield (
            f"The gains are unknown, and this study keeps `amplitude: anchor` for {', '.join(names)}. "
            "A new study would choose the mode on dev. To do so here, add "
            "`amplitude: {choices: [anchor, feature, none]}` to a search."
        )
    after_p, samples = (records["samples"] - records["onset_sample"]).median(), plan.config.window.samples
    if samples > USUAL_WINDOW + 1 and after_p < samples - p_latest(samples):
        yield (
            f"Most records end {after_p / SAMPLING_RATE:.0f} s after P, so windows of {samples / SAMPLING_RATE:g} s "
            "end in zeros, which continuous data does not. Use longer records, or a lower `window.samples`."
        )


def write_report(context: Context, page: str) -> None:
    write_text(context.results / REPORT, page)
    logger.info(f"Open {context.results / REPORT}")
