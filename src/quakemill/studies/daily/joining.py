"""The picks of all days, in one table."""

import logging

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from quakemill.engine.outdated import describe_outdated
from quakemill.engine.runner import Context
from quakemill.errors import QuakemillError
from quakemill.files import read_json
from quakemill.studies.daily.settings import PICKS, SUMMARY
from quakemill.tables.reader import write_csv

logger = logging.getLogger(__name__)


def all_days(context: Context) -> None:
    """A day at a time, so that a year never has to fit in memory."""
    folders = [context.plan.path(job) for job in context.needed("day")]
    days = pd.DataFrame([read_json(folder / SUMMARY) for folder in folders])
    if not days["hours"].any():
        raise QuakemillError(
            f"params.yaml: no usable data lies between `predict.start` and `predict.end`. "
            f"{' '.join(days['faults'].sum()[:3])} Check the dates and `predict.waveforms`."
        )
    schema = pa.unify_schemas([pq.read_schema(folder / PICKS) for folder in folders], promote_options="permissive")
    with pq.ParquetWriter(context.out / PICKS, schema.remove_metadata()) as writer:
        for table in (pq.read_table(folder / PICKS) for folder in folders):
            columns = [
                table[f.name].cast(f.type) if f.name in table.column_names else pa.nulls(len(table), f.type)
                for f in schema
            ]
            writer.write_table(pa.table(columns, schema=writer.schema))
    outdated = [describe_outdated(context.plan, [job]) for job in context.needed("day")]
    write_csv(days.assign(faults=days["faults"].map("; ".join), outdated=outdated), context.out / "days.csv")
    logger.info(
        f"{context.job.folder / PICKS}: {days['picks'].sum():,} picks from {days['hours'].sum():,.1f} sensor-hours."
    )
    for what, count in (("have no data", (days["hours"] == 0).sum()), ("had faults", days["faults"].map(bool).sum())):
        if count:
            logger.warning(f"{count} of {len(days)} days {what}. days.csv lists them.")
