"""All days in one set of files, written a day at a time."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from quakemill.catalog import hypodd
from quakemill.catalog.comparison import compare, summarise
from quakemill.catalog.network_magnitudes import has_flag
from quakemill.catalog.origins import LOCATION_FLAGS
from quakemill.catalog.quakeml import quakeml_writer
from quakemill.catalog.region import site_of
from quakemill.catalog.sizing import Tables
from quakemill.engine.outdated import describe_outdated
from quakemill.engine.runner import Context
from quakemill.errors import QuakemillError
from quakemill.files import atomic, write_text
from quakemill.importing.events import read_events
from quakemill.inference.polarity import POLARITY_TYPES
from quakemill.log import grouped, log_remarks
from quakemill.studies.catalog.days import Day, own_tables
from quakemill.studies.catalog.page import RESIDUAL_EDGES_S, Page
from quakemill.studies.catalog.request import Request
from quakemill.tables.fields import as_times
from quakemill.tables.reader import append_csv, write_csv

logger = logging.getLogger(__name__)
_STREAMED = ("events.csv", "picks.csv", "amplitudes.csv", "hypodd.pha")
OUTPUTS = (*_STREAMED, "catalog.xml", "hypodd.sta", "days.csv", "comparison.csv", "catalog.html")
_DIGITS = 9


def read_bulletin_to_compare(request: Request) -> pd.DataFrame | None:
    return read_events(path).events if (path := request.path(request.options.compare)) else None


def write_catalog(
    days: Sequence[Day], request: Request, bulletin: pd.DataFrame | None, out: Path, notes: list[str], faults: list[str]
) -> bool:
    """Also tells the user how it went, and says whether all could be processed."""
    faults = grouped([*faults, *(fault for day in days for fault in (*day.picked["faults"], day.fault))])
    hours = sum(day.picked["hours"] for day in days)
    if not hours and request.given_picks is None:
        causes = faults[:10] or ["No ground motion lies in that time. Check the archive, the start and the end"]
        raise QuakemillError("nothing usable. " + "\n".join(f"{cause}." for cause in causes))
    notes = grouped([*notes, *(note for day in days for note in (*day.picked["notes"], *day.located["notes"]))])
    known = [sensors for day in days if (sensors := day.sensors()) is not None]
    sites = pd.concat(known).drop_duplicates("site").set_index("site").sort_index() if known else pd.DataFrame()
    by_day, residuals = _write_tables(days, sites, out)
    events = pd.concat([own.assign(day=number) for number, own in enumerate(by_day)], ignore_index=True)
    summary = pd.DataFrame([{key: day.picked[key] for key in ("day", "sensors", "hours")} for day in days])
    summary["events"] = [len(own) for own in by_day]
    summary["faults"] = ["; ".join(grouped([*day.picked["faults"], day.fault])) for day in days]
    write_csv(summary, out / "days.csv")
    comparison = None if bulletin is None else compare(events, _while_recording(bulletin, days, notes))
    if comparison is None:
        (out / "comparison.csv").unlink(missing_ok=True)
    else:
        write_csv(_for_people(comparison), out / "comparison.csv", _DIGITS)
    write_text(out / "catalog.html", Page(request, days, events, sites, residuals, comparison, notes, faults).html())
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
    days: Sequence[Day], sites: pd.DataFrame, out: Path
) -> tuple[list[pd.DataFrame], dict[tuple[str, str], np.ndarray]]:
    """Gives each day's events, and a histogram of the residuals for each site and phase."""
    labels = hypodd.station_labels(list(sites.index))
    write_text(out / "hypodd.sta", "".join(hypodd.station_lines(sites, labels)))
    by_day: list[pd.DataFrame] = []
    residuals: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(len(RESIDUAL_EDGES_S) - 1, int))
    with ExitStack() as stack:
        temporary = {name: stack.enter_context(atomic(out / name)) for name in (*_STREAMED, "catalog.xml")}
        files = {
            name: stack.enter_context(temporary[name].open("w", encoding="utf-8", newline="")) for name in _STREAMED
        }
        add_to_quakeml = stack.enter_context(quakeml_writer(temporary["catalog.xml"]))
        for tables in own_tables(days):
            _append(tables, files)
            events, picks, amplitudes = tables
            of_event = picks.groupby("event").indices, amplitudes.groupby("event").indices
            for number, event in enumerate(events.itertuples(), sum(map(len, by_day)) + 1):
                own = picks.iloc[of_event[0][event.event]]
                add_to_quakeml(event, own, amplitudes.iloc[of_event[1].get(event.event, [])])
                files["hypodd.pha"].writelines(hypodd.phase_lines(event, number, own, labels))
            used = picks[picks["used"] == 1]
            for key, values in used["residual_s"].groupby([site_of(used["station"]), used["phase"]]):
                residuals[key] += np.histogram(values.clip(*RESIDUAL_EDGES_S[[0, -1]]), RESIDUAL_EDGES_S)[0]
            by_day.append(events)
    return by_day, dict(residuals)


def _append(tables: Tables, files: Mapping[str, TextIO]) -> None:
    picks = tables.picks.drop(columns=["p_time", "s_time", "detection", "distance_km"], errors="ignore")
    # Days that were picked before an upgrade may have no polarities, and all rows must fit one header.
    picks = picks.reindex(
        columns=["event", *picks.columns.drop(["event", *POLARITY_TYPES], errors="ignore"), *POLARITY_TYPES]
    )
    for name, table in zip(_STREAMED, (tables.events, picks, tables.amplitudes), strict=False):
        append_csv(_for_people(table), files[name], _DIGITS)


def _for_people(table: pd.DataFrame) -> pd.DataFrame:
    """Times as text, degrees to a metre, and all else to three decimals."""
    numbers = table.select_dtypes(float)
    decimals = {name: 5 if name.endswith(("latitude", "longitude")) else 3 for name in numbers}
    times = {name: as_times(table[name]) for name in ("time", "bulletin_time") if name in numbers}
    return table.round(decimals).assign(**times)


def _while_recording(bulletin: pd.DataFrame, days: Sequence[Day], notes: list[str]) -> pd.DataFrame:
    inside = pd.Series(False, bulletin.index)
    for day in days:
        (start, end), data = day.picked["period"], day.picked["data"]
        if data or day.located["tried"]:
            first, last = data or (start, end)
            # An origin comes before its first arrival, and so may come before a file that was cut for it.
            inside |= bulletin["time"].between(max(start, first - 10), min(end, last), "left")
    if not inside.all():
        notes.append(f"{(~inside).sum()} of the bulletin's events lie outside the time with data, and are not compared")
    return bulletin[inside]


def job(context: Context) -> None:
    request, plan = Request.of_job(context), context.plan
    days = [Day(plan.path(events.needs[0]), plan.path(events)) for events in context.needed("day_events")]
    outdated = describe_outdated(plan, context.job.needs).rstrip(".")
    write_catalog(days, request, read_bulletin_to_compare(request), context.out, [outdated], [])
