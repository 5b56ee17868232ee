"""Events and picks from SAC headers."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakemill.tables.events import EVENT_COLUMNS, name_by_time, without_placeholders
from quakemill.tables.picks import PICK_COLUMNS, normalise_picks
from quakemill.waveforms.sensor import codes_of, identify

_MAGNITUDE_TYPES = {52: "mb", 53: "ms", 54: "ml", 55: "mw", 56: "md"}
_UNLABELLED = {"a": "P", "t0": "S"}  # where SAC's own picker puts them
_SAME_ORIGIN_S = 0.05  # headers are float32, so one origin differs a little from file to file
_ROUNDED_ORIGIN_S = 2
_SAME_NAME_S = 60  # kevnm may be a region's name, so files that start minutes apart are of different events
_SAME_PLACE_S = 120
_FURTHEST_S = 600


class _File(NamedTuple):
    number: int
    origin: float  # NaN without the marker `o`
    start: float
    name: str
    place: tuple[float, ...] | None
    sensor: str
    channel: str


@dataclass
class _Event:
    files: list[_File]
    channels: set[str] = field(default_factory=set)

    def takes(self, file: _File) -> bool:
        origin = next((other.origin for other in (self.files[0], self.files[-1]) if np.isfinite(other.origin)), np.nan)
        last = self.files[-1]
        same_place = file.place is not None and file.place == last.place
        if np.isfinite(file.origin - origin):
            return abs(file.origin - origin) < (_ROUNDED_ORIGIN_S if same_place else _SAME_ORIGIN_S)
        apart = abs(file.start - last.start)
        if file.name and file.name == last.name and apart < _SAME_NAME_S and (same_place or not last.place):
            return True
        if file.channel in self.channels:
            return False
        if file.place and last.place:
            return same_place and apart < _SAME_PLACE_S
        return (file.sensor == last.sensor and apart < 0.5) or (file.name == last.name != "" and apart < _SAME_NAME_S)


def from_sac_headers(headers: list[Any]) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Files are of one event if they share an origin time or, starting close in time, a name or a hypocentre.

    Without an origin time, the event's ``time`` is its first file's start, and ``has_origin`` is False.
    """
    table = pd.DataFrame(map(_event, headers), columns=[*EVENT_COLUMNS, "start"])
    numbers = ["time", "start", "latitude", "longitude", "depth_km", "magnitude"]
    table = without_placeholders(table.astype(dict.fromkeys(numbers, float) | {"event": "str", "type": "str"}))
    files = []
    for row, stats in zip(table.itertuples(), headers, strict=True):
        place = (row.latitude, row.longitude, np.nan_to_num(row.depth_km)) if np.isfinite(row.latitude) else None
        if np.isfinite(row.time) or row.event or place:
            sensor, channel = identify(stats)[0].name, ".".join(codes_of(stats))
            files.append(_File(row.Index, row.time, row.start, row.event, place, sensor, channel))
    table["event"] = pd.Series(_names(_grouped(files)), dtype="str").reindex(table.index).fillna("")
    events = table[table["event"] != ""].sort_values(["time", "start"]).groupby("event").first().reset_index()
    events = events[EVENT_COLUMNS].assign(
        time=events["time"].fillna(events["start"]), has_origin=events["time"].notna()
    )
    rows = [(name, *pick) for name, stats in zip(table["event"], headers, strict=True) for pick in _picks(stats)]
    return events, normalise_picks(pd.DataFrame(rows, columns=PICK_COLUMNS)) if rows else None


def _time(file: _File) -> float:
    return file.origin if np.isfinite(file.origin) else file.start


def _grouped(files: list[_File]) -> list[_Event]:
    events: list[_Event] = []
    recent: list[_Event] = []
    for file in sorted(files, key=lambda file: (_time(file), file.channel)):
        recent = [event for event in recent if _time(file) - _time(event.files[-1]) < _FURTHEST_S]
        event = next((event for event in recent[::-1] if event.takes(file)), None)
        if event is None:
            events.append(event := _Event([]))
            recent.append(event)
        event.files.append(file)
        event.channels.add(file.channel)
    return events


def _names(events: list[_Event]) -> dict[int, str]:
    """Each file's event: its origin time, else its kevnm, with the time added if that is needed to tell it apart."""
    origins = [min((file.origin for file in event.files if np.isfinite(file.origin)), default=None) for event in events]
    times = [event.files[0].start if origin is None else origin for event, origin in zip(events, origins, strict=True)]
    stated = [
        min(f.name for f in event.files) if origin is None else ""
        for event, origin in zip(events, origins, strict=True)
    ]
    uses = Counter(stated)
    names: dict[int, str] = {}
    for event, name, time in zip(events, stated, name_by_time(pd.Series(times, dtype=float)), strict=True):
        names |= dict.fromkeys(
            (file.number for file in event.files), name if name and uses[name] == 1 else f"{name} {time}".strip()
        )
    return names


def _event_name(stats: Any) -> str:
    """Some converters add the channel or the station to kevnm."""
    name = stats.sac.get("kevnm", "").strip()
    for code in (stats.sac.get("kcmpnm", "").strip(), stats.sac.get("kstnm", "").strip()):
        if len(code) > 1 and not code.isdigit():
            name = re.sub(rf"(?i)[\W_]*{re.escape(code)}$|^{re.escape(code)}[\W_]+", "", name) or name
    return name


def _absolute(stats: Any, marker: str) -> float:
    return stats.starttime.timestamp - float(stats.sac.get("b", 0)) + float(stats.sac.get(marker, np.nan))


def _event(stats: Any) -> dict[str, Any]:
    # Through text, or a float32 magnitude of 2.3 becomes 2.2999999.
    number = {key: float(str(stats.sac.get(key, "nan"))) for key in ("evla", "evlo", "evdp", "mag")}
    return {
        "event": _event_name(stats),
        "time": _absolute(stats, "o"),
        "start": stats.starttime.timestamp,
        "latitude": number["evla"],
        "longitude": number["evlo"],
        "depth_km": number["evdp"] / 1000 if number["evdp"] > 800 else number["evdp"],  # older files have metres
        "magnitude": number["mag"],
        "magnitude_type": _MAGNITUDE_TYPES.get(stats.sac.get("imagtyp"), ""),
        "type": "",
    }


def _picks(stats: Any) -> Iterator[tuple[str, str, float]]:
    seen = set()  # later markers of a phase are usually theoretical times
    for marker in ("a", *(f"t{number}" for number in range(10))):
        label = stats.sac.get(f"k{marker}", "").strip() or _UNLABELLED.get(marker, "")
        if marker in stats.sac and label:
            # The picker's labels are like IPU0 and ES 2: onset, phase, polarity and weight.
            phase = label[1] if label[0] in "IE" and label[1:2] in ("P", "S") else label
            if phase not in seen:
                seen.add(phase)
                yield identify(stats)[0].name, phase, _absolute(stats, marker)
