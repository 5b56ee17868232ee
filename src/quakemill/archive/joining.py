"""All days in one set of files, written a day at a time."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from quakemill.archive.day_results import DayResults, tables_by_day
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.page import RESIDUAL_EDGES_S, Page
from quakemill.catalog import hypodd
from quakemill.catalog.comparison import compare, summarise
from quakemill.catalog.network_magnitudes import has_flag
from quakemill.catalog.origins import LOCATION_FLAGS
from quakemill.catalog.quakeml import quakeml_writer
from quakemill.catalog.region import site_of
from quakemill.catalog.sizing import Tables
from quakemill.errors import QuakemillError
from quakemill.files import open_for_writing, write_text
from quakemill.importing.events import read_events
from quakemill.inference.polarity import POLARITY_TYPES
from quakemill.log import grouped, log_remarks
from quakemill.tables.fields import as_times
from quakemill.tables.reader import append_csv, write_csv

logger = logging.getLogger(__name__)
_STREAMED = ("events.csv", "picks.csv", "amplitudes.csv", "hypodd.pha")
OUTPUTS = (*_STREAMED, "catalog.xml", "hypodd.sta", "days.csv", "comparison.csv", "catalog.html")
_DIGITS = 9


def read_bulletin_to_compare(inputs: ArchiveInputs) -> pd.DataFrame | None:
    return read_events(path).events if (path := inputs.path(inputs.options.compare)) else None


def write_catalog(
    days: Sequence[DayResults], inputs: ArchiveInputs, bulletin: pd.DataFrame | None, out: Path, notes: list[str]
) -> bool:
    """Write the catalogue of ``days`` into the empty folder ``out``, and tell the user ``notes`` and how it went.

    ``bulletin`` has events to compare with. Return True if every file, sensor and day could be processed.
    """
    faults = grouped(
        [*inputs.days.fault_lines(), *(fault for day in days for fault in (*day.picking.faults, day.fault))]
    )
    hours = sum(day.picking.hours for day in days)
    if not hours and inputs.given_picks is None:
        causes = faults[:10] or ["No ground motion lies in that time. Check the archive, the start and the end"]
        raise QuakemillError("nothing usable. " + "\n".join(f"{cause}." for cause in causes))
    notes = grouped(
        [*inputs.days.notes, *notes, *(note for day in days for note in (*day.picking.notes, *day.locating.notes))]
    )
    known = [sensors for day in days if (sensors := day.sensors()) is not None]
    sites = pd.concat(known).drop_duplicates("site").set_index("site").sort_index() if known else pd.DataFrame()
    by_day, residuals = _write_tables(days, sites, out)
    events = pd.concat([own.assign(day=number) for number, own in enumerate(by_day)], ignore_index=True)
    summary = pd.DataFrame(
        [day.picking.model_dump(include={"day", "sensors", "hours"}) for day in days],
        columns=["day", "sensors", "hours"],
    )
    summary["events"] = [len(own) for own in by_day]
    summary["faults"] = ["; ".join(grouped([*day.picking.faults, day.fault])) for day in days]
    write_csv(summary, out / "days.csv")
    comparison = None if bulletin is None else compare(events, _events_while_recording(bulletin, days, notes))
    if comparison is not None:
        write_csv(_round_for_csv(comparison), out / "comparison.csv", _DIGITS)
    write_text(out / "catalog.html", Page(inputs, days, events, sites, residuals, comparison, notes, faults).html())
    log_remarks(notes, faults)
    doubtful = has_flag(events["flags"], LOCATION_FLAGS).sum()
    logger.info(f"{len(events):,} events in {hours:,.1f} sensor-hours. {doubtful:,} have a flag on their location.")
    if comparison is not None:
        logger.info(
            "Of the bulletin's events, {found} are found and {missed} missed. {new} are new.".format(
                **summarise(comparison)
            )
        )
    return not faults


def _write_tables(
    days: Sequence[DayResults], sites: pd.DataFrame, out: Path
) -> tuple[list[pd.DataFrame], dict[tuple[str, str], np.ndarray]]:
    """Write the files that grow by a day at a time. Return each day's events, and residuals by site and phase."""
    labels = hypodd.station_labels(list(sites.index))
    write_text(out / "hypodd.sta", "".join(hypodd.station_lines(sites, labels)))
    by_day: list[pd.DataFrame] = []
    residuals: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(len(RESIDUAL_EDGES_S) - 1, int))
    with ExitStack() as stack:
        files = {name: stack.enter_context(open_for_writing(out / name)) for name in _STREAMED}
        add_to_quakeml = stack.enter_context(quakeml_writer(out / "catalog.xml"))
        for tables in tables_by_day(days):
            _append(tables, files)
            events, picks, amplitudes = tables
            of_event = picks.groupby("event").indices, amplitudes.groupby("event").indices
            for number, event in enumerate(events.itertuples(), sum(map(len, by_day)) + 1):
                own = picks.iloc[of_event[0][event.event]]
                add_to_quakeml(event._asdict(), own, amplitudes.iloc[of_event[1].get(event.event, [])])
                files["hypodd.pha"].writelines(hypodd.phase_lines(event, number, own, labels))
            used = picks[picks["used"] == 1]
            for key, values in used["residual_s"].groupby([site_of(used["station"]), used["phase"]]):
                residuals[key] += np.histogram(values.clip(*RESIDUAL_EDGES_S[[0, -1]]), RESIDUAL_EDGES_S)[0]
            by_day.append(events)
    return by_day, dict(residuals)


def _append(tables: Tables, files: Mapping[str, TextIO]) -> None:
    picks = tables.picks.drop(columns=["p_time", "s_time", "detection", "distance_km"], errors="ignore")
    # A day whose model gave no polarities has no such columns, and all rows must fit one header.
    picks = picks.reindex(
        columns=["event", *picks.columns.drop(["event", *POLARITY_TYPES], errors="ignore"), *POLARITY_TYPES]
    )
    for name, table in zip(_STREAMED, (tables.events, picks, tables.amplitudes), strict=False):
        append_csv(_round_for_csv(table), files[name], _DIGITS)


def _round_for_csv(table: pd.DataFrame) -> pd.DataFrame:
    """Turn seconds into times, and round degrees to a metre and all else to three decimals."""
    numbers = table.select_dtypes(float)
    decimals = {name: 5 if name.endswith(("latitude", "longitude")) else 3 for name in numbers}
    times = {name: as_times(table[name]) for name in ("time", "bulletin_time") if name in numbers}
    return table.round(decimals).assign(**times)


def _events_while_recording(bulletin: pd.DataFrame, days: Sequence[DayResults], notes: list[str]) -> pd.DataFrame:
    inside = pd.Series(False, bulletin.index)
    for day in days:
        (start, end), data = day.picking.period, day.picking.data
        if data or day.locating.tried:
            first, last = data or (start, end)
            # An origin comes before its first arrival, and so may come before a file that was cut for it.
            inside |= bulletin["time"].between(max(start, first - 10), min(end, last), "left")
    if not inside.all():
        notes.append(f"{(~inside).sum()} of the bulletin's events lie outside the time with data, and are not compared")
    return bulletin[inside]
