"""A reviewed catalogue's lessons as the labels of an import."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quakemill.decisions.lessons import Lesson
from quakemill.importing.events import Labels
from quakemill.importing.windows import busy_span
from quakemill.tables.events import EVENT_COLUMNS
from quakemill.tables.picks import normalise_picks

_PICK_COLUMNS = ["event", "station", "phase", "time", "mode", "polarity", "time_weight", "branch"]
_NUMBERS = ["time", "latitude", "longitude", "depth_km", "magnitude"]
_RECORD_S = (-15, 45)  # around a pick: more than a record of it holds


def accepted_labels(lessons: Sequence[Lesson]) -> Labels:
    """Return the accepted events with their ML. Their neighbours are the events that are left out."""
    accepted = [lesson for lesson in lessons if not lesson.is_noise]
    events = _events([lesson.model_dump() | {"magnitude": lesson.ml, "magnitude_type": "ML"} for lesson in accepted])
    others = _events([other.model_dump() for lesson in accepted for other in lesson.neighbours])
    others = others[~others["event"].isin(events["event"])].drop_duplicates("event")
    return Labels(events, _picks(accepted), others.assign(fault="no one has accepted it"))


def false_picks(lessons: Sequence[Lesson]) -> pd.DataFrame:
    """Return the first pick on each sensor of each event that is noise, unless a true event may reach its record."""
    noise = [lesson for lesson in lessons if lesson.is_noise]
    picks = _picks(noise).sort_values("time").drop_duplicates(["event", "network", "code", "location", "band"])
    true = [{"time": lesson.time, "magnitude": lesson.ml} for lesson in lessons if not lesson.is_noise]
    others = _events([*true, *(other.model_dump() for lesson in noise for other in lesson.neighbours)])
    starts, ends = (np.sort(times) for times in busy_span(others["time"], others["magnitude"]))
    begun, ended = starts.searchsorted(picks["time"] + _RECORD_S[1]), ends.searchsorted(picks["time"] + _RECORD_S[0])
    return picks[begun == ended]


def _events(rows: list[dict]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=EVENT_COLUMNS)
    return table.astype(dict.fromkeys(EVENT_COLUMNS, "str") | dict.fromkeys(_NUMBERS, float))


def _picks(lessons: Sequence[Lesson]) -> pd.DataFrame:
    rows = [pick.model_dump() | {"event": lesson.event} for lesson in lessons for pick in lesson.picks]
    return normalise_picks(pd.DataFrame(rows, columns=_PICK_COLUMNS))
