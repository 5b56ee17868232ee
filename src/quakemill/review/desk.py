"""One event as it stands, and a decision on it."""

from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from quakemill.archive.days import MARGIN_S, day_of
from quakemill.archive.event_ids import EventIds
from quakemill.archive.reviewed_event import Instruments, ReviewedDay
from quakemill.archive.reviews import REVIEW_COLUMNS, as_decided
from quakemill.catalog.location import UNKNOWNS
from quakemill.catalog.region import FEWEST_SITES
from quakemill.catalog.sizing import Tables
from quakemill.decisions import changes
from quakemill.decisions.format import ACCEPTED, FORMAT, Decision, Heading, Neighbour, Pick, Review
from quakemill.decisions.log import Decisions, History, now
from quakemill.decisions.picks import from_table
from quakemill.errors import QuakemillError
from quakemill.files import digest
from quakemill.review.catalogue import Catalogue
from quakemill.review.event_list import EventList
from quakemill.tables.events import unused_name
from quakemill.tables.fields import as_times, seconds

_KEPT_DAYS, _KEPT_SOLUTIONS, _MOST_NEIGHBOURS, _MOST_PICKS = 4, 32, 50, 2000
_RECORDS_S = (-15, 120)  # after an origin, within which its records lie
_FARTHEST_PICK_S = 600  # from an event's time


class ConflictError(QuakemillError):
    """The event is no longer as the person saw it."""


@dataclass
class Shown:
    review: Review
    day: ReviewedDay
    replaced: set[str]  # of the day's own events
    tables: Tables
    history: History

    @property
    def version(self) -> str:
        return digest([len(self.history.lines), self.review.now.model_dump(include={"picks"})])


class Desk:
    """It is not safe on several threads."""

    def __init__(self, catalogue: Catalogue, decisions: Decisions | None = None) -> None:
        self.catalogue, self.instruments = catalogue, Instruments(catalogue.inputs)
        self.decisions = decisions or Decisions(catalogue.inputs.home)
        self.events = EventList(catalogue.tables, self.decisions)
        self._scale = catalogue.inputs.options.time_scale
        self._ids = EventIds(catalogue.inputs.home, self._scale)
        self._days: OrderedDict[date, tuple[object, ReviewedDay, dict[str, str]]] = OrderedDict()
        self._solutions: OrderedDict[str, Tables] = OrderedDict()

    def day_near(self, time: float) -> tuple[ReviewedDay, dict[str, str]]:
        """Return the nearest day of the catalogue, and the names that its tables give the events, by their ids."""
        if not (days := self.catalogue.days()):
            raise QuakemillError("The catalogue's days are gone. Make it again. No decision is lost.")
        day = min(days, key=lambda other: abs(other - day_of(time)))
        state = days[day].state, self._ids.state(day)
        if self._days.get(day, [None])[0] != state:
            context = ReviewedDay(self.instruments, days[day])
            self._days[day] = state, context, self._ids.recognise(day, context.automatic)
        self._days.move_to_end(day)
        if len(self._days) > _KEPT_DAYS:
            self._days.popitem(last=False)
        return self._days[day][1:]

    def warm_up(self) -> None:
        """Load the model, the responses and the compiled code, for which a person's first change would else wait."""
        for event in self.events.written.nlargest(1, "picks").index:
            with suppress(QuakemillError):
                shown = self.shown(event)
                picks = list(shown.review.now.picks)
                picks[:1] = [pick.model_copy(update={"time": pick.time - 0.6, "phase": "P"}) for pick in picks[:1]]
                shown.day.solve(picks, shown.replaced)

    def shown(self, event: str) -> Shown:
        history = self.decisions.histories.get(event, History())
        if not history.is_reviewed and (found := self._automatic(event, history)):
            return found
        if not history.done:
            raise ConflictError(f"{event} is not in the catalogue as it is now. It may have been made again.")
        review = history.review()
        day, names = self.day_near(review.now.time)
        replaced = day.replaced_by(review, names.get(event))
        return Shown(review, day, replaced, as_decided(self._solved(day, review.now.picks, replaced), review), history)

    def _automatic(self, event: str, history: History) -> Shown | None:
        if not history.done and event not in self.events.written.index:
            return None
        time = history.now.time if history.done else self.events.written.at[event, "time"]
        for day, names in (self.day_near(time + shift) for shift in (0, -MARGIN_S, MARGIN_S)):
            if event in names:
                tables = day.automatic.of_events([names[event]])
                origin, kind = _origin_of(tables), self.events.written["type"].get(event, "")
                state = Decision(
                    **{"format": FORMAT, "event": event, "number": 0, "kind": "automatic", "time": origin["time"]},
                    **{"who": "Quakemill", "when": "", "action": "found it", "origin": origin},
                    type=history.done[0].read().type if history.done else kind,
                    picks=from_table(tables.picks),
                )
                return Shown(Review(state, state), day, {names[event]}, tables, history)
        return None

    def _solved(self, day: ReviewedDay, picks: tuple[Pick, ...], replaced: set[str]) -> Tables:
        if (key := day.key(picks, replaced)) not in self._solutions:
            self._solutions[key] = day.unchanged(picks, replaced) or day.solve(picks, replaced)
            if len(self._solutions) > _KEPT_SOLUTIONS:
                self._solutions.popitem(last=False)
        return self._solutions[key]

    def decide(self, event: str, version: str, change: changes.Change | changes.Undo, who: str) -> Shown:
        """Store a change to the event, if that is still at the ``version`` that the person saw."""
        with self.decisions.held():
            shown = self.shown(event)
            if shown.version != version:
                last = shown.history.lines[-1].heading if shown.history.is_reviewed or shown.history.undone else None
                cause = f"{last.who} {last.action}" if last else "`catalog` made it again"
                raise ConflictError(f"Not stored: {cause} while you had this event open. Here it is as it is now.")
            self._store(shown, change, who)
        return self.shown(event)

    def add_event(self, first_pick: changes.SetPick, who: str) -> Shown:
        if day_of(first_pick.time) not in self.catalogue.days():
            raise QuakemillError(f"The catalogue has no day {day_of(first_pick.time)}. Run `catalog` on it first.")
        with self.decisions.held():
            stem = unused_name(first_pick.time, ())
            names = (f"{stem}-added{number if number > 1 else ''}" for number in count(1))
            event = next(name for name in names if name not in self.decisions.histories)
            nothing = Decision(
                **{"format": FORMAT, "event": event, "number": 0, "kind": "automatic", "time": first_pick.time},
                **{"who": "Quakemill", "when": "", "action": "missed it"},
            )
            day, review = self.day_near(first_pick.time)[0], Review(nothing, nothing)
            self._store(Shown(review, day, set(), day.solve((), ()), History()), first_pick, who)
        return self.shown(event)

    def _store(self, shown: Shown, change: changes.Change | changes.Undo, who: str) -> None:
        history, (before, automatic) = shown.history, shown.review
        number = history.lines[-1].heading.number + 1 if history.lines else 0
        stamp: dict[str, Any] = {"number": number, "who": who, "when": now()}
        if isinstance(change, changes.Undo):
            if not (lines := history.done[1:] if change.do == "undo" else history.undone):
                raise QuakemillError(f"This event has nothing to {change.do}.")
            action = f"{'undid' if change.do == 'undo' else 'redid'} “{lines[-1].heading.action}”"
            self.decisions.add([lines[-1].heading.model_copy(update=stamp | {"kind": change.do, "action": action})])
            return
        first: list[Heading] = []
        if not history.is_reviewed:
            first, stamp["number"] = (
                [automatic.model_copy(update={"number": number, "when": stamp["when"]})],
                number + 1,
            )
        if isinstance(change, changes.SetPick):
            change = self._checked(change, before)
        after = change.apply(before.model_copy(update=stamp | {"kind": "change"}))
        solved = self._solved(shown.day, after.picks, shown.replaced)
        if after.status == ACCEPTED and solved.events.empty:
            raise QuakemillError(f"An accepted event needs a location: {UNKNOWNS} picks, at {FEWEST_SITES} sites.")
        origin = _origin_of(as_decided(solved, Review(after, automatic)))
        if solved.events.empty and after.picks:
            origin["time"] = min(pick.time for pick in after.picks)
        placed = {"origin": origin, "time": origin["time"], "neighbours": self._neighbours(after.event, origin["time"])}
        self.decisions.add([*first, after.model_copy(update=placed)])

    def _checked(self, change: changes.SetPick, event: Decision) -> changes.SetPick:
        """Return the change with its time as the tables will have it."""
        if abs(change.time - event.time) > _FARTHEST_PICK_S or len(event.picks) >= _MOST_PICKS:
            raise QuakemillError("That pick is too far from this event. Add a new event for it.")
        code = change.station.rsplit(".", 2)[0].partition(".")[2].upper()
        spans = self.instruments.excerpts.read(change.time, change.time, {code}).spans
        own = (span for sensor in spans if sensor.name == change.station for span in spans[sensor])
        if not any(span.start <= change.time <= span.end for span in own):
            raise QuakemillError(f"{change.station} has no data at that time.")
        return change.model_copy(update={"time": seconds(as_times(pd.Series([change.time]), self._scale)).iloc[0]})

    def _neighbours(self, event: str, time: float) -> tuple[Neighbour, ...]:
        """A study needs them, and must not read the tables, which its own champion will change."""
        near = self.events.busy_between(time + _RECORDS_S[0], time + _RECORDS_S[1])
        rows = sorted(near.to_dict("records"), key=lambda row: abs(row["time"] - time))
        return tuple(Neighbour(**_known(row)) for row in rows if row["event"] != event)[:_MOST_NEIGHBOURS]


def _known(row: dict[Any, Any]) -> dict[str, Any]:
    return {
        name: value.item() if isinstance(value, np.generic) else value for name, value in row.items() if pd.notna(value)
    }


def _origin_of(tables: Tables) -> dict[str, Any]:
    return _known(tables.events.drop(columns=["event", "type", *REVIEW_COLUMNS], errors="ignore").to_dict("records")[0])
