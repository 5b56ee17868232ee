"""Events and picks from SAC headers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from quakemill.importing.events import EVENT_COLUMNS, PICK_COLUMNS, name_by_time
from quakemill.tables.picks import normalise_picks
from quakemill.waveforms.sensor import identify

_MAGNITUDE_TYPES = {52: "mb", 53: "ms", 54: "ml", 55: "mw", 56: "md"}
_UNLABELLED = {"a": "P", "t0": "S"}  # where SAC's own picker puts them
_SAME_EVENT_S = 60
_SAME_ORIGIN_S = 0.05  # headers are float32, so one origin differs a little from file to file


def from_sac_headers(headers: list[Any]) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A file belongs to the event of its origin time ``o``; without that, to the one named by ``kevnm``."""
    files = pd.DataFrame(map(_event, headers), columns=[*EVENT_COLUMNS, "start"])
    files = files.astype({"time": float, "event": "str"})
    ordered = files["time"].dropna().sort_values()
    origins = ordered.groupby((~(ordered.diff() < _SAME_ORIGIN_S)).cumsum()).transform("first")
    files.loc[origins.index, "event"] = name_by_time(origins)
    # kevnm may be a region's name, so files that start minutes apart are of different events.
    undated = files[files["time"].isna() & (files["event"] != "")].sort_values(["event", "start"])
    first = undated.groupby((~(undated.groupby("event")["start"].diff() < _SAME_EVENT_S)).cumsum())["start"].transform(
        "first"
    )
    shared = first.groupby(undated["event"]).transform("nunique") > 1
    files.loc[undated.index[shared], "event"] += " " + name_by_time(first[shared])
    named = files[files["event"] != ""]
    events = named.assign(time=named["time"].fillna(named["start"])).sort_values("time").groupby("event").first()
    rows = [(name, *pick) for name, stats in zip(files["event"], headers, strict=True) for pick in _picks(stats)]
    picks = normalise_picks(pd.DataFrame(rows, columns=PICK_COLUMNS)) if rows else None
    return events.reset_index()[EVENT_COLUMNS], picks


def _absolute(stats: Any, marker: str) -> float:
    return stats.starttime.timestamp - float(stats.sac.get("b", 0)) + float(stats.sac.get(marker, np.nan))


def _event(stats: Any) -> dict[str, Any]:
    # Through text, or a float32 magnitude of 2.3 becomes 2.2999999.
    number = {key: float(str(stats.sac.get(key, "nan"))) for key in ("evla", "evlo", "evdp", "mag")}
    return {
        "event": stats.sac.get("kevnm", "").strip(),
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
