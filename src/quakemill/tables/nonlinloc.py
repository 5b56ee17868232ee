"""NonLinLoc's station lines and phase files. ObsPy reads only its results."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from quakemill.errors import QuakemillError
from quakemill.signal.polarity import DOWN, UP

_PARTS_OF_ANGLE = {"LATLON": 1, "LATLONDM": 2, "LATLONDS": 3}
_PHASE_LINE = re.compile(r"^[ \t]*(?!#)(\S+[ \t]+){6}\d{8}[ \t]+\d{1,4}[ \t]+-?[\d.]+[ \t]+(GAU|BOX)\b", re.MULTILINE)
_FIRST_MOTIONS = dict.fromkeys("cCuU+", UP) | dict.fromkeys("dD-", DOWN)


def statements(text: str, *keywords: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the arguments of each statement of a control file that has one of ``keywords``."""
    for found in re.finditer(rf"^[ \t]*(?:{'|'.join(keywords)})[ \t]+([^#\s][^#\r\n]*)", text, re.MULTILINE):
        yield text.count("\n", 0, found.start()) + 1, found[1].split()


def station_lines(path: Path, text: str) -> pd.DataFrame | None:
    """Return the GTSRCE and LOCSRCE statements of ``text`` as a table of stations, or None if it has none."""
    rows = []
    for number, (label, *words) in statements(text, "GTSRCE", "LOCSRCE"):
        if not words or words[0] not in _PARTS_OF_ANGLE:
            raise QuakemillError(f"{path}: line {number} has no latitude and longitude. Write it with LATLON.")
        parts, values = _PARTS_OF_ANGLE[words[0]], iter(words[1:])
        try:
            latitude, longitude = _angle(values, parts), _angle(values, parts)
            depth_km, elevation_km = float(next(values)), float(next(values))
        except (ValueError, StopIteration):
            raise QuakemillError(f"{path}: line {number} is not a whole {words[0]} statement. Correct it.") from None
        # Either may be 0 where the other places the sensor. With both, it is buried by the depth.
        rows.append(
            (label, latitude, longitude, 1000 * (elevation_km - depth_km), 1000 * depth_km * bool(elevation_km))
        )
    columns = ["station", "latitude", "longitude", "elevation (m)", "depth (m)"]
    return pd.DataFrame(rows, columns=columns).round(7) if rows else None


def _angle(values: Iterator[str], parts: int) -> float:
    size = sum([float(next(values)) / 60**part for part in range(parts)])
    return -size if parts > 1 and next(values).upper() in ("S", "W") else size


def phase_lines(path: Path, text: str) -> pd.DataFrame | None:
    """Return the picks of ``text`` if it has the format NLLOC_OBS. A blank line ends an event."""
    if not _PHASE_LINE.search(text[:100_000]):
        return None
    rows: list[dict[str, object]] = []
    events, name = 0, ""
    for number, words in enumerate(map(str.split, text.splitlines()), 1):
        if not words:
            name = ""
        elif words[0] == "PUBLIC_ID" and len(words) > 1:
            events, name = events + 1, re.split("[/=]", words[1])[-1]
        elif words[0][0] not in "#!":
            if not name:
                events, name = events + 1, str(events + 1)
            try:
                rows.append({"event": name} | _pick(words))
            except (ValueError, IndexError):
                raise QuakemillError(
                    f"{path}: line {number} is not a whole NLLOC_OBS phase line. Correct it."
                ) from None
    return pd.DataFrame(rows)


def _pick(words: list[str]) -> dict[str, object]:
    minute = datetime.strptime(words[6] + words[7].zfill(4), "%Y%m%d%H%M").replace(tzinfo=UTC)
    float(words[13])  # the period, without which the line was cut off
    return {
        "station": words[0],
        "channel": words[2] if len(words[2]) == 3 else "",
        "phase": words[4],
        "polarity": _FIRST_MOTIONS.get(words[5], ""),
        "time": minute.timestamp() + float(words[8]),
        "time_weight": float(words[14]) if len(words) > 14 and words[14] != ">" else float("nan"),
    }
