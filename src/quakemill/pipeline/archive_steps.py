"""The steps over an archive: a day's picks, two passes over a day's events, and the join of all days.

`snakemake predict` and `snakemake catalog` run them in a study, and `quakemill catalog` in its own folder. The work
is that of `quakemill.archive`, which is imported only when a job runs.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from quakemill.archive.days import MARGIN_S, Period, period_of
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.settings import CatalogSection, PredictSection
from quakemill.config.entries import Entry
from quakemill.config.schema import Config
from quakemill.errors import QuakemillError
from quakemill.layout import STUDY_CATALOG
from quakemill.pipeline import archive_inputs as reads
from quakemill.pipeline.archive_inputs import archive_of, day_of_job
from quakemill.pipeline.engine.choices import Choice, Choices
from quakemill.pipeline.engine.outdated import describe_outdated
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.engine.step import Job, Stage, Step
from quakemill.pipeline.engine.study import Prepared, Study
from quakemill.pipeline.steps.declared import LOCAL, THREADS

if TYPE_CHECKING:
    from quakemill.archive.locating import Cataloguer
    from quakemill.archive.picking import Picked, Picker

_PICKING = ("rename", "unit", "p_threshold", "s_threshold")
_LOCATING = ("rename", "unit", "ml_coefficients", "max_depth_km", "reach_km", "time_scale")
EARLIER_DAYS = 30  # whose events teach a day its station terms


class PartOfArchive(Plan):
    """A plan for some days of a folder that may hold others, and for parts of days."""

    periods: Mapping[date, Period]

    def earlier_passes(self, job: Job) -> list[Path]:
        """Return the folders of the first passes that come before a job's day, whether or not this plan has them."""
        raise NotImplementedError


class LessDataError(QuakemillError):
    """Picking a day again would lose most of it."""


@lru_cache(maxsize=1)
def picker_of(inputs: ArchiveInputs, for_catalog: bool) -> "Picker":
    """Return one picker for all the days that a process picks, so that its models are loaded once."""
    from quakemill.archive.picking import Picker

    return Picker(inputs, for_catalog)


@lru_cache(maxsize=1)
def cataloguer_of(inputs: ArchiveInputs) -> "Cataloguer":
    from quakemill.archive.locating import Cataloguer

    return Cataloguer(inputs)


def _pick(context: Context, period: Period, for_catalog: bool) -> "Picked":
    from quakemill.archive.summaries import SUMMARY, PickingSummary

    inputs, day, folder = archive_of(context.plan, context.job), day_of_job(context.job), context.plan.path(context.job)
    inputs.require_paths()
    picked = picker_of(inputs, for_catalog).pick_day(day, [period])
    # An archive that drops its oldest files must not empty the days that were made from them.
    hours_before = PickingSummary.read(folder).hours if (folder / SUMMARY).is_file() else 0
    if picked.summary.hours < hours_before / 2 and inputs.given_picks is None:
        raise LessDataError(
            f"{day}: now gives {picked.summary.hours:.2f} of its {hours_before:.2f} sensor-hours, so its earlier "
            f"picks are kept. Restore its files, start on a later day, or delete {folder} to pick it as it is now."
        )
    return picked


def predict_day(context: Context) -> None:
    from quakemill.archive.predictions import with_events, write_picks

    table, summary = _pick(context, period_of(day_of_job(context.job)), for_catalog=False)
    table = with_events(table, summary, archive_of(context.plan, context.job).stations)
    for name in PREDICT_DAY.results:
        write_picks(table, context.out / name)
    summary.write(context.out)


def join_days(context: Context) -> None:
    from quakemill.archive.predictions import join_predictions

    plan = context.plan
    days = {plan.path(job): describe_outdated(plan, [job]) for job in context.needed("day")}
    join_predictions(days, archive_of(plan, context.job).days.fault_lines(), context.out)


def pick_day(context: Context) -> None:
    """Pick with some minutes on each side, so that an event that spans midnight has all of its picks."""
    from quakemill.archive.summaries import PICKS

    plan, day = context.plan, day_of_job(context.job)
    archive_of(plan, context.job).require_paths()
    cataloguer_of(archive_of(plan, context.job))  # it checks the stations
    start, end = plan.periods[day] if isinstance(plan, PartOfArchive) else period_of(day)
    table, summary = _pick(context, (start - MARGIN_S, end + MARGIN_S), for_catalog=True)
    table.to_parquet(context.out / PICKS, index=False)
    summary.model_copy(update={"period": (start, end)}).write(context.out)


def associate_day(context: Context) -> None:
    (picks,) = context.job.needs
    cataloguer_of(archive_of(context.plan, context.job)).associate_day(context.plan.path(picks), context.out)


def locate_day(context: Context) -> None:
    plan, (picks, first_pass, *earlier) = context.plan, map(context.plan.path, context.job.needs)
    if isinstance(plan, PartOfArchive):
        earlier = plan.earlier_passes(context.job)
    cataloguer_of(archive_of(plan, context.job)).locate_day(picks, first_pass, earlier, context.out)


def write_catalog(context: Context) -> None:
    from quakemill.archive import joining
    from quakemill.archive.day_results import DayResults

    plan, job = context.plan, context.job
    days = [DayResults(plan.path(events.needs[0]), plan.path(events)) for events in context.needed("day_events")]
    notes = [describe_outdated(plan, job.needs).rstrip(".")]
    limits = days[0].picking.period[0], days[-1].picking.period[1]
    inputs = archive_of(plan, job)
    joining.write_catalog(days, inputs, context.out, plan.path(job), notes, plan.code(job), limits).tell()


def _outdated_days(plan: Plan, job: Job) -> Choices:
    return {"outdated": Choice(describe_outdated(plan, job.needs))}


_WHY_ALWAYS = "the archive is outside DVC's cache. Without a `{}` section, it does nothing"
PREDICT_DAY = Step(
    rule="predict_day",
    about="Find the picks, magnitudes and events of one day of an archive.",
    topic="predict",
    kind="day",
    job="predict/{day}",
    folder="results/predictions/{day}",
    results=("picks.parquet", "picks.csv"),
    function=f"{__name__}:predict_day",
    stages=(Stage("predict", always=_WHY_ALWAYS.format("predict")),),
    resources=THREADS,
    settings=tuple(f"predict.{key}" for key in _PICKING),
    reads=reads.for_picking,
    loads=lambda *job: ["quakemill.archive.picking", "quakemill.archive.predictions", *reads.network_modules(*job)],
    versions_kept=2,
    runs_network=True,
)
JOIN_DAYS = Step(
    rule="join_days",
    about="Join the days' picks into one table.",
    topic="predict",
    kind="all_days",
    job="predict/all",
    folder="results/predictions/all",
    results=("days.csv",),
    function=f"{__name__}:join_days",
    stages=PREDICT_DAY.stages,
    needs=(PREDICT_DAY,),
    resources=LOCAL,
    more_settings=_outdated_days,
    reads=reads.unreadable_files,
    loads=lambda plan, job: ["quakemill.archive.predictions"],
    versions_kept=1,
    on_upgrade="redo",
)
PICK_DAY = replace(
    PREDICT_DAY,
    rule="pick_day",
    about="Pick one day of an archive, for its catalogue.",
    topic="catalog",
    kind="day_picks",
    job="catalog/picks/{day}",
    folder="results/catalog/picks/{day}",
    results=("picks.parquet",),
    function=f"{__name__}:pick_day",
    stages=(Stage("catalog", always=_WHY_ALWAYS.format("catalog")),),
    settings=tuple(f"catalog.{key}" for key in (*_PICKING, "time_scale")),
    loads=lambda *job: ["quakemill.archive.picking", *reads.network_modules(*job)],
)
ASSOCIATE_DAY = Step(
    rule="associate_day",
    about="Group one day's picks into events, and find wrong clocks and coordinates.",
    topic="catalog",
    kind="day_first_pass",
    job="catalog/associated/{day}",
    folder="results/catalog/associated/{day}",
    results=("events.parquet",),
    function=f"{__name__}:associate_day",
    stages=PICK_DAY.stages,
    needs=(PICK_DAY,),
    settings=tuple(f"catalog.{key}" for key in _LOCATING),
    reads=lambda *job: reads.records(*job) | reads.named_files(*job, "velocity", "calibration"),
    loads=lambda plan, job: ["quakemill.archive.locating"],
    versions_kept=1,
    on_upgrade="redo",
)
LOCATE_DAY = replace(
    ASSOCIATE_DAY,
    rule="locate_day",
    about="Locate and size one day's events, with the station terms that it and the days before it teach.",
    kind="day_events",
    job="catalog/events/{day}",
    folder="results/catalog/events/{day}",
    function=f"{__name__}:locate_day",
    needs=(PICK_DAY, ASSOCIATE_DAY),
)
WRITE_CATALOG = replace(
    JOIN_DAYS,
    rule="write_catalog",
    about="Join the days into tables, bulletins and a page.",
    topic="catalog",
    kind="catalog",
    job="catalog/all",
    folder=STUDY_CATALOG.as_posix(),
    results=("events.csv", "candidates.csv", "picks.csv", "health.csv", "catalog.xml", "catalog.html"),
    function=f"{__name__}:write_catalog",
    stages=PICK_DAY.stages,
    needs=(PICK_DAY, LOCATE_DAY),
    reads=lambda *job: (
        reads.unreadable_files(*job) | reads.named_files(*job, "compare", "picks") | reads.decisions(*job)
    ),
    loads=lambda plan, job: ["quakemill.archive.joining"],
)


class _ArchiveStudy(Study):
    trains_models = False

    def is_described(self, config: Config) -> bool:
        return self.settings(config) is not None

    def how_to_describe(self) -> str:
        return f"has no `{self.name}`. Add one with `waveforms`, `inventory`, `start` and `end`."


class Predicting(_ArchiveStudy):
    name = "predict"
    section = (PredictSection | None, None)
    steps = (PREDICT_DAY, JOIN_DAYS)

    def jobs(self, config: Config, entries: dict[str, Entry], prepared: Prepared) -> list[Job]:
        days = [self.job(PREDICT_DAY, [], day=str(day)) for day in self.settings(config).days()]
        return [*days, self.job(JOIN_DAYS, days)]


class Cataloguing(_ArchiveStudy):
    name = "catalog"
    section = (CatalogSection | None, None)
    steps = (PICK_DAY, ASSOCIATE_DAY, LOCATE_DAY, WRITE_CATALOG)

    def jobs(self, config: Config, entries: dict[str, Entry], prepared: Prepared) -> list[Job]:
        joined: list[Job] = []
        first_passes: list[Job] = []
        for day in map(str, self.settings(config).days()):
            picks = self.job(PICK_DAY, [], day=day)
            first = self.job(ASSOCIATE_DAY, [picks], day=day)
            joined += [picks, self.job(LOCATE_DAY, [picks, first, *first_passes[-EARLIER_DAYS:]], day=day)]
            first_passes.append(first)
        return [*joined[::2], *first_passes, *joined[1::2], self.job(WRITE_CATALOG, joined)]
