"""The results of `predict`: picks with preliminary events, in a file, and those of many days in one table."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from quakemill.archive.summaries import PICKS, PickingSummary
from quakemill.catalog.formats import quakeml
from quakemill.catalog.health import describe
from quakemill.catalog.network_magnitudes import with_network_magnitudes
from quakemill.catalog.origins import locate_events
from quakemill.catalog.sensors import PLACE_COLUMNS
from quakemill.catalog.setup import Setup
from quakemill.catalog.sizing import flag_far_stations
from quakemill.catalog.solutions import PATH_COLUMNS
from quakemill.catalog.travel_times import Layers
from quakemill.errors import QuakemillError
from quakemill.files import atomic, open_for_writing
from quakemill.inference.classes import with_event_classes
from quakemill.log import grouped, log_remarks
from quakemill.tables.fields import as_times, seconds
from quakemill.tables.reader import write_csv
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.matching import channels_of
from quakemill.waveforms.stations import Stations

logger = logging.getLogger(__name__)
_HALF_SPACE = Layers((0,), (6.0,), (3.45,))


def with_events(table: pd.DataFrame, summary: PickingSummary, stations: Stations) -> pd.DataFrame:
    """Return the picks with their event's columns beside them, and tell the user how the work went."""
    notes = list(summary.notes)
    if (named := table["event"] != "").any() and not named.all():
        notes.append(f"{(~named).sum()} picks name no event. They are not associated, since the others do")
    elif stations.epochs and not named.any():
        table = _with_origins(table, summary, stations, notes)
    if strange := table["flags"].str.contains("(?<!may_be)_out_of_range").sum():
        notes.append(f"{strange} magnitudes are far from what the model was trained on, and are flagged out_of_range")
    log_remarks(notes, summary.faults)
    table = with_network_magnitudes(table)
    return with_event_classes(table) if "class" in table else table


def _with_origins(table: pd.DataFrame, summary: PickingSummary, stations: Stations, notes: list[str]) -> pd.DataFrame:
    """Associate the picks and locate them in a uniform half-space. What was done is added to ``notes``."""
    located = locate_events(table[table["flags"] != "no_data"], stations, Setup(_HALF_SPACE))
    notes += grouped(located.notes) + [describe(*fault[:3]) for fault in located.faults]
    if not located.was_tried:
        return table
    placed = flag_far_stations(located.picks, summary.card).drop(columns=["site", *PLACE_COLUMNS, *PATH_COLUMNS])
    table = pd.concat([placed, table.drop(placed.index)]).sort_index()
    table["event"] = table.pop("event")
    events = located.events.set_index("event")[["time", "latitude", "longitude", "depth_km", "flags"]]
    events = events.assign(time=as_times(events["time"])).add_prefix("event_")
    notes.append(f"{len(events)} events were associated")
    if at_edge := events["event_flags"].str.contains("edge_of_search").sum():
        notes.append(
            f"{at_edge} of them are flagged edge_of_search. {located.limits}. `quakemill catalog` can look further"
        )
    return table.join(events, on="event").fillna({"event_flags": ""})


def write_picks(table: pd.DataFrame, out: Path, model: str = "", waveforms: Waveforms | None = None) -> None:
    """Write a table of `with_events` as CSV, Parquet or QuakeML, which names ``model`` and the channels."""
    if out.suffix.lower() == ".csv":
        write_csv(table.assign(**table.select_dtypes(float).round(3)), out)
        return
    with atomic(out) as temporary:
        if out.suffix.lower() == ".parquet":
            table.to_parquet(temporary, index=False)
            return
        table = table.assign(time=seconds(table["time"]), channel=channels_of(table, waveforms or Waveforms()))
        with open_for_writing(temporary) as file:
            file.write(quakeml.START)
            file.writelines(quakeml.event_xml(event, picks.to_dict("records"), []) for event, picks in _events(table))
            file.write(quakeml.end(f"Quakemill {model}"))


def _events(table: pd.DataFrame) -> Iterator[tuple[Mapping[str, object], pd.DataFrame]]:
    """Yield each event with its picks. A P pick of no event, with the S that follows it, is an event without a name."""
    loose = table["event"] == ""
    ordinal = table["phase"].isin(["P", "onset"])[loose].groupby(table["station"]).cumsum().astype("str")
    groups = table["event"].mask(loose, "\0" + table["station"] + "/" + ordinal)
    events = table.filter(regex="^event").rename(columns=lambda name: name.removeprefix("event_"))
    events = events.rename(columns={"sites": "magnitude_sites"})
    if "time" in events:
        events["time"] = seconds(events["time"])
    for _, picks in table.groupby(groups, sort=False):
        yield events.loc[picks.index[0]].to_dict(), picks


def join_predictions(days: Mapping[Path, str], unreadable: list[str], out: Path) -> None:
    """Write the picks of all days into the folder ``out``, a day at a time, so that a year need not fit in memory.

    ``days`` has each day's folder, and what an upgrade has changed since. ``unreadable`` names files of no known day.
    """
    rows = [
        PickingSummary.read(folder).model_dump(include={"day", "sensors", "hours", "faults"})
        | {"picks": pq.read_metadata(folder / PICKS).num_rows, "outdated": outdated}
        for folder, outdated in days.items()
    ]
    table = pd.DataFrame(rows, columns=["day", "sensors", "hours", "picks", "faults", "outdated"])
    table["faults"] = ["; ".join(dict.fromkeys([*own, *unreadable])) for own in table["faults"]]
    if not table["hours"].any():
        raise QuakemillError(
            f"params.yaml: no usable data lies between `predict.start` and `predict.end`. "
            f"{table['faults'].max()[:500]} Check the dates and `predict.waveforms`."
        )
    schema = pa.unify_schemas([pq.read_schema(folder / PICKS) for folder in days], promote_options="permissive")
    with pq.ParquetWriter(out / PICKS, schema.remove_metadata()) as writer:
        for picks in (pq.read_table(folder / PICKS) for folder in days):
            columns = [
                picks[f.name].cast(f.type) if f.name in picks.column_names else pa.nulls(len(picks), f.type)
                for f in schema
            ]
            writer.write_table(pa.table(columns, schema=writer.schema))
    write_csv(table, out / "days.csv")
    logger.info(f"{table['picks'].sum():,} picks from {table['hours'].sum():,.1f} sensor-hours.")
    for what, days_so in (("have no data", table["hours"] == 0), ("had faults", table["faults"] != "")):
        if days_so.any():
            logger.warning(f"{days_so.sum()} of {len(table)} days {what}. days.csv lists them.")
