"""One day's picks."""

from datetime import date
from pathlib import Path

from quakemill.config.schema import inventory_roles
from quakemill.engine.runner import Context
from quakemill.errors import QuakemillError
from quakemill.files import write_json
from quakemill.log import log_remarks
from quakemill.steps.inputs import local_model_folder
from quakemill.steps.picks import find_picks, make_monitor, write_picks
from quakemill.studies.daily.archive_days import period_of
from quakemill.studies.daily.inputs import archive_days, models_of
from quakemill.studies.daily.settings import PICKS, SUMMARY, Prediction
from quakemill.waveforms.archive import Archive
from quakemill.waveforms.renaming import Renaming


def day(context: Context) -> None:
    plan, today = context.plan, date.fromisoformat(context.job.wildcards["day"])
    settings: Prediction = context.settings
    if not (top := plan.root / Path(settings.waveforms).expanduser()).exists():
        raise QuakemillError(f"{top}: not found. Check `predict.waveforms` in params.yaml.")
    thresholds = settings.thresholds()
    inventory = [plan.root / Path(given).expanduser() for given in inventory_roles(settings.inventory).values()]
    archive = Archive(
        archive_days(plan, settings.waveforms).files(today), named=False, renaming=Renaming(settings.rename)
    )
    models = {role: str(local_model_folder(name, plan.root) or name) for role, name in models_of(settings).items()}
    monitor = make_monitor(archive, models["model"], inventory, None, models.get("picker"), settings.unit, thresholds)
    monitor.periods = [period_of(today)]
    table, notes = find_picks(monitor)
    for name in (PICKS, "picks.csv"):
        write_picks(table, context.out / name, monitor.model.card.architecture)
    log_remarks(notes, monitor.faults())
    summary = {"day": str(today), "sensors": len(monitor.seconds), "hours": monitor.seconds.total() / 3600}
    write_json(context.out / SUMMARY, summary | {"picks": len(table), "faults": monitor.faults()})
