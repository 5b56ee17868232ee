"""A day's tables with what people decided laid over them."""

import shutil
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.archive.day_results import DayResults
from quakemill.archive.days import MARGIN_S, Period, day_of
from quakemill.archive.earlier_days import read_tables, write_tables
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.reviewed_event import Instruments, ReviewedDay
from quakemill.catalog.sensors import sensors_of, with_places
from quakemill.catalog.sizing import SCALE_DOUBTS, Tables
from quakemill.catalog.solutions import CANDIDATE_FLAGS, NOT_LOCATED, PATH_COLUMNS
from quakemill.decisions.format import ACCEPTED, REJECTED, Review
from quakemill.decisions.log import Decisions, History
from quakemill.decisions.picks import as_table
from quakemill.errors import QuakemillError
from quakemill.files import new_folder
from quakemill.layout import PRIVATE
from quakemill.tables.fields import seconds

REVIEW_COLUMNS = ["review", "reviewer", "reviewed_at", "comment"]
_SAID_OF_PICKS = ["mode", "who", "polarity", "up_probability"]


def as_decided(solved: Tables, review: Review) -> Tables:
    """Return one event's tables under its id, with all that the person said of it and of its picks."""
    now = review.now
    row: dict[str, Any] = (
        solved.events.iloc[0].to_dict() if len(solved.events) else {"time": now.time, "flags": NOT_LOCATED}
    )
    flags = row["flags"].split()
    if now.status == ACCEPTED and NOT_LOCATED in flags:  # its stations have lost their coordinates since
        row, flags = dict(now.origin), now.origin.get("flags", "").split()
    doubts = [flag for flag in review.automatic.origin.get("flags", "").split() if flag in CANDIDATE_FLAGS]
    flags = [flag for flag in (*flags, *doubts) if now.status != ACCEPTED or flag not in CANDIDATE_FLAGS]
    if all(pd.isna(row.get(name)) for name in SCALE_DOUBTS) and "latitude" in row:
        # The archive has dropped these waveforms, so the sizes that the person saw are all that there is.
        row |= {name: value for name, value in now.origin.items() if name.startswith(tuple(SCALE_DOUBTS))}
    said = {
        "event": now.event,
        "flags": " ".join(dict.fromkeys(flags)),
        "type": now.type,
        "review": f"{now.status} as {now.reason}" if now.reason else now.status,
        "reviewer": now.who,
        "reviewed_at": now.when,
        "comment": " | ".join(comment.text for comment in now.comments),
    }
    by_key = {(pick.station, pick.phase, round(pick.time, 4)): pick for pick in now.picks}
    rows = zip(solved.picks["station"], solved.picks["phase"], seconds(solved.picks["time"]), strict=True)
    picks = pd.DataFrame(
        [by_key[*names, round(time, 4)].model_dump() for *names, time in rows], solved.picks.index, _SAID_OF_PICKS
    ).astype(dict.fromkeys(_SAID_OF_PICKS, "str") | {"up_probability": float})
    picks["polarity"] = picks["polarity"].replace("", None)
    events = pd.DataFrame([{name: np.nan if value is None else value for name, value in (row | said).items()}])
    return Tables(events, solved.picks.assign(event=now.event, **picks), solved.amplitudes.assign(event=now.event))


def is_rejected(events: pd.DataFrame) -> pd.Series:
    return events["review"].astype("str").str.startswith(REJECTED).astype(bool)


class Reviews:
    """Each belongs to the nearest of ``days``, so none is lost with its own. Those outside ``limits`` are left out."""

    def __init__(self, inputs: ArchiveInputs, days: Sequence[date], limits: Period = (-np.inf, np.inf)) -> None:
        self._inputs, ordinals = inputs, np.array([day.toordinal() for day in days])
        self._all = {history.now.event: history for history in Decisions(inputs.home).reviewed()}
        self._own: dict[date, list[History]] = defaultdict(list)
        self._near: dict[date, list[History]] = defaultdict(list)
        for history in self._all.values():
            time = history.now.time
            if limits[0] <= time < limits[1]:
                self._own[days[np.abs(ordinals - day_of(time).toordinal()).argmin()]].append(history)
            for day in {day_of(time - MARGIN_S), day_of(time + MARGIN_S)}:
                self._near[day].append(history)

    def state(self, day: date, events: Collection[str]) -> list[object]:
        """Return what changes with any decision that bears on the day, or on ``events``."""
        groups = self._own[day], self._near[day], [self._all[name] for name in events if name in self._all]
        return [sorted((one.now.event, one.now.when) for one in group) for group in groups]

    def read(self, event: str) -> Review | None:
        return self._all[event].review() if event in self._all else None

    def sensors(self) -> list[pd.DataFrame]:
        """Return the places of the reviewed picks' sensors, on which the model may never have picked."""
        picks = {pick.station: pick for own in self._own.values() for one in own for pick in one.done[-1].read().picks}
        return [sensors_of(with_places(as_table(list(picks.values())), self._inputs.stations)[0])] if picks else []

    def picks_of(self, event: str, results: DayResults, name_in_day: str | None) -> pd.DataFrame:
        """Return the picks of a day, with those of one of its reviewed events under that event's id."""
        context, review = ReviewedDay(self._instruments, results), self._all[event].review()
        replaced, others = context.replaced_by(review, name_in_day), context.automatic.picks
        solved = self._solved(context, review, replaced, set())
        return pd.concat([solved.picks.assign(event=event), others[~others["event"].isin(replaced)]], ignore_index=True)

    @cached_property
    def _instruments(self) -> Instruments:
        return Instruments(self._inputs)

    def lay_over(self, results: DayResults, tables: Tables, names_in_day: Mapping[str, str]) -> Tables:
        """Return a day's ``tables``, which have their ids, with the reviewed events in the place of the automatic."""
        day, gone = results.picking.day, names_in_day.keys() & self._all.keys()
        if not (gone or self._own[day] or self._near[day]):
            return tables
        context, reviewed, used = ReviewedDay(self._instruments, results), [], set[Path]()
        for history in dict.fromkeys([*self._own[day], *self._near[day]]):
            review = history.review()
            replaced = context.replaced_by(review, names_in_day.get(review.now.event))
            gone |= {event for event, name in names_in_day.items() if name in replaced}
            if history in self._own[day]:
                reviewed.append(as_decided(self._solved(context, review, replaced, used), review))
        for stale in set(self._folder(day).glob("*")) - used:
            shutil.rmtree(stale, ignore_errors=True)
        return _joined(tables, gone, reviewed, results)

    def _folder(self, day: date) -> Path:
        return self._inputs.home / PRIVATE / "reviewed" / str(day)

    def _solved(self, context: ReviewedDay, review: Review, replaced: set[str], used: set[Path]) -> Tables:
        """A new solution is kept, or each further decision on a day would read the waveforms of all before it."""
        if automatic := context.unchanged(review.now.picks, replaced):
            return automatic
        used.add(folder := self._folder(context.results.picking.day) / context.key(review.now.picks, replaced))
        with suppress(OSError, ValueError):
            return read_tables(folder)
        solved = context.solve(review.now.picks, replaced)
        with suppress(OSError, QuakemillError), new_folder(folder) as staging:
            write_tables(solved, staging)
        return solved


def _joined(automatic: Tables, gone: Collection[str], reviewed: list[Tables], results: DayResults) -> Tables:
    """The picks that an event has lost become loose ones. A rejected event keeps its row, and loses all."""
    kept = [
        one if not is_rejected(one.events).any() else Tables(one.events, one.picks[:0], one.amplitudes[:0])
        for one in reviewed
    ]
    picks, is_freed = automatic.picks.copy(), automatic.picks["event"].isin(gone)
    picks.loc[is_freed, picks.columns.intersection(PATH_COLUMNS)] = np.nan
    picks.loc[is_freed, "event"] = ""
    keys = ["station", "phase", "time"]
    taken = pd.concat([picks[keys][:0], *(one.picks[keys] for one in kept)])
    is_taken = pd.MultiIndex.from_frame(picks[keys]).isin(pd.MultiIndex.from_frame(taken))
    others = (
        automatic.events[~automatic.events["event"].isin(gone)],
        picks[~((picks["event"] == "") & (is_taken | results.is_weak(picks)))],
        automatic.amplitudes[~automatic.amplitudes["event"].isin(gone)],
    )
    tables = (pd.concat(parts, ignore_index=True) for parts in zip(others, *kept, strict=True))
    return Tables(*(table.sort_values("time", kind="stable", ignore_index=True) for table in tables))
