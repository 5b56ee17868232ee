"""The list of all that an import leaves out, so that no event, pick or channel vanishes."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from obspy import UTCDateTime

from quakemill.tables.picks import CODES
from quakemill.tables.reader import write_csv

SKIPPED = "skipped.csv"


class Skipped:
    def __init__(self) -> None:
        self._rows: list[tuple[str, str, str, str, str]] = []

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, reason: str, event: str = "", station: str = "", phase: str = "", time: float = np.nan) -> None:
        self._rows.append((event, station, reason, phase, "" if np.isnan(time) else str(UTCDateTime(time))))

    def add_picks(self, picks: pd.DataFrame) -> None:
        for pick in picks.itertuples():
            station = ".".join(getattr(pick, code) for code in CODES)
            self.add(f"pick: {pick.fault}", pick.event, station, pick.phase, pick.time)

    def add_events(self, events: pd.DataFrame) -> None:
        for event in events.itertuples():
            self.add(f"event: {event.fault}", event.event, time=event.time)

    def add_record(self, window: Any, cause: str) -> None:
        self.add(f"record: {cause}", window.event, window.sensor.name, time=window.start)
        for phase in "PS":
            if np.isfinite(time := getattr(window, phase)):
                self.add("pick: its record is skipped", window.event, window.sensor.name, phase, time)

    def reasons(self) -> str:
        counts = Counter(row[2] for row in self._rows).most_common()
        return "Skipped: " + "; ".join(f"{why} ({count})" for why, count in counts) + "."

    def write(self, folder: Path) -> None:
        columns = ["event", "station", "reason", "phase", "time"]
        write_csv(pd.DataFrame(self._rows, columns=columns, dtype="str"), folder / SKIPPED)
