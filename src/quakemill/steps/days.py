"""`snakemake predict`: a job for each day of an archive, and one that joins them."""

import sys
from datetime import UTC, date, datetime, time
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from quakemill.data.tables import write_csv
from quakemill.errors import QuakemillError
from quakemill.files import read_json, write_json
from quakemill.steps.runner import Context

_PICKS, _SUMMARY, _DAY_S = "picks.parquet", "summary.json", 86_400


def day(context: Context) -> None:
    from quakemill.steps.predict import find_picks, make_monitor, write_picks
    from quakemill.waveforms.archive import Archive

    plan, settings, today = context.plan, context.plan.config.predict, date.fromisoformat(context.job.folder.name)
    assert settings
    if not (top := plan.root / Path(settings.waveforms).expanduser()).exists():
        raise QuakemillError(f"{top}: not found. Check `predict.waveforms` in params.yaml.")
    thresholds = {phase: value for phase, value in (("P", settings.p_threshold), ("S", settings.s_threshold)) if value}
    inventory = plan.root / Path(settings.inventory).expanduser() if settings.inventory else None
    archive = Archive(plan.archive_days.files(today), named=False)
    monitor = make_monitor(archive, settings.model, inventory, None, settings.picker, settings.unit, thresholds)
    start = datetime.combine(today, time(), UTC).timestamp()
    monitor.period = start, start + _DAY_S
    table, notes = find_picks(monitor)
    for name in (_PICKS, "picks.csv"):
        write_picks(table, context.out / name, monitor.model.card.architecture)
    for kind, messages in (("Note", notes), ("Error", monitor.faults())):
        for message in messages:
            print(f"{kind}: {message}.", file=sys.stderr)
    summary = {"day": str(today), "sensors": len(monitor.seconds), "hours": monitor.seconds.total() / 3600}
    write_json(context.out / _SUMMARY, summary | {"picks": len(table), "faults": monitor.faults()})


def all_days(context: Context) -> None:
    """A day at a time, so that a year never has to fit in memory."""
    folders = [context.plan.path(job) for job in context.needed("day")]
    days = pd.DataFrame([read_json(folder / _SUMMARY) for folder in folders])
    if not days["hours"].any():
        raise QuakemillError(
            f"params.yaml: no usable data lies between `predict.start` and `predict.end`. "
            f"{' '.join(days['faults'].sum()[:3])} Check the dates and `predict.waveforms`."
        )
    schema = pa.unify_schemas([pq.read_schema(folder / _PICKS) for folder in folders], promote_options="permissive")
    with pq.ParquetWriter(context.out / _PICKS, schema.remove_metadata()) as writer:
        for table in (pq.read_table(folder / _PICKS) for folder in folders):
            columns = [
                table[f.name].cast(f.type) if f.name in table.column_names else pa.nulls(len(table), f.type)
                for f in schema
            ]
            writer.write_table(pa.table(columns, schema=writer.schema))
    write_csv(days.assign(faults=days["faults"].map("; ".join)), context.out / "days.csv")
    print(f"{context.job.folder / _PICKS}: {days['picks'].sum():,} picks from {days['hours'].sum():,.1f} sensor-hours.")
    for what, count in (("have no data", (days["hours"] == 0).sum()), ("had faults", days["faults"].map(bool).sum())):
        if count:
            print(f"Warning: {count} of {len(days)} days {what}. days.csv lists them.", file=sys.stderr)
