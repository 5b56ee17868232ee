"""`snakemake catalog`: from an archive to located events, with a job for each day's picks and one for its events."""

from collections.abc import Callable

from quakemill.config.entries import Entry
from quakemill.config.schema import Config
from quakemill.engine.plan import Plan
from quakemill.engine.step import Input, Job, Stage, Step
from quakemill.engine.study import Prepared, Study
from quakemill.steps import declared
from quakemill.steps.inputs import file_input
from quakemill.studies.catalog.settings import LOCATING_FILES, LOCATING_VALUES, Catalog
from quakemill.studies.daily import inputs


def _files(*keys: str) -> Callable[[Plan, Job], dict[str, Input]]:
    def read(plan: Plan, job: Job) -> dict[str, Input]:
        return {key: file_input(given, plan.root) for key in keys if (given := getattr(plan.section(job), key))}

    return read


def _keys(*names: str) -> tuple[str, ...]:
    return tuple(f"catalog.{name}" for name in names)


_STAGE = Stage("catalog", always="the archive is outside DVC's cache. Without a `catalog` section, it does nothing")
PICKS = Step(
    rule="pick_day",
    about="The picks of one day of an archive, for its catalogue.",
    kind="day_picks",
    job="catalog/picks/{day}",
    folder="results/catalog/picks/{day}",
    function=f"{__name__}.picking:job",
    stages=(_STAGE,),
    resources=declared.THREADS,
    settings=_keys("rename", "unit", "p_threshold", "s_threshold"),
    reads=lambda plan, job: inputs.day_inputs(plan, job) | _files("picks")(plan, job),
    loads=inputs.network_modules,
    runs_network=True,
)
EVENTS = Step(
    rule="locate_day",
    about="Associate, locate and size one day's events.",
    kind="day_events",
    job="catalog/events/{day}",
    folder="results/catalog/events/{day}",
    function=f"{__name__}.locating:job",
    stages=(_STAGE,),
    needs=(PICKS,),
    settings=_keys("rename", "unit", *LOCATING_VALUES),
    reads=lambda plan, job: inputs.record_inputs(plan, job) | _files(*LOCATING_FILES)(plan, job),
    on_upgrade="redo",
)
ALL_DAYS = Step(
    rule="write_catalog",
    about="Join the days into tables, bulletins and a page.",
    kind="catalog",
    job="catalog/all",
    folder="results/catalog/all",
    function=f"{__name__}.joining:job",
    stages=(_STAGE,),
    needs=(PICKS, EVENTS),
    resources=declared.LOCAL,
    reads=_files("compare"),
    more_settings=inputs.outdated_days,
    on_upgrade="redo",
)


class Cataloguing(Study):
    name = "catalog"
    section = (Catalog | None, None)
    steps = (PICKS, EVENTS, ALL_DAYS)
    trains_models = False

    def is_described(self, config: Config) -> bool:
        return self.settings(config) is not None

    def how_to_describe(self) -> str:
        return "has no `catalog`. Add one with `waveforms`, `inventory`, `start` and `end`."

    def jobs(self, config: Config, entries: dict[str, Entry], prepared: Prepared) -> list[Job]:
        jobs = []
        for day in map(str, self.settings(config).days()):
            picks = self.job(PICKS, [], day=day)
            jobs += [picks, self.job(EVENTS, [picks], day=day)]
        return [*jobs, self.job(ALL_DAYS, jobs)]


STUDY = Cataloguing()
