"""What the page is told of an event, of a stretch of time, and of the stations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from quakemill.catalog.health import FIGURES, describe
from quakemill.decisions.format import AUTOMATIC
from quakemill.review.desk import Desk, Shown
from quakemill.tables.fields import seconds
from quakemill.tables.reader import read_table

_OF_PICKS = ["station", "phase", "time", "mode", "who", "probability", "polarity", "up_probability"]
_OF_PICKS += ["used", "residual_s", "magnitude", "flags"]
_MOST_LINES, _MOST_MARKS = 30, 5000


def event_view(shown: Shown) -> dict[str, Any]:
    (now, automatic), (events, picks, amplitudes) = shown.review, shown.tables
    picks = picks.assign(time=seconds(picks["time"])).reindex(columns=_OF_PICKS)
    picks["mode"] = picks["mode"].astype("str").replace("", None).fillna(AUTOMATIC)
    lines = [line.heading for line in shown.history.lines if line.heading.kind != "automatic"]
    return now.model_dump(include={"event", "status", "reason", "type", "comments"}) | {
        "version": shown.version,
        "origin": events.to_dict("records")[0] if len(events) else {"time": now.time},
        "automatic": automatic.origin,
        "picks": picks.to_dict("records"),
        "station_ml": amplitudes.groupby("station")["ml"].median().to_dict(),
        "history": [line.model_dump(include={"who", "when", "action"}) for line in lines[-_MOST_LINES:]],
        "can_undo": shown.history.is_reviewed,
        "can_redo": bool(shown.history.undone),
    }


def due_times(shown: Shown, sensors: Sequence[str]) -> list[dict[Any, Any]]:
    events = shown.tables.events
    if not sensors or events.empty or pd.isna(events.iloc[0].get("latitude")):
        return []
    return shown.day.locator.due(events.iloc[0].to_dict(), sensors, shown.replaced).to_dict("records")


def stretch_view(desk: Desk, start: float, end: float) -> dict[str, Any]:
    """Return the model's clear picks in that time, of any event or of none, and the day's faults of stations."""
    day = desk.day_near((start + end) / 2)[0]
    picks = day.automatic.picks.assign(time=seconds(day.automatic.picks["time"]))
    is_clear = (picks["event"] != "") | ~day.results.is_weak(picks)
    marks = picks.loc[picks["time"].between(start, end) & is_clear, ["station", "phase", "time"]]
    health = day.results.health()
    return {
        "marks": marks[:_MOST_MARKS].to_dict("records"),
        "health": {row["station"]: _sentences(row) for row in health.to_dict("records") if row["flags"]},
    }


def station_health(tables: Path) -> list[dict[str, Any]]:
    """Return each station's faults over all days. A catalogue of release 0.1.0 knows none."""
    if not (tables / "health.csv").is_file():
        return []
    numbers = ["days", "flagged_days", "hours", "picks", *FIGURES.values()]
    table = read_table(tables / "health.csv", {"the station": ["station"]}, ["flags", *numbers])
    columns = {name: table.text(name) for name in ("station", "flags")} | {
        name: table.numbers(name) for name in numbers
    }
    return [row | {"faults": _sentences(row)} for row in pd.DataFrame(columns).to_dict("records")]


def _sentences(row: dict[Any, Any]) -> list[str]:
    figures = {flag: row[FIGURES[flag]] for flag in row["flags"].split() if flag in FIGURES}
    return [describe("", flag, 0 if pd.isna(figure) else figure)[2:] for flag, figure in figures.items()]
