"""catalog.html: one file, with its figures inside."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd

from quakemill.archive import figures
from quakemill.archive.day_parts import RESIDUAL_EDGES_S
from quakemill.archive.day_results import DayResults
from quakemill.archive.folder import Outcome
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.reviews import Reviews
from quakemill.archive.sections import record_section
from quakemill.catalog.comparison import WITHIN_KM, WITHIN_S, summarise
from quakemill.decisions.format import ACCEPTED
from quakemill.report.page import as_base64, fill_template
from quakemill.report.style import STYLE
from quakemill.tables.fields import as_times

_LARGEST, _DOUBTFUL, _CANDIDATES, _LISTED = 3, 4, 3, 20


@dataclass
class Page:
    inputs: ArchiveInputs
    days: Sequence[DayResults]
    events: pd.DataFrame  # with the number of each one's ``day``
    candidates: pd.DataFrame
    sites: pd.DataFrame
    residuals: dict[tuple[str, str], np.ndarray]
    health: pd.DataFrame  # by day
    comparison: pd.DataFrame | None
    outcome: Outcome
    reviews: Reviews
    rejected: int

    def html(self) -> str:
        events = self.events.assign(size=figures.size_of(self.events))
        candidates = self.candidates.assign(size=figures.size_of(self.candidates)).dropna(subset="latitude")
        candidates = candidates.nlargest(_CANDIDATES, "log_odds")
        largest = events.sort_values("size", ascending=False).head(_LISTED)
        # Given events have no odds, so their misfit decides.
        doubtful = events[events["review"] != ACCEPTED].drop(largest.index[:_LARGEST], errors="ignore")
        doubtful = doubtful.sort_values(["log_odds", "rms_s"], ascending=[True, False])
        shown = {"largest": largest.head(_LARGEST), "doubtful": doubtful.head(_DOUBTFUL), "candidate": candidates}
        largest = largest.assign(clock=_clock(largest["time"]))
        with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
            images = {name: as_base64(figure) for name, figure in self._figures()}
            sections = {kind: list(self._sections(rows)) for kind, rows in shown.items()}
        recorded = [day.picking for day in self.days if day.picking.hours] or [self.days[0].picking]
        return fill_template(
            Path(__file__).with_name("catalog.html"),
            page=self,
            options=self.inputs.options,
            first_day=recorded[0].day,
            last_day=recorded[-1].day,
            hours=sum(day.hours for day in recorded),
            located=next((day.locating for day in self.days if day.locating.tried), None),
            flags=Counter(flag for flags in events["flags"] for flag in flags.split()).most_common(),
            accepted=(events["review"] == ACCEPTED).sum(),
            largest=list(largest.itertuples()),
            images=images,
            sections=sections,
            compared=self._compared(),
        )

    def _figures(self) -> Iterator[tuple[str, Any]]:
        if len(self.sites):
            yield "map", figures.map_and_section(self.events, self.sites)
        if figures.size_of(self.events).notna().any():
            yield "magnitudes", figures.magnitudes(self.events)
        if len(self.health):
            yield "health", figures.stations_against_days(self.health)
        if self.residuals:
            yield (
                "residuals",
                figures.station_residuals(self.residuals, RESIDUAL_EDGES_S / self.inputs.options.time_scale),
            )
        if self.comparison is not None and len(self.comparison):
            yield "comparison", figures.against_bulletin(self.comparison)

    def _sections(self, events: pd.DataFrame) -> Iterator[tuple[Any, str]]:
        for event in events.assign(clock=_clock(events["time"])).itertuples():
            day = self.days[event.day]
            archive, scale = self.inputs.waveforms(day.picking.day), day.locating.time_scale
            name = event.name_in_day if pd.notna(event.name_in_day) else None
            is_reviewed = pd.notna(event.review)
            picks = self.reviews.picks_of(event.event, day, name) if is_reviewed else day.tables().picks
            event, sensors = event._replace(name_in_day=event.event if is_reviewed else name), day.sensors()
            if sensors is not None and (
                figure := record_section(event, picks, sensors, archive, self.inputs.stations, scale)
            ):
                yield event, as_base64(figure)

    def _compared(self) -> dict[str, Any] | None:
        if (rows := self.comparison) is None:
            return None
        size = np.floor(rows["bulletin_magnitude"].fillna(figures.size_of(rows)))
        counts = rows["status"].groupby(size, dropna=False).agg(lambda statuses: dict(Counter(statuses)))
        missed = rows[rows["status"] == "missed"].sort_values("bulletin_magnitude", ascending=False).head(_LISTED // 2)
        return summarise(rows) | {
            "within": np.array([WITHIN_S, WITHIN_KM]) / self.inputs.options.time_scale,
            "by_size": [
                ("none" if np.isnan(low) else f"{low:.0f} to {low + 1:.0f}", own) for low, own in counts.items()
            ],
            "largest_missed": list(missed.assign(clock=_clock(missed["bulletin_time"])).itertuples()),
        }


def _clock(times: pd.Series) -> pd.Series:
    return as_times(times).dt.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-4]
