"""A catalogue as QuakeML 1.2, an event at a time. ObsPy's writer needs all of it in memory, and is slow to fill."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from lxml import etree
from lxml.builder import ElementMaker
from obspy.geodetics import kilometers2degrees

from quakemill.inference.quakeml import identifier
from quakemill.signal.polarity import polarity_of
from quakemill.tables.codes import split_id

_BED, _ROOT = "http://quakeml.org/xmlns/bed/1.2", "http://quakeml.org/xmlns/quakeml/1.2"
E = ElementMaker(namespace=_BED, nsmap={None: _BED})


@contextmanager
def quakeml_writer(path: Path) -> Iterator[Callable[[Any, pd.DataFrame, pd.DataFrame], None]]:
    """Yields a function that takes a row of the events, with its picks and its amplitudes."""
    with etree.xmlfile(str(path), encoding="utf-8") as file:
        file.write_declaration()
        with (
            file.element(f"{{{_ROOT}}}quakeml", nsmap={None: _BED, "q": _ROOT}),
            file.element(f"{{{_BED}}}eventParameters", publicID=identifier("catalog")),
        ):
            yield lambda *tables: file.write(_event(*tables), pretty_print=True)


def _value(tag: str, value: Any) -> list[Any]:
    """As a list, which is empty if there is no value."""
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


def _event(event: Any, picks: pd.DataFrame, amplitudes: pd.DataFrame) -> Any:
    # A plain id is kept, so that it is the same as in events.csv when the file is read back.
    is_plain = event.event.isascii() and event.event.replace(".", "").replace("-", "").replace("_", "").isalnum()
    name = f"smi:local/quakemill/event/{event.event}" if is_plain else identifier("event", event.event)
    origin, rows = f"{name}/origin", {f"{name}/pick/{n}": row for n, row in enumerate(picks.itertuples())}
    parts = [_origin(event, origin, rows), *(_pick(place, row) for place, row in rows.items())]
    sizes: dict[str, list[Any]] = {"M": [], "ML": []}
    for place, row in rows.items():
        if pd.notna(row.magnitude):
            size = _quantity("mag", row.magnitude, row.magnitude_high90 - row.magnitude)
            sizes["M"].append(_station_magnitude(f"{place}/M", origin, "M", row.flags, *size, _channel(row.station)))
    for number, row in enumerate(amplitudes.itertuples()):
        parts.append(_amplitude(place := f"{name}/amplitude/{number}", row))
        size = [*_quantity("mag", row.ml), E.amplitudeID(place), _channel(row.station, row.component)]
        sizes["ML"].append(_station_magnitude(f"{place}/ML", origin, "ML", row.flags, *size))
    network = [
        _magnitude(f"{name}/{kind}", origin, kind, *(getattr(event, column + end) for end in ("", "_high90", "_sites")))
        for kind, column in (("M", "magnitude"), ("ML", "ml"))
        if pd.notna(getattr(event, column))
    ]
    preferred = [E.preferredOriginID(origin), *(E.preferredMagnitudeID(one.get("publicID")) for one in network[:1])]
    remarks = _comments(event=event.event, flags=event.flags)
    return E.event(*preferred, *remarks, *parts, *network, *sizes["M"], *sizes["ML"], publicID=name)


def _origin(event: Any, name: str, picks: dict[str, Any]) -> Any:
    arrivals = [
        E.arrival(
            E.pickID(place),
            E.phase(row.phase),
            *_value("azimuth", row.azimuth_deg),
            *_value("distance", kilometers2degrees(row.epicentral_km)),
            *_value("timeResidual", row.residual_s),
            *_value("timeWeight", row.used),
            publicID=f"{place}/arrival",
        )
        for place, row in picks.items()
        if pd.notna(row.used)
    ]
    quality = E.quality(
        *_value("usedPhaseCount", event.picks),
        *_value("usedStationCount", event.sites),
        *_value("standardError", event.rms_s),
        *_value("azimuthalGap", event.gap_deg),
        *_value("minimumDistance", kilometers2degrees(event.nearest_km)),
    )
    return E.origin(
        *_quantity("time", _clock(event.time), event.time_error_s),
        *_quantity("latitude", event.latitude),
        *_quantity("longitude", event.longitude),
        *_quantity("depth", 1e3 * event.depth_km, 1e3 * event.depth_error_km),
        E.originUncertainty(*_value("horizontalUncertainty", 1e3 * event.horizontal_error_km), E.confidenceLevel("90")),
        quality,
        E.evaluationMode("automatic"),
        E.evaluationStatus("preliminary"),
        *arrivals,
        publicID=name,
    )


def _pick(name: str, row: Any) -> Any:
    up = f"{row.up_probability:.3f}" if polarity_of(row) else None
    return E.pick(
        *_quantity("time", _clock(row.time.timestamp())),
        _channel(row.station),
        E.phaseHint(_printable(row.phase)[:32]),
        *_value("polarity", polarity_of(row)),
        *([E.evaluationMode("automatic")] if pd.notna(row.probability) else []),
        *_comments(probability=round(row.probability, 3), up_probability=up, flags=row.flags),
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


def _station_magnitude(name: str, origin: str, kind: str, flags: str, *parts: Any) -> Any:
    return E.stationMagnitude(E.originID(origin), E.type(kind), *parts, *_comments(flags=flags), publicID=name)


def _magnitude(name: str, origin: str, kind: str, value: float, high: float, sites: int) -> Any:
    size = _quantity("mag", value, high - value)
    return E.magnitude(
        *size,
        E.type(kind),
        E.originID(origin),
        *_value("stationCount", sites),
        E.evaluationMode("automatic"),
        publicID=name,
    )
