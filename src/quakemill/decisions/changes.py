"""What a person can do to an event. Each change gives the event's new state, and says in words what it did."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from quakemill.decisions.format import (
    ACCEPTED,
    AUTOMATIC,
    CONFIRMED,
    EDITED,
    MANUAL,
    REJECTED,
    Comment,
    Decision,
    EventType,
    Pick,
    Reason,
)
from quakemill.errors import QuakemillError

_MOTIONS = {"positive": "up", "negative": "down", "undecidable": "unclear"}
_SAME_ONSET_S = 0.1  # a first motion still holds if its pick moves by less


def _one_line(text: str) -> str:
    if not (line := "".join(filter(str.isprintable, " ".join(text.split())))):
        raise ValueError("is empty")
    return line


Name = Annotated[str, Field(max_length=80), AfterValidator(_one_line)]
Seconds = Annotated[float, Field(ge=-3e9, le=1e10)]  # since 1970


class Change(BaseModel):
    """``apply`` is given the event with the new line's `who` and `when`."""

    model_config = ConfigDict(extra="forbid")

    def apply(self, event: Decision) -> Decision:
        raise NotImplementedError


def _edited(event: Decision, action: str, **changed: object) -> Decision:
    return event.model_copy(update={"status": event.status or EDITED, "action": action} | changed)


class Accept(Change):
    do: Literal["accept"]
    shown: frozenset[str]  # the sensors whose traces the person had on the page

    def apply(self, event: Decision) -> Decision:
        picks = tuple(
            pick.model_copy(update={"mode": CONFIRMED})
            if pick.mode != MANUAL and pick.station in self.shown and pick.phase in ("P", "S")
            else pick
            for pick in event.picks
        )
        return _edited(event, "accepted it", status=ACCEPTED, reason=None, picks=picks)


class Reject(Change):
    do: Literal["reject"]
    reason: Reason

    def apply(self, event: Decision) -> Decision:
        picks = tuple(
            pick.model_copy(update={"mode": AUTOMATIC}) if pick.mode == CONFIRMED else pick for pick in event.picks
        )
        return _edited(event, f"rejected it as {self.reason}", status=REJECTED, reason=self.reason, picks=picks)


class SetType(Change):
    do: Literal["type"]
    type: EventType

    def apply(self, event: Decision) -> Decision:
        return _edited(event, f"set its type to {self.type or 'none'}", type=self.type)


class AddComment(Change):
    do: Literal["comment"]
    text: Annotated[str, Field(max_length=2000), AfterValidator(_one_line)]

    def apply(self, event: Decision) -> Decision:
        comment = Comment(who=event.who, when=event.when, text=self.text)
        return _edited(event, "left a comment", comments=(*event.comments, comment))


class _OnPick(Change):
    station: str
    phase: Literal["P", "S"]

    def _split(self, event: Decision) -> tuple[Pick | None, list[Pick]]:
        """Return this sensor's pick, and the picks of other sites or phases. A site's sensors share an arrival."""
        site = self.station.rsplit(".", 2)[0]
        same = [pick for pick in event.picks if (pick.station.rsplit(".", 2)[0], pick.phase) == (site, self.phase)]
        own = next((pick for pick in same if pick.station == self.station), None)
        return own, [pick for pick in event.picks if pick not in same]

    def _require(self, pick: Pick | None) -> Pick:
        if pick is None:
            raise QuakemillError(f"{self.station} has no {self.phase} pick in this event.")
        return pick


class SetPick(_OnPick):
    do: Literal["pick"]
    time: Seconds

    def apply(self, event: Decision) -> Decision:
        before, others = self._split(event)
        for other in (pick for pick in others if pick.station == self.station and pick.phase in ("P", "S")):
            if (self.time - other.time) * (1 if self.phase == "S" else -1) <= 0:
                raise QuakemillError(f"At {self.station}, S would not be after P. Move the {other.phase} pick first.")
        pick = Pick(station=self.station, phase=self.phase, time=self.time, mode=MANUAL, who=event.who)
        action = f"added {self.phase} at {self.station}"
        if before:
            action = f"moved {self.phase} at {self.station} by {self.time - before.time:+.3f} s"
            if abs(self.time - before.time) < _SAME_ONSET_S:
                pick = pick.model_copy(update=before.model_dump(include={"polarity", "up_probability", "branch"}))
        return _edited(event, action, picks=(*others, pick))


class RemovePick(_OnPick):
    do: Literal["remove"]

    def apply(self, event: Decision) -> Decision:
        before, others = self._split(event)
        self._require(before)
        return _edited(event, f"removed {self.phase} at {self.station}", picks=tuple(others))


class SetPolarity(_OnPick):
    do: Literal["polarity"]
    phase: Literal["P"] = "P"
    polarity: Literal["positive", "negative", "undecidable"]

    def apply(self, event: Decision) -> Decision:
        before = self._require(self._split(event)[0])
        read = {"polarity": self.polarity, "up_probability": None, "mode": MANUAL, "who": event.who}
        picks = tuple(pick.model_copy(update=read) if pick is before else pick for pick in event.picks)
        return _edited(event, f"read the first motion at {self.station} as {_MOTIONS[self.polarity]}", picks=picks)


class Undo(BaseModel):
    do: Literal["undo", "redo"]


AnyChange = Annotated[
    Accept | Reject | SetType | AddComment | SetPick | RemovePick | SetPolarity | Undo, Field(discriminator="do")
]
