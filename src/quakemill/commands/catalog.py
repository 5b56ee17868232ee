"""`quakemill catalog`: an archive in, located events out. It runs the workflow's own jobs, in a folder of its own."""

import logging
import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.archive.day_results import DayResults
from quakemill.archive.days import Period, day_of, file_state, period_of
from quakemill.archive.folder import (
    CONTENTS,
    DAYS,
    Outcome,
    day_as_it_is,
    last_join,
    new_tables,
    picks_folders,
    remember_join,
    writing_to,
)
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.settings import ArchiveOptions
from quakemill.archive.summaries import PickingSummary
from quakemill.decisions.log import log_files
from quakemill.errors import QuakemillError
from quakemill.files import digest
from quakemill.importing.events import read_events
from quakemill.log import progress_hidden
from quakemill.pipeline.archive_folder import FolderPlan
from quakemill.pipeline.archive_steps import LessDataError, cataloguer_of, picker_of
from quakemill.pipeline.engine.code import code_digest
from quakemill.pipeline.engine.runner import run_job
from quakemill.pipeline.migrations.catalog_folder_1 import convert_day
from quakemill.tables.times import parse_times, year_first

logger = logging.getLogger(__name__)


def open_archive(paths: list[Path], options: ArchiveOptions, out: Path) -> ArchiveInputs:
    """Return the inputs of a catalogue in ``out``, or raise if no event could come of them."""
    inputs = ArchiveInputs(options, paths, home=out, outputs=[out / name for name in CONTENTS])
    inputs.require_paths()
    cataloguer_of(inputs)
    if not inputs.days.days:
        causes = inputs.days.fault_lines()[:10] + inputs.days.notes
        raise QuakemillError(f"{paths[0]}: holds no waveforms that can be used. " + "\n".join(f"{c}." for c in causes))
    return inputs


def catalog(
    paths: list[Path], options: ArchiveOptions, out: Path, start: str | None = None, end: str | None = None
) -> bool:
    """Bring the days from ``start`` to ``end`` up to date in the folder ``out``, and join all the days that it has.

    ``start`` and ``end`` are dates or times in UTC. Return True if every file, sensor and day could be processed.
    """
    wanted = _instant("--start", start, -np.inf), _instant("--end", end, np.inf)
    inputs = open_archive(paths, options, out)
    periods = _periods(inputs, wanted)
    for day, folder in picks_folders(out).items():
        if day in periods:  # a day that the folder has is never cut shorter
            before = PickingSummary.read(folder).period
            periods[day] = min(periods[day][0], before[0]), max(periods[day][1], before[1])
    plan, days = FolderPlan(inputs, periods), {}
    _check_inputs(plan, inputs)
    with writing_to(out, inputs):
        inputs.days.remember()
        for number, day in enumerate(periods, 1):
            days[day], has_worked = _update_day(plan, day)
            logger.info(f"{day} ({number} of {len(periods)}): {'done' if has_worked else 'up to date'}")
        notes = _notes(plan, others := [day for day in picks_folders(out) if day not in days])
        days |= {day: day_as_it_is(out / DAYS / str(day)) for day in others}
        outcome = join([days[day] for day in sorted(days)], inputs, notes)
    outcome.tell()
    print(f"The catalogue is in {out}. Start with {out / 'catalog.html'}, or `quakemill review {out}`.")
    return not outcome.faults


def _check_inputs(plan: FolderPlan, inputs: ArchiveInputs) -> None:
    """Refuse an unreadable bulletin or model before anything is written. With nothing to pick, none is loaded."""
    if path := inputs.path(inputs.options.compare):
        read_events(path)
    if not all(plan.receipt(jobs[0]) for jobs in plan.days.values()):
        picker_of(inputs, True).models  # noqa: B018


def _update_day(plan: FolderPlan, day: date) -> tuple[DayResults, bool]:
    """Run the day's jobs unless they are up to date. Return its results, and whether any job ran."""
    picks, *later = plan.days[day]
    results = DayResults(plan.path(picks), plan.path(later[-1]))
    if plan.receipt(later[-1]):
        return results, False
    convert_day(plan, picks)
    with progress_hidden():
        try:
            has_worked = [run_job(plan, picks)]
        except LessDataError as error:
            return day_as_it_is(plan.path(picks).parent, str(error).rstrip(".")), False
        try:
            return results, any(has_worked + [run_job(plan, job) for job in later])
        except Exception as error:  # the day's picks are still worth having, and so are the other days
            fault = f"{day}: has picks but no events, since locating failed ({error!r})"
            return DayResults(plan.path(picks), None, fault), True


def join(days: list[DayResults], inputs: ArchiveInputs, notes: list[str]) -> Outcome:
    """Replace the folder's tables, unless they were made of just these days."""
    out, options, code = inputs.home, inputs.options, code_digest(("quakemill.archive.joining",))
    files: list[object] = [file_state(path) for path in map(inputs.path, (options.compare, options.picks)) if path]
    files += [[path.name, file_state(path)] for path in log_files(out)] + [
        str(path.resolve()) for path in (out, *inputs.paths)
    ]
    of_days = [[day.state, day.fault] for day in days]
    key = digest([code, options.model_dump(mode="json"), files, of_days, notes, inputs.days.notes, inputs.days.faults])
    if outcome := last_join(out, key):
        return outcome
    from quakemill.archive.joining import write_catalog

    with new_tables(out, inputs) as staging:
        outcome = write_catalog(days, inputs, staging, out, notes, code)
    remember_join(out, key, outcome)
    return outcome


def _notes(plan: FolderPlan, others: list[date]) -> list[str]:
    notes = []
    # Picking a year takes days, so an upgrade does not redo it unasked.
    if older := sum(bool(plan.status(picks).upgrades) for picks, *_ in plan.days.values()):
        notes.append(f"{older} days were picked by another release. Delete {plan.root / DAYS} to pick them again")
    if others:
        notes.append(f"{len(others)} days lie outside these dates or this archive, and are as earlier runs left them")
    return notes


def _instant(option: str, text: str | None, default: float) -> float:
    """Return the seconds since 1970 of an option's value. A date alone stands for its whole day."""
    if text is None:
        return default
    is_date = ":" not in text and "T" not in text.upper()
    whole = f"{text.strip()}T00:00" if is_date else text.strip()
    whole = re.sub(r"(?<=[Tt_ ])\d\d?:\d\d(?!:)", r"\g<0>:00", whole, count=1)  # a table needs seconds, an option not
    if pd.isna(time := parse_times(year_first(pd.Series([whole], dtype="str"))).iloc[0]):
        raise QuakemillError(f"{option} {text}: is not a time. Write it like 2025-01-31 or 2025-01-31T12:30, in UTC.")
    return time.timestamp() + (86_400 if is_date and option == "--end" else 0)


def _periods(inputs: ArchiveInputs, wanted: Period) -> dict[date, Period]:
    """Return the part of each day, with waveforms or with given picks, that lies within ``wanted``."""
    days = set(inputs.days.days)
    if (picks := inputs.given_picks) is not None:
        days |= set(map(day_of, np.unique(picks.loc[picks["fault"] == "", "time"] // 86_400 * 86_400)))
    periods = {day: (max(period_of(day)[0], wanted[0]), min(period_of(day)[1], wanted[1])) for day in sorted(days)}
    if not (periods := {day: (start, end) for day, (start, end) in periods.items() if start < end}):
        raise QuakemillError(f"no data lies between --start and --end. The archive has {min(days)} to {max(days)}.")
    return periods
