"""Read the receipts of format 2, which release 0.1.0 wrote.

They differ from today's only in a day of an archive. Every file without an SDS name was then taken to hold every day,
so the day's waveforms have another digest.
"""

from collections import defaultdict
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from quakemill.archive.days import file_state, sds_day
from quakemill.archive.inputs import ArchiveInputs
from quakemill.files import digest, walk
from quakemill.pipeline.archive_inputs import archive_of, day_of_job, records
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.receipts import Receipt
from quakemill.pipeline.engine.step import Job


def read_receipt(plan: Plan, job: Job, stored: dict[str, Any]) -> Receipt:
    receipt = Receipt.from_stored(stored)
    if "day" in job.wildcards and receipt.inputs["waveforms"].digest == digest(day_state(plan, job)):
        receipt.inputs["waveforms"] = records(plan, job)["waveforms"]
    return receipt


def day_state(plan: Plan, job: Job) -> list[str | None]:
    """Return what stood for the files of the job's day, in formats 1 and 2."""
    states, day = _states(archive_of(plan, job)), day_of_job(job)
    return [states.get(one) for one in (None, day - timedelta(1), day, day + timedelta(1))]


@lru_cache(maxsize=2)
def _states(inputs: ArchiveInputs) -> dict[date | None, str]:
    files = defaultdict(list)
    for path in walk(inputs.paths):
        files[sds_day(path)].append((path.name, file_state(path)))
    return {day: digest(states) for day, states in files.items()}
