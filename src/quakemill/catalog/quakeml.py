"""Events as QuakeML 1.2, one at a time. ObsPy's writer needs all of them in memory, and is slow to fill."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from math import nan
from pathlib import Path
from typing import Any

import pandas as pd
from lxml import etree
from lxml.builder import ElementMaker
from obspy.geodetics import kilometers2degrees

from quakemill.files import open_for_writing
from quakemill.tables.codes import split_id

_BED = "http://quakeml.org/xmlns/bed/1.2"
_START = f"""<?xml version='1.0' encoding='utf-8'?>
<q:quakeml xmlns="{_BED}" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:local/quakemill/catalog">
"""
E = ElementMaker(namespace=_BED, nsmap={None: _BED})
_ESTIMATE = re.compile(r"probability|up_probability$|distance_km$")  # the columns that become comments on a pick
Row = Mapping[str, Any]


@contextmanager
def quakeml_writer(
    path: Path, author: str = "Quakemill"
) -> Iterator[Callable[[Row, pd.DataFrame, pd.DataFrame], None]]:
    """Yield a function that adds an event to ``path``: a row as in events.csv, with its picks and its amplitudes.

    An event's time is in seconds since 1970. Whatever a row lacks is left out, so an event may have no origin.
    """
    with open_for_writing(path) as file:

        def write(element: Any) -> None:
            file.write(etree.tostring(element, encoding="unicode", pretty_print=True))

        file.write(_START)
        yield lambda event, *tables: write(_event(defaultdict(lambda: nan, event), *tables))
        write(E.creationInfo(E.author(_printable(author))))
        file.write("</eventParameters>\n</q:quakeml>\n")


def _value(tag: str, value: Any) -> list[Any]:
    """Return the element in a list, which is empty if there is no value."""
    return [] if pd.isna(value) else [E(tag, f"{value:.8g}" if isinstance(value, float) else str(value))]


def _quantity(tag: str, value: Any, error_90: float | None = None) -> list[Any]:
    errors = [] if pd.isna(error_90) else [*_value("uncertainty", error_90), E.confidenceLevel("90")]
    return [] if pd.isna(value) else [E(tag, *_value("value", value), *errors)]


def _clock(seconds: float) -> str:
    return pd.Timestamp(round(seconds * 1e3), unit="ms").isoformat(timespec="milliseconds") + "Z"


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


def _comments(**texts: Any) -> list[Any]:
    return [E.comment(E.text(_printable(f"{key}: {text}"))) for key, text in texts.items() if pd.notna(text) and text]


def _channel(sensor: str, component: str = "") -> Any:
    codes = (_printable(code.replace("*", ""))[:8] for code in split_id(sensor + component))
    return E.waveformID(dict(zip(("networkCode", "stationCode", "locationCode", "channelCode"), codes, strict=True)))


def _event_id(event: Row, picks: pd.DataFrame) -> str:
    """Keep a plain id, so that it is the same as in the tables when the file is read back. Hash any other."""
    name = event["event"]
    if not re.fullmatch(r"[\w.-]*[^\W_][\w.-]*", name, re.ASCII):
        unique = (name,) if name else (picks["station"].iloc[0], picks["time"].iloc[0], int(picks.index[0]))
        name = hashlib.sha256(repr(unique).encode()).hexdigest()[:20]
    return f"smi:local/quakemill/event/{name}"


def _event(event: Row, picks: pd.DataFrame, amplitudes: pd.DataFrame) -> Any:
    name = _event_id(event, picks)
    rows = {f"{name}/pick/{number}": row for number, row in enumerate(picks.to_dict("records"))}
    origin = f"{name}/origin" if pd.notna(event["time"]) else None
    parts = [_origin(event, origin, rows)] if origin else []
    parts += [_pick(place, row) for place, row in rows.items()]
    magnitudes = [
        _magnitude(f"{name}/{kind}", origin, kind, *(event[column + end] for end in ("", "_high90", "_sites")))
        for kind, column in (("M", "magnitude"), ("ML", "ml"))
        if pd.notna(event[column])
    ]
    for place, row in ((place, row) for place, row in rows.items() if pd.notna(row["magnitude"])):
        if origin:
            size = _quantity("mag", row["magnitude"], row["magnitude_high90"] - row["magnitude"])
            parts.append(_station_magnitude(f"{place}/M", origin, "M", row["flags"], *size, _channel(row["station"])))
        else:  # QuakeML has no station magnitude without an origin
            magnitudes.append(_magnitude(f"{place}/M", None, "M", row["magnitude"], row["magnitude_high90"], 1))
            magnitudes[-1].extend(_comments(station=row["station"], flags=row["flags"]))
    for number, reading in enumerate(amplitudes.itertuples()):
        parts.append(_amplitude(place := f"{name}/amplitude/{number}", reading))
        size = [*_quantity("mag", reading.ml), E.amplitudeID(place), _channel(reading.station, reading.component)]
        parts.append(_station_magnitude(f"{place}/ML", origin, "ML", reading.flags, *size))
    preferred = _value("preferredOriginID", origin) + [
        E.preferredMagnitudeID(m.get("publicID")) for m in magnitudes[:1]
    ]
    remarks = _comments(event=event["event"] or "not associated", flags=event["flags"])
    return E.event(*preferred, *remarks, *parts, *magnitudes, publicID=name)


def _origin(event: Row, name: str, picks: dict[str, Row]) -> Any:
    arrivals = [
        E.arrival(
            E.pickID(place),
            E.phase(_printable(row["phase"])[:32]),
            *_value("azimuth", row.get("azimuth_deg")),
            *_value("distance", kilometers2degrees(row.get("epicentral_km", nan))),
            *_value("timeResidual", row.get("residual_s")),
            *_value("timeWeight", row.get("used")),
            publicID=f"{place}/arrival",
        )
        for place, row in picks.items()
        if pd.notna(row.get("used", 1))
    ]
    quality = E.quality(
        *_value("usedPhaseCount", event["picks"]),
        *_value("usedStationCount", event["sites"]),
        *_value("standardError", event["rms_s"]),
        *_value("azimuthalGap", event["gap_deg"]),
        *_value("minimumDistance", kilometers2degrees(event["nearest_km"])),
    )
    error = _value("horizontalUncertainty", 1e3 * event["horizontal_error_km"])
    return E.origin(
        *_quantity("time", _clock(event["time"]), event["time_error_s"]),
        *_quantity("latitude", event["latitude"]),
        *_quantity("longitude", event["longitude"]),
        *_quantity("depth", 1e3 * event["depth_km"], 1e3 * event["depth_error_km"]),
        *(E.originUncertainty(metres, E.confidenceLevel("90")) for metres in error),
        quality,
        E.evaluationMode("automatic"),
        E.evaluationStatus("preliminary"),
        *arrivals,
        publicID=name,
    )


def _pick(name: str, row: Row) -> Any:
    estimates = {key: f"{value:.3f}" for key, value in row.items() if _ESTIMATE.match(key) and pd.notna(value)}
    return E.pick(
        *_quantity("time", _clock(row["time"].timestamp())),
        _channel(row["station"]),
        E.phaseHint(_printable(row["phase"])[:32]),
        *_value("polarity", row.get("polarity") or None),
        *([E.evaluationMode("automatic")] if pd.notna(row["probability"]) else []),
        *_comments(**estimates, flags=row["flags"]),
        publicID=name,
    )


def _amplitude(name: str, row: Any) -> Any:
    return E.amplitude(
        *_quantity("genericAmplitude", 1e-9 * row.amplitude_nm),
        E.type("AML"),
        E.unit("m"),
        *_quantity("period", row.period_s),
        *_value("snr", row.snr),
        *_quantity("scalingTime", _clock(row.time)),
        _channel(row.station, row.component),
        E.magnitudeHint("ML"),
        publicID=name,
    )


def _station_magnitude(name: str, origin: str | None, kind: str, flags: str, *parts: Any) -> Any:
    return E.stationMagnitude(E.originID(origin), E.type(kind), *parts, *_comments(flags=flags), publicID=name)


def _magnitude(name: str, origin: str | None, kind: str, value: float, high: float, sites: float) -> Any:
    size = _quantity("mag", value, high - value)
    return E.magnitude(
        *size,
        E.type(kind),
        *_value("originID", origin),
        *_value("stationCount", sites),
        E.evaluationMode("automatic"),
        publicID=name,
    )
