"""Which picks each id was given to, so that an event keeps its id through any rerun, and no other event gets it.

The files lie apart from all that can be made again. An id stays in them when its event is no longer found.
"""

import logging
from collections.abc import Collection
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.archive.days import day_of, file_state
from quakemill.catalog.sensors import station_of
from quakemill.catalog.sizing import Tables
from quakemill.catalog.solutions import is_candidate
from quakemill.errors import QuakemillError
from quakemill.files import atomic, read_versioned, write_json
from quakemill.layout import EVENT_IDS
from quakemill.log import NOTE
from quakemill.tables.events import unused_name
from quakemill.tables.fields import seconds
from quakemill.tables.reader import read_table

logger = logging.getLogger(__name__)
FORMAT = 1
_DESCRIPTION = "ids.json"
_COLUMNS = {"event": "str", "hypodd_id": float, "code": "str", "phase": "str", "time": float}
SAME_PICK_S = 0.5  # other weights, or an analyst, put it a little elsewhere


class EventIds:
    """A file for each day, with a row for each pick of the events that got their ids on it."""

    def __init__(self, home: Path, time_scale: float = 1.0) -> None:
        self._folder, self._within_s = home / EVENT_IDS, SAME_PICK_S / time_scale

    def state(self, day: date) -> list[int] | None:
        return file_state(self._path(day))

    def take_over(self, tables: Path) -> None:
        """Begin with the ids of the events.csv in the folder ``tables``, if an earlier release wrote that."""
        if (self._folder / _DESCRIPTION).exists() or not (tables / "events.csv").is_file():
            return
        try:
            events = read_table(tables / "events.csv", {"the id": ["event"]}, ["hypodd_id"])
            picks = read_table(tables / "picks.csv", {name: [name] for name in ("event", "station", "phase", "time")})
            numbers = (
                events.numbers("hypodd_id") if "hypodd_id" in events else pd.Series(range(1, len(events.index) + 1))
            )
            rows = pd.DataFrame({name: picks.text(name) for name in ("event", "station", "phase")})
            rows = _as_rows(rows.assign(time=picks.times("time")))
        except QuakemillError as error:
            logger.log(NOTE, f"The events get new ids, since the old ones cannot be read. {error}")
            return
        rows["hypodd_id"] = rows["event"].map(dict(zip(events.text("event"), numbers, strict=True)))
        for day, own in rows.groupby(rows.groupby("event")["time"].transform("min").map(day_of)):
            self._write(day, own)
        self._count_to(int(np.nan_to_num(numbers.max())))

    def assign(self, day: date, tables: Tables, are_given: bool, taken: Collection[str] = ()) -> Tables:
        """Return a day's ``tables`` with lasting ids, and a ``hypodd_id`` for each event that is no candidate.

        Ids that ``are_given`` stay. Those ``taken`` belong to events of the day before.
        """
        if tables.events.empty:
            return tables._replace(events=tables.events.assign(hypodd_id=np.nan))
        files = {near: self._read(near) for near in (day - timedelta(1), day, day + timedelta(1))}
        known = pd.concat([rows.assign(day=near) for near, rows in files.items()], ignore_index=True)
        rows = _as_rows(tables.picks[tables.picks["event"].isin(tables.events["event"])])
        names = {} if are_given else self._matches(rows, known[~known["event"].isin(taken)])
        used = set(known["event"])
        for name, time in tables.events[["event", "time"]].to_numpy():
            used.add(names.setdefault(name, name if are_given else unused_name(time, used)))
        events, picks, amplitudes = (
            table.assign(event=table["event"].map(names).fillna(table["event"]).astype("str")) for table in tables
        )
        stored = known.drop_duplicates("event").set_index("event")
        numbers = events["event"].map(stored["hypodd_id"]).astype(float)
        if (is_new := numbers.isna() & ~is_candidate(events)).any():
            numbers[is_new] = self._last_number + np.arange(1, is_new.sum() + 1)
            self._count_to(int(numbers[is_new].max()))  # first, so that not even a kill gives a number twice
        rows["event"] = rows["event"].map(names)
        rows["hypodd_id"] = rows["event"].map(dict(zip(events["event"], numbers, strict=True)))
        homes = rows["event"].map(stored["day"]).astype(object).fillna(day)
        for near, before in files.items():
            after = pd.concat([before[~before["event"].isin(events["event"])], rows[homes == near]])
            if not _in_order(after).equals(before):
                self._write(near, after)
        return Tables(events.assign(hypodd_id=numbers), picks, amplitudes)

    def recognise(self, day: date, tables: Tables) -> dict[str, str]:
        """Return the name in ``tables`` of each event that has an id, by that id. Nothing is stored."""
        names = list(tables.events["event"])
        if not self._folder.is_dir() or tables.events["log_odds"].isna().all():
            return dict(zip(names, names, strict=True))
        known = pd.concat([self._read(day + timedelta(days)) for days in (-1, 0, 1)], ignore_index=True)
        rows = _as_rows(tables.picks[tables.picks["event"].isin(names)])
        return {known: name for name, known in self._matches(rows, known).items()}

    def number_reviewed(self, tables: Tables, is_listed: pd.Series) -> pd.Series:
        """Return the events' `hypodd_id`, with one for each that ``is_listed`` since a person accepted or added it."""
        numbers = tables.events["hypodd_id"].astype(float)
        for row, (name, time) in tables.events.loc[is_listed & numbers.isna(), ["event", "time"]].iterrows():
            files = {near: self._read(near) for near in (day_of(time) + timedelta(days) for days in (0, -1, 1))}
            home = next((near for near, rows in files.items() if (rows["event"] == name).any()), day_of(time))
            rows = files[home]
            if not (rows["event"] == name).any():
                rows = pd.concat([rows, _as_rows(tables.picks[tables.picks["event"] == name])], ignore_index=True)
            is_own = rows["event"] == name
            if rows.loc[is_own, "hypodd_id"].isna().all():
                self._count_to(self._last_number + 1)
                rows.loc[is_own, "hypodd_id"] = self._last_number
                self._write(home, rows)
            numbers[row] = rows.loc[is_own, "hypodd_id"].max()
        return numbers

    def _matches(self, rows: pd.DataFrame, known: pd.DataFrame) -> dict[str, str]:
        """Return the known id of each event that shares most picks with one: of its own, or of those that it had."""
        theirs = known[["event", "code", "phase", "time"]].rename(columns={"event": "known"})
        theirs["slot"] = np.floor(theirs["time"] / self._within_s)
        ours = pd.concat([rows.assign(slot=np.floor(rows["time"] / self._within_s) + step) for step in (-1, 0, 1)])
        pairs = ours.merge(theirs, on=["code", "phase", "slot"], suffixes=("", "_then"))
        pairs = pairs[(pairs["time"] - pairs["time_then"]).abs() <= self._within_s]
        if pairs.empty:
            return {}
        shared = pairs.groupby(["event", "known"]).size().rename("shared").reset_index()
        sizes = shared["event"].map(rows["event"].value_counts()), shared["known"].map(known["event"].value_counts())
        shared = shared.assign(unshared=np.add(*sizes) - 2 * shared["shared"])[
            shared["shared"] > np.minimum(*sizes) / 2
        ]
        names: dict[str, str] = {}
        given: set[str] = set()
        for pair in shared.sort_values(["shared", "unshared"], ascending=[False, True], kind="stable").itertuples():
            if pair.event not in names and pair.known not in given:
                given.add(names.setdefault(pair.event, pair.known))
        return names

    @cached_property
    def _last_number(self) -> int:
        if (self._folder / _DESCRIPTION).exists():
            return int(read_versioned(self._folder / _DESCRIPTION, FORMAT)["last_hypodd_id"])
        days = [self._read(date.fromisoformat(path.stem)) for path in self._folder.glob("????-??-??.parquet")]
        return int(max((rows["hypodd_id"].fillna(0).max() for rows in days if len(rows)), default=0))

    def _count_to(self, number: int) -> None:
        write_json(self._folder / _DESCRIPTION, {"format": FORMAT, "last_hypodd_id": number})
        self._last_number = number

    def _path(self, day: date) -> Path:
        return self._folder / f"{day}.parquet"

    def _read(self, day: date) -> pd.DataFrame:
        if not self._path(day).exists():
            return _in_order(pd.DataFrame(columns=list(_COLUMNS)))
        try:
            return pd.read_parquet(self._path(day))
        except (OSError, ValueError) as error:
            raise QuakemillError(
                f"{self._path(day)}: cannot be read ({error}). Restore it, or delete it for new ids on that day."
            ) from error

    def _write(self, day: date, rows: pd.DataFrame) -> None:
        with atomic(self._path(day)) as temporary:
            _in_order(rows).to_parquet(temporary, index=False, compression="zstd")


def _as_rows(picks: pd.DataFrame) -> pd.DataFrame:
    """Return each arrival of each event once. A station goes by its own code, which more files agree on."""
    picks = picks[picks["event"] != ""]
    codes = station_of(picks["station"]).str.replace(r"^[^.]*\.", "", regex=True).str.upper()
    rows = picks[["event", "phase"]].assign(code=codes, time=seconds(picks["time"]))
    return rows.drop_duplicates(["event", "code", "phase"])


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[list(_COLUMNS)].astype(_COLUMNS).sort_values(["event", "code", "phase"], ignore_index=True)
