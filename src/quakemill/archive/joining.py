"""All days in one set of files."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.archive.day_parts import CSV_DIGITS, FILES, RESIDUAL_EDGES_S, DayPart, DayParts, is_listed, round_for_csv
from quakemill.archive.day_results import DayResults
from quakemill.archive.days import Period
from quakemill.archive.folder import Outcome
from quakemill.archive.health import health_by_day, health_by_station, warnings_on
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.page import Page
from quakemill.archive.reviews import REVIEW_COLUMNS, Reviews, is_rejected
from quakemill.catalog.comparison import WITHIN_KM, WITHIN_S, compare, summarise
from quakemill.catalog.formats import hypodd, nonlinloc, quakeml, station_labels
from quakemill.catalog.health import COORDINATES
from quakemill.catalog.network_magnitudes import has_flag
from quakemill.catalog.sensors import without_move
from quakemill.catalog.solutions import LOCATION_FLAGS, is_candidate
from quakemill.decisions.format import ACCEPTED
from quakemill.errors import QuakemillError
from quakemill.files import open_for_writing, write_text
from quakemill.importing.events import read_events
from quakemill.log import grouped
from quakemill.tables.reader import write_csv

_TEXT_COLUMNS = ("event", "flags", "type", "name_in_day", "bulletin_magnitude_type", *REVIEW_COLUMNS)


def read_bulletin_to_compare(inputs: ArchiveInputs) -> pd.DataFrame | None:
    return read_events(path).events if (path := inputs.path(inputs.options.compare)) else None


def write_catalog(
    days: Sequence[DayResults],
    inputs: ArchiveInputs,
    out: Path,
    replaced: Path,
    notes: list[str],
    code: str,
    limits: Period = (-np.inf, np.inf),
) -> Outcome:
    """Write the catalogue of ``days`` into the empty folder ``out``, which is to take the place of ``replaced``.

    ``notes`` are for the user, and ``code`` is a digest of this module's. Reviewed events outside ``limits`` are
    left out.
    """
    faults = grouped(
        [*inputs.days.fault_lines(), *(fault for day in days for fault in (*day.picking.faults, day.fault))]
    )
    hours = sum(day.picking.hours for day in days)
    if not hours and inputs.given_picks is None:
        causes = faults[:10] or ["No ground motion lies in that time. Check the archive, the start and the end"]
        raise QuakemillError("nothing usable. " + "\n".join(f"{cause}." for cause in causes))
    of_days = (note for day in days for note in (*day.picking.notes, *day.locating.notes))
    notes, time_scale = grouped([*inputs.days.notes, *notes, *of_days]), inputs.options.time_scale
    known = [sensors for day in days if (sensors := day.sensors()) is not None]
    reviews = Reviews(inputs, [day.picking.day for day in days], limits)
    known += reviews.sensors()
    sites = pd.concat(known).drop_duplicates("site").set_index("site").sort_index() if known else pd.DataFrame()
    labels = station_labels(list(sites.index))
    write_text(out / "hypodd.sta", "".join(hypodd.station_lines(sites, labels)))
    write_text(out / "nonlinloc.sta", "".join(nonlinloc.station_lines(sites, labels)))
    writer = DayParts(inputs, labels, (days[0].picking.period[0], days[-1].picking.period[1]), reviews, code)
    writer.ids.take_over(replaced)
    parts = _write_parts(days, writer, out)
    found = _events_of(parts)
    events, candidates = found[is_listed(found)], found[is_candidate(found) & ~is_rejected(found)]
    write_csv(_days_table(days, events, candidates), out / "days.csv")
    by_day = health_by_day(days, [day.health() for day in days], inputs.stations)
    by_station = health_by_station(by_day)
    write_csv(by_station.round(3), out / "health.csv", CSV_DIGITS)
    write_csv(by_day.round(3), out / "health_by_day.csv", CSV_DIGITS)
    comparison, doubtful = None, has_flag(events["flags"], LOCATION_FLAGS).sum()
    summary = [f"{len(events):,} events in {hours:,.1f} sensor-hours. {doubtful:,} have a flag on their location."]
    if len(candidates):
        summary.append(f"{len(candidates):,} more may be chance or distant, and are in candidates.csv.")
    if found["review"].notna().any():
        accepted, rejected = (found["review"] == ACCEPTED).sum(), is_rejected(found).sum()
        summary.append(
            f"Reviews have accepted {accepted:,} events, and rejected {rejected:,}, which are in rejected.csv."
        )
    if (bulletin := read_bulletin_to_compare(inputs)) is not None:
        comparison = compare(
            events,
            _events_while_recording(bulletin, days, inputs, notes),
            WITHIN_S / time_scale,
            WITHIN_KM / time_scale,
            candidates.dropna(subset="latitude"),
        )
        write_csv(round_for_csv(comparison, time_scale), out / "comparison.csv", CSV_DIGITS)
        counts = summarise(comparison)
        summary.append(
            "Of the bulletin's events, {found} are found and {missed} missed. {new} are new.".format(**counts)
        )
        if counts["candidates"]:
            summary.append(f"{counts['candidates']:,} of the missed ones are among the candidates.")
    outcome = Outcome(notes=notes, faults=faults, broken=warnings_on(by_station, by_day), summary=summary)
    misplaced = by_station.loc[has_flag(by_station["flags"], [COORDINATES]), "station"]
    sites = sites[~sites.index.map(without_move).isin(misplaced)]
    page = Page(
        inputs,
        days,
        events,
        candidates,
        sites,
        _residuals(parts),
        by_day,
        comparison,
        outcome,
        reviews,
        int(is_rejected(found).sum()),
    )
    write_text(out / "catalog.html", page.html())
    return outcome


def _write_parts(days: Sequence[DayResults], writer: DayParts, out: Path) -> list[DayPart]:
    """Write the files that grow by a day at a time."""
    parts: list[DayPart] = []
    with ExitStack() as stack:
        files = {name: stack.enter_context(open_for_writing(out / name)).buffer for name in FILES}
        for name, text in writer.starts().items():
            files[name].write(text.encode())
        for number, day in enumerate(days):
            parts.append(writer.of(day, (days[number - 1], parts[-1]) if parts else None))
            parts[-1].copy(files)
        files["catalog.xml"].writelines([*_unlocated(writer, parts), quakeml.end().encode()])
    return parts


def _unlocated(writer: DayParts, parts: list[DayPart]) -> Iterator[bytes]:
    """Yield the events of a given bulletin that have no origin of ours, as they are."""
    if given := writer.inputs.given_events:
        events, located = given[0], {name for part in parts for name in part.events["event"]}
        is_outside = (events["time"] < writer.whole[0]) | (events["time"] >= writer.whole[1])
        yield from (given[1][name] + b"\n" for name in events.loc[~is_outside, "event"] if name not in located)


def _events_of(parts: list[DayPart]) -> pd.DataFrame:
    """Return all events and candidates, each with the number of its ``day``."""
    columns = {name: list(chain.from_iterable(part.events[name] for part in parts)) for name in parts[0].events}
    table = pd.DataFrame(columns).astype({name: "str" if name in _TEXT_COLUMNS else float for name in columns})
    return table.assign(day=np.repeat(range(len(parts)), [len(part.events["event"]) for part in parts]))


def _residuals(parts: list[DayPart]) -> dict[tuple[str, str], np.ndarray]:
    """Return a histogram for each site and phase."""
    bins: dict[tuple[str, str], list[int]] = defaultdict(list)
    for site, phase, own in (residuals for part in parts for residuals in part.residuals):
        bins[site, phase] += own
    return {key: np.bincount(own, minlength=len(RESIDUAL_EDGES_S) - 1) for key, own in bins.items()}


def _days_table(days: Sequence[DayResults], events: pd.DataFrame, candidates: pd.DataFrame) -> pd.DataFrame:
    rows = [(day.picking.day, day.picking.sensors, day.picking.hours) for day in days]
    return pd.DataFrame(rows, columns=["day", "sensors", "hours"]).assign(
        events=np.bincount(events["day"], minlength=len(days)),
        faults=["; ".join(grouped([*day.picking.faults, day.fault])) for day in days],
        candidates=np.bincount(candidates["day"], minlength=len(days)),
    )


def _events_while_recording(
    bulletin: pd.DataFrame, days: Sequence[DayResults], inputs: ArchiveInputs, notes: list[str]
) -> pd.DataFrame:
    inside = pd.Series(False, bulletin.index)
    for day in days:
        (start, end), data = day.picking.period, None if inputs.options.picks else day.picking.data
        if data or day.locating.tried:
            first, last = data or (start, end)
            # An origin comes before its first arrival, and so may come before a file that was cut for it.
            inside |= bulletin["time"].between(max(start, first - 10), min(end, last), "left")
    if not inside.all():
        notes.append(f"{(~inside).sum()} of the bulletin's events lie outside the time with data, and are not compared")
    return bulletin[inside]
