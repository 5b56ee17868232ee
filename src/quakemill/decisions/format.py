"""A decision as it is stored: one line of JSON, with all of the event as the person left it."""

from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

FORMAT = 1
ACCEPTED, REJECTED, EDITED = "accepted", "rejected", "edited"
AUTOMATIC, CONFIRMED, MANUAL = "automatic", "confirmed", "manual"
NOISE = "noise"
Reason = Literal["noise", "duplicate", "distant"]
# These are QuakeML's words, so that they can be exported as they are.
EventType = Literal[
    "", "earthquake", "quarry blast", "explosion", "mining explosion", "induced or triggered event", "rock burst",
    "collapse", "landslide", "ice quake", "volcanic eruption", "sonic boom", "other event",
]  # fmt: skip


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True)


class Pick(Stored):
    station: str  # a sensor's name
    phase: str
    time: float  # in seconds since 1970
    mode: str = AUTOMATIC
    who: str = ""  # made it, if a person did in a review
    probability: float | None = None
    polarity: str = ""
    up_probability: float | None = None  # a first motion that a person read has none
    time_weight: float | None = None
    branch: str = ""


class Comment(Stored):
    who: str
    when: str
    text: str


class Neighbour(Stored):
    """Another event or candidate, whose waves may reach into this one's records."""

    event: str
    time: float
    magnitude: float | None = None


class Heading(Stored):
    """All that an undo or a redo stores. The kind `automatic` is the event as it was before anyone changed it."""

    format: int
    event: str
    number: int  # among this event's lines
    kind: Literal["automatic", "change", "undo", "redo"]
    who: str
    when: str
    action: str  # in words
    time: float  # of the origin, or else of the first pick
    status: Literal["accepted", "rejected", "edited", ""] = ""


class Decision(Heading):
    reason: Reason | None = None  # for a rejection
    type: str = ""
    picks: tuple[Pick, ...] = ()
    comments: tuple[Comment, ...] = ()
    origin: dict[str, Any] = {}  # the event's row in events.csv, as the person saw it
    neighbours: tuple[Neighbour, ...] = ()


class Review(NamedTuple):
    now: Decision
    automatic: Decision  # for an event that a person added, it has no picks
