"""The catalogue under review: the folder of `quakemill catalog`, or a study's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from quakemill.archive.day_results import DayResults
from quakemill.archive.days import file_state
from quakemill.archive.folder import day_as_it_is, picks_folders
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.places import inputs_of
from quakemill.archive.summaries import SUMMARY
from quakemill.decisions.lessons import home_of
from quakemill.errors import QuakemillError
from quakemill.files import digest
from quakemill.layout import DESCRIPTION, STUDY_CATALOG
from quakemill.pipeline.archive_inputs import day_of_job
from quakemill.pipeline.archive_steps import LOCATE_DAY
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.params import load_plan


@dataclass
class Catalogue:
    inputs: ArchiveInputs  # its `home` has the decisions
    tables: Path  # the folder with events.csv
    days: Callable[[], dict[date, DayResults]]  # as they are now, since `catalog` may run beside a review
    plan: Plan | None = None  # of a study

    def edition(self) -> str:
        """Return what changes whenever a day is located anew."""
        folders = (day.events_folder for day in self.days().values())
        return digest([folder and file_state(folder / SUMMARY) for folder in folders])


def open_catalogue(path: Path, archive: Sequence[Path] = (), inventory: Sequence[Path] = ()) -> Catalogue:
    """``archive`` and ``inventory`` say where those are, if they have moved."""
    if (home := home_of(path)) is None:
        raise QuakemillError(f"{path}: is no catalogue. Name the folder of `quakemill catalog`, or a study with one.")
    is_study = not (home / DESCRIPTION).is_file()
    if is_study and (archive or inventory):
        raise QuakemillError(f"{home}: is a study. Name its archive and inventory under `catalog` in params.yaml.")
    inputs = inputs_of(home, archive, inventory)
    found = _of_study(inputs) if is_study else Catalogue(inputs, home, lambda: _days_of_folder(home))
    if not (found.days() and (found.tables / "events.csv").is_file()):
        raise QuakemillError(f"{path}: lacks its days or its tables. Make the catalogue again. No decision is lost.")
    return found


def _days_of_folder(home: Path) -> dict[date, DayResults]:
    return {day: day_as_it_is(folder.parent) for day, folder in picks_folders(home).items()}


def _of_study(inputs: ArchiveInputs) -> Catalogue:
    plan = load_plan(inputs.home / "params.yaml")

    def days() -> dict[date, DayResults]:
        jobs = (job for job in plan.jobs.values() if job.step is LOCATE_DAY and (plan.path(job) / SUMMARY).is_file())
        return {day_of_job(job): DayResults(plan.path(job.needs[0]), plan.path(job)) for job in jobs}

    return Catalogue(inputs, plan.root / STUDY_CATALOG, days, plan)
