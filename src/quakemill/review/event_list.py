"""All events of the catalogue in brief, as its tables have them and as people have since decided."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.archive.days import file_state
from quakemill.catalog.network_magnitudes import has_flag
from quakemill.catalog.solutions import CANDIDATE_FLAGS, LOCATION_FLAGS, SURE_LOG_ODDS
from quakemill.decisions.format import EDITED, Decision
from quakemill.decisions.log import Decisions, History
from quakemill.importing.windows import busy_span
from quakemill.tables.fields import seconds
from quakemill.tables.reader import Table, read_table

_TABLES = ("events.csv", "candidates.csv", "rejected.csv")
_NUMBERS = ["latitude", "longitude", "depth_km", "magnitude", "ml", "picks", "rms_s", "log_odds"]
_TEXTS = ["event", "flags", "type", "review", "reviewed_at", "comment"]
_DOUBTS = [flag for flag in LOCATION_FLAGS if flag not in CANDIDATE_FLAGS]


def _text(table: Table, column: str) -> pd.Series:
    """Return cells without the apostrophe that keeps a spreadsheet from running them."""
    return table.text(column).str.replace(r"^'(\s*[=+\-@])", r"\1", regex=True)


def _read(path: Path) -> pd.DataFrame:
    table = read_table(path, {"the id": ["event"], "the time": ["time"]}, [*_NUMBERS, *_TEXTS])
    columns = {name: table.numbers(name) for name in _NUMBERS} | {name: _text(table, name) for name in _TEXTS}
    return pd.DataFrame(columns | {"time": seconds(table.times("time"))})


def _row(decision: Decision) -> dict[str, Any]:
    said = {"event": decision.event, "time": decision.time, "type": decision.type, "review": decision.status}
    return decision.origin | said | {"comment": " | ".join(comment.text for comment in decision.comments)}


class EventList:
    def __init__(self, folder: Path, decisions: Decisions) -> None:
        self._folder, self._decisions = folder, decisions
        self._state: object = None
        self.written = pd.DataFrame()
        self.catch_up()

    def catch_up(self) -> None:
        """Read the tables, if they have changed. While they are being replaced, the last ones stay."""
        paths = [self._folder / name for name in _TABLES]
        if (state := self.state()) != self._state and state[0]:
            tables = [_read(path) for path in paths if path.is_file()]
            self.written, self._state = pd.concat(tables).drop_duplicates("event").set_index("event"), state
            self._usual_size = self.written["magnitude"].fillna(self.written["ml"]).median()
            self._sizes = self.written[["time"]].assign(magnitude=self.written["ml"].fillna(self.written["magnitude"]))
            self._busy = [times.to_numpy() for times in busy_span(self._sizes["time"], self._sizes["magnitude"])]

    def busy_between(self, start: float, end: float) -> pd.DataFrame:
        """Return the id, time and magnitude of each event in the tables whose waves may show in that period."""
        return self._sizes[(self._busy[0] < end) & (self._busy[1] > start)].reset_index()

    def state(self) -> list[list[int] | None]:
        return [file_state(self._folder / name) for name in _TABLES]

    def unwritten(self) -> list[str]:
        """Return the events whose last decision the tables lack."""
        written = self.written.loc[self.written["reviewed_at"] != "", "reviewed_at"].to_dict()
        return [
            event
            for event, history in self._decisions.histories.items()
            if written.get(event, "") != (history.now.when if history.is_reviewed else "")
        ]

    def table(self, only: list[str] | None = None) -> pd.DataFrame:
        """Return a row for each event, or for ``only`` some that have been decided on."""
        names = self.unwritten() if only is None else only
        histories = [self._decisions.histories[name] for name in names if name in self._decisions.histories]
        rows = [_row(decision) for decision in map(_in_force, histories) if decision]
        decided = pd.DataFrame(rows, columns=["time", *_NUMBERS, *_TEXTS])
        decided = decided.astype(dict.fromkeys(_TEXTS, "str") | dict.fromkeys(["time", *_NUMBERS], float))
        others = self.written.drop(names, errors="ignore") if only is None else self.written[:0]
        return pd.concat([others.reset_index(), decided.fillna(dict.fromkeys(_TEXTS, ""))], ignore_index=True)

    def for_page(self, only: list[str] | None = None) -> pd.DataFrame:
        table = self.table(only)
        size, status = table["magnitude"].fillna(table["ml"]), table["review"].str.replace(r" as .*", "", regex=True)
        clashes = [event for event, history in self._decisions.histories.items() if history.has_clash]
        reasons = pd.DataFrame(
            {
                "decided twice": 20.0 * table["event"].isin(clashes),
                "unfinished": 10.0 * (status == EDITED),
                "large": (1.5 * (size - self._usual_size - 0.5)).clip(lower=0).fillna(0),
                # At the limit between events and candidates, the automatic choice is most often wrong.
                "in doubt": (3 * np.exp(-(table["log_odds"] - SURE_LOG_ODDS).abs() / 4)).fillna(0),
                "poor location": 0.7 * sum(has_flag(table["flags"], [flag]) for flag in _DOUBTS).clip(upper=3),  # type: ignore[union-attr]
            }
        )
        why = pd.Series(reasons.columns[reasons.to_numpy().argmax(1)], table.index).where(reasons.max(axis=1) > 0.6, "")
        return table[
            ["event", "time", "latitude", "longitude", "depth_km", "picks", "rms_s", "flags", "type", "comment"]
        ].assign(
            size=size,
            status=status,
            candidate=has_flag(table["flags"], CANDIDATE_FLAGS),
            need=reasons.sum(axis=1),
            why=why,
        )


def _in_force(history: History) -> Decision | None:
    """Return None for an event whose adding is undone."""
    decision = history.done[-1].read()
    return decision if history.is_reviewed or decision.picks else None
