"""A day's share of each of the catalogue's files. It is kept, so that adding a day writes only that day's anew."""

import hashlib
import io
import json
import shutil
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import numpy as np
import pandas as pd

from quakemill.archive.day_results import DayResults
from quakemill.archive.days import Period
from quakemill.archive.event_ids import EventIds
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.reviews import REVIEW_COLUMNS, Reviews, is_rejected
from quakemill.catalog.formats import Row, hypodd, nonlinloc, quakeml, skhash
from quakemill.catalog.sizing import Tables
from quakemill.catalog.solutions import ORIGIN_COLUMNS, is_candidate
from quakemill.files import atomic, digest
from quakemill.layout import PRIVATE
from quakemill.tables.fields import as_times, seconds
from quakemill.tables.reader import append_csv

RESIDUAL_EDGES_S = np.linspace(-5, 5, 1001)
CSV_DIGITS = 10
_FIRST = ["event", "time", "latitude", "longitude", "depth_km", "magnitude", "ml", "flags"]
_SIZES = [f"{name}_{part}" for name in ("magnitude", "ml") for part in ("low90", "high90", "sites")]
_EVENTS = [*_FIRST, *(name for name in ORIGIN_COLUMNS if name not in _FIRST), *_SIZES, "hypodd_id", "type"]
_EVENTS += REVIEW_COLUMNS
_OF_BULLETIN = ["time", "latitude", "longitude", "depth_km", "magnitude", "magnitude_type"]
_PICKS = [
    "event",
    "station",
    "phase",
    "time",
    "probability",
    "magnitude",
    "magnitude_low90",
    "magnitude_high90",
    "flags",
]
_PICKS += ["used", "residual_s", "epicentral_km", "hypocentral_km", "azimuth_deg", "polarity", "up_probability"]
_PICKS += ["takeoff_deg", "channel", "time_weight", "mode", "branch"]
_AMPLITUDES = [
    "event",
    "station",
    "component",
    "time",
    "amplitude_nm",
    "period_s",
    "snr",
    "hypocentral_km",
    "flags",
    "ml",
]
_LINES = {"hypodd.pha": hypodd.phase_lines, "nonlinloc.obs": nonlinloc.phase_lines, "skhash.csv": skhash.polarity_lines}
TABLES = ("events.csv", "candidates.csv", "rejected.csv", "picks.csv", "amplitudes.csv")
FILES = (*TABLES, "catalog.xml", *_LINES)
_FACTS = "facts.json"


@dataclass
class DayPart:
    path: Path
    events: dict[str, list[Any]]  # by column, with the candidates. `name_in_day` is each one's in the day's own tables
    residuals: list[tuple[str, str, list[int]]]  # a site, a phase, and the bin of each residual

    def copy(self, files: Mapping[str, IO[bytes]]) -> None:
        with ZipFile(self.path) as packed:
            for name, file in files.items():
                with packed.open(name) as part:
                    shutil.copyfileobj(part, file, 2**20)


@dataclass
class DayParts:
    inputs: ArchiveInputs
    labels: Mapping[str, str]  # of the sites, in other programs' files
    whole: Period  # of the catalogue
    reviews: Reviews
    code: str  # a digest of that which writes a part

    def __post_init__(self) -> None:
        self.ids, self._given = EventIds(self.inputs.home, self.inputs.options.time_scale), self.inputs.given_events
        self.event_columns = _EVENTS + [f"bulletin_{name}" for name in _OF_BULLETIN if self._given]
        self._columns = dict(zip(TABLES, (*[self.event_columns] * 3, _PICKS, _AMPLITUDES), strict=True))

    def starts(self) -> dict[str, str]:
        """Return what each file has before its first day."""
        headers = {name: ",".join(columns) + "\n" for name, columns in self._columns.items()}
        return dict.fromkeys(FILES, "") | headers | {"catalog.xml": quakeml.START, "skhash.csv": skhash.HEADER}

    def of(self, day: DayResults, before: tuple[DayResults, DayPart] | None) -> DayPart:
        """Return the part of ``day``, which is written unless it is kept. ``before`` is a day and its part."""
        path = self.inputs.home / PRIVATE / "parts" / f"{day.picking.day}.zip"
        with suppress(OSError, BadZipFile, KeyError, ValueError), ZipFile(path) as packed:
            facts = json.loads(packed.read(_FACTS))
            if facts["key"] == self._key(day, before, facts["events"]["event"], facts["sites"]):
                return DayPart(path, facts["events"], facts["residuals"])
        own = day.own_tables(before[0] if before else None, self.whole)
        is_given = own.events["log_odds"].isna().all()
        tables = self.ids.assign(day.picking.day, own, is_given, before[1].events["event"] if before else ())
        names = dict(zip(tables.events["event"], own.events["event"], strict=True))
        tables = self.reviews.lay_over(day, tables, names)
        tables = Tables(
            self._with_bulletin(tables.events),
            tables.picks.reindex(columns=[*_PICKS, "site", "who"]),
            tables.amplitudes,
        )
        tables.events["hypodd_id"] = self.ids.number_reviewed(tables, is_listed(tables.events))
        events = tables.events.assign(name_in_day=tables.events["event"].map(names)).to_dict("list")
        used = tables.of_events(tables.events.loc[is_listed(tables.events), "event"]).picks.query("used == 1")
        bins = np.digitize(used["residual_s"] * day.locating.time_scale, RESIDUAL_EDGES_S[1:-1])
        residuals = [(*key, bins[rows].tolist()) for key, rows in used.groupby(["site", "phase"]).indices.items()]
        sites = sorted(set(used["site"]))
        facts = {
            "key": self._key(day, before, events["event"], sites),
            "sites": sites,
            "events": events,
            "residuals": residuals,
        }
        with atomic(path) as temporary, ZipFile(temporary, "w", ZIP_DEFLATED, compresslevel=1) as packed:
            for name, text in (self._texts(tables, day.locating.time_scale) | {_FACTS: json.dumps(facts)}).items():
                packed.writestr(name, text)
        return DayPart(path, events, residuals)

    def _key(
        self, day: DayResults, before: tuple[DayResults, DayPart] | None, events: list[str], sites: list[str]
    ) -> str:
        given = self._given and hashlib.sha256(b"".join(self._given[1].get(name, b"") for name in events)).hexdigest()
        days = [[one.state, one.reach(self.whole)] for one in (day, *(before or ())[:1])]
        ids, reviews = self.ids.state(day.picking.day), self.reviews.state(day.picking.day, events)
        return digest([self.code, days, ids, reviews, given, [self.labels.get(site) for site in sites]])

    def _with_bulletin(self, events: pd.DataFrame) -> pd.DataFrame:
        if self._given:
            theirs = self._given[0].set_index("event")
            kinds = events["event"].map(theirs["type"]).astype("str")
            events = events.join(theirs[_OF_BULLETIN].add_prefix("bulletin_"), on="event")
            events["type"] = events["type"].fillna(kinds) if "type" in events else kinds
        return events.reindex(columns=self.event_columns)

    def _texts(self, tables: Tables, time_scale: float) -> dict[str, str]:
        is_sure, texts = is_listed(tables.events), {}
        others = tables.events[~is_sure].assign(hypodd_id=np.nan)
        kinds = tables.events[is_sure], others[~is_rejected(others)], others[is_rejected(others)]
        for name, table in zip(TABLES, (*kinds, *tables[1:]), strict=True):
            append_csv(round_for_csv(table[self._columns[name]], time_scale), text := io.StringIO(), CSV_DIGITS)
            texts[name] = text.getvalue().partition("\n")[2]
        sure = tables.of_events(tables.events.loc[is_sure, "event"])
        picks, amplitudes = (
            rows_by_event(sure.picks.assign(time=seconds(sure.picks["time"]))),
            rows_by_event(sure.amplitudes),
        )
        lines: dict[str, list[str]] = {name: [] for name in ("catalog.xml", *_LINES)}
        for (event,) in rows_by_event(sure.events).values():
            own = event, picks[event["event"]], amplitudes[event["event"]]
            given = self._given[1].get(event["event"]) if self._given else None
            review = self.reviews.read(event["event"])
            lines["catalog.xml"].append(
                quakeml.added_to(given, *own, review) if given else quakeml.event_xml(*own, review)
            )
            for name, write in _LINES.items():
                lines[name] += write(event, [pick for pick in own[1] if pick["used"] == 1], self.labels)
        return texts | {name: "".join(own) for name, own in lines.items()}


def is_listed(events: pd.DataFrame) -> pd.Series:
    """Return which events belong in events.csv and the exports."""
    return ~is_candidate(events) & ~is_rejected(events)


def rows_by_event(table: pd.DataFrame) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = defaultdict(list)
    columns = list(table.columns)
    for values in zip(*(table[name].tolist() for name in columns), strict=True):
        row = dict(zip(columns, values, strict=True))
        rows[row["event"]].append(row)
    return rows


def round_for_csv(table: pd.DataFrame, time_scale: float = 1.0) -> pd.DataFrame:
    """Turn seconds into times, and round degrees to a metre and all else to three decimals, or finer if stretched."""
    numbers, more = table.select_dtypes(float), max(int(np.ceil(np.log10(time_scale))), 0)
    decimals = {name: 5 + min(more, 2) if name.endswith(("latitude", "longitude")) else 3 + more for name in numbers}
    times = {name: as_times(table[name], time_scale) for name in ("time", "bulletin_time") if name in numbers}
    return table.round(decimals).assign(**times)
