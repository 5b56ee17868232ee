"""What a catalogue's reviews can teach: only what a person set or confirmed. Free of heavy imports."""

from pathlib import Path

from pydantic import TypeAdapter

from quakemill.decisions.format import ACCEPTED, CONFIRMED, MANUAL, NOISE, Decision, Neighbour, Pick, Stored
from quakemill.decisions.log import Decisions
from quakemill.layout import DECISIONS, DESCRIPTION, STUDY_CATALOG


class Lesson(Stored):
    """An accepted event, or one that was rejected as noise. It says nothing of who decided, or when."""

    event: str
    is_noise: bool
    time: float
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    ml: float | None  # the learnt magnitude is the model's own, and so is no label
    type: str
    picks: tuple[Pick, ...]
    neighbours: tuple[Neighbour, ...]


LESSONS = TypeAdapter(list[Lesson])


def home_of(path: Path) -> Path | None:
    """Return where the decisions of the catalogue at ``path`` are kept, or None if it is no catalogue."""
    path = path.resolve()
    if path.parts[-len(STUDY_CATALOG.parts) :] == STUDY_CATALOG.parts and not (path / DESCRIPTION).is_file():
        return path.parents[len(STUDY_CATALOG.parts) - 1]
    is_one = (path / DESCRIPTION).is_file() or (path / DECISIONS).is_dir() or (path / STUDY_CATALOG).is_dir()
    return path if is_one and not any(path.glob("*.hdf5")) else None  # a data set may have files of such names


def lessons_in(home: Path) -> list[Lesson]:
    """Return them in order of time."""
    decided = [history.done[-1].read() for history in Decisions(home).reviewed()]
    noise = {one.event for one in decided if one.reason == NOISE}
    teaching = [one for one in decided if one.status == ACCEPTED or (one.event in noise and not _may_be_distant(one))]
    return sorted((_lesson(one, noise) for one in teaching), key=lambda lesson: (lesson.time, lesson.event))


def _may_be_distant(decision: Decision) -> bool:
    return "may_be_distant" in decision.origin.get("flags", "")


def _lesson(decision: Decision, noise: set[str]) -> Lesson:
    is_noise, origin = decision.event in noise, decision.origin
    picks = [
        Pick(
            **pick.model_dump(include={"station", "phase", "time", "mode", "time_weight", "branch"}),
            # A model's first motion is too small a thing on the page to count as confirmed.
            polarity=pick.polarity if pick.up_probability is None else "",
        )
        for pick in decision.picks
        if is_noise or pick.mode in (MANUAL, CONFIRMED)
    ]
    return Lesson(
        event=decision.event,
        is_noise=is_noise,
        time=decision.time,
        **{name: origin.get(name) for name in ("latitude", "longitude", "depth_km")},
        ml=None if "ml_all_stations_flagged" in origin.get("flags", "") else origin.get("ml"),
        type=decision.type,
        picks=tuple(picks),
        neighbours=tuple(other for other in decision.neighbours if other.event not in noise),
    )
