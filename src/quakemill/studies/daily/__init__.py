"""`snakemake predict`: a trained model over an archive, a job a day."""

from quakemill.config.entries import Entry
from quakemill.config.schema import Config
from quakemill.engine.step import Job, Stage, Step
from quakemill.engine.study import Prepared, Study
from quakemill.steps import declared
from quakemill.studies.daily import inputs
from quakemill.studies.daily.settings import Prediction

_STAGE = Stage("predict", always="the archive is outside DVC's cache. Without a `predict` section, it does nothing")
DAY = Step(
    rule="predict_day",
    about="Picks, magnitudes and events for one day of an archive.",
    kind="day",
    job="predict/{day}",
    folder="results/predictions/{day}",
    function=f"{__name__}.days:day",
    stages=(_STAGE,),
    resources=declared.THREADS,
    settings=("predict",),
    ignores=tuple(f"predict.{key}" for key in ("start", "end", "waveforms", "inventory", "model", "picker")),
    reads=inputs.day_inputs,
    loads=inputs.network_modules,
    runs_network=True,
)
ALL_DAYS = Step(
    rule="join_days",
    about="Join the days into one table.",
    kind="all_days",
    job="predict/all",
    folder="results/predictions/all",
    function=f"{__name__}.joining:all_days",
    stages=(_STAGE,),
    needs=(DAY,),
    resources=declared.LOCAL,
    more_settings=inputs.outdated_days,
    on_upgrade="redo",
)


class Daily(Study):
    name = "predict"
    section = (Prediction | None, None)
    steps = (DAY, ALL_DAYS)
    trains_models = False

    def is_described(self, config: Config) -> bool:
        return self.settings(config) is not None

    def how_to_describe(self) -> str:
        return "has no `predict`. Add one with `waveforms`, `start` and `end`."

    def jobs(self, config: Config, entries: dict[str, Entry], prepared: Prepared) -> list[Job]:
        jobs = [self.job(DAY, [], day=str(day)) for day in self.settings(config).days()]
        return [*jobs, self.job(ALL_DAYS, jobs)]


STUDY = Daily()
