"""Events as QuakeML 1.2, one at a time. ObsPy's writer needs all of them in memory, and any tree is slow to fill."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from math import nan
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from lxml import etree
from obspy import UTCDateTime
from obspy.geodetics import kilometers2degrees

from quakemill.catalog.formats import Row, as_time, is_known
from quakemill.decisions.format import ACCEPTED, AUTOMATIC, CONFIRMED, MANUAL, Review
from quakemill.tables.bulletin_xml import BED
from quakemill.tables.codes import split_id

START = f"""<?xml version='1.0' encoding='utf-8'?>
<q:quakeml xmlns="{BED}" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:local/quakemill/catalog">
"""
_AUTOMATIC = "<evaluationMode>automatic</evaluationMode>"
_DEGREES_IN_KM = kilometers2degrees(1)


def end(author: str = "Quakemill") -> str:
    """Return what follows the last event."""
    return f"{_creation(author)}\n</eventParameters>\n</q:quakeml>\n"


def event_id(name: str, unique: object = None) -> str:
    """Keep a plain id, so that it is the same as in the tables when the file is read back. Hash any other."""
    if not re.fullmatch(r"[\w.-]*[^\W_][\w.-]*", name, re.ASCII):
        name = hashlib.sha256(repr((name,) if name else unique).encode()).hexdigest()[:20]
    return f"smi:local/quakemill/event/{name}"


def event_xml(event: Row, picks: Sequence[Row], amplitudes: Sequence[Row], review: Review | None = None) -> str:
    """Return an event with its picks and amplitudes. Whatever a row lacks is left out, so it may have no origin."""
    event = defaultdict(lambda: nan, event)
    name = event_id(event["event"], [(pick["station"], pick["time"], pick["phase"]) for pick in picks[:1]])
    pick_ids = [f"{name}/pick/{number}" for number in range(len(picks))]
    results, origin, magnitudes = _results(name, event, picks, pick_ids, amplitudes, review)
    preferred = _value("preferredOriginID", origin) + _value("preferredMagnitudeID", next(iter(magnitudes), None))
    remarks = _comments(event=event["event"] or "not associated", flags=event["flags"]) + _said(review)
    own = "".join(map(_pick, pick_ids, picks))
    return f'<event publicID="{name}">\n{preferred}{remarks}\n{own}{results}</event>\n'


def added_to(
    given: bytes, event: Row, picks: Sequence[Row], amplitudes: Sequence[Row], review: Review | None = None
) -> str:
    """Return a bulletin's event as given, with our origin and magnitudes beside its own. Only a review outranks it."""
    element, name = etree.fromstring(given), event_id(event["event"])
    known = {child.get("publicID", "") for child in element}
    while any(other.startswith(f"{name}/origin") for other in known):  # the bulletin is an earlier catalog.xml
        name += "/again"
    theirs = [
        (
            UTCDateTime(time).timestamp,
            next((codes.get("stationCode") for codes in pick.iter("{*}waveformID")), ""),
            pick,
        )
        for pick in element.iter("{*}pick")
        if (time := pick.findtext("{*}time/{*}value"))
    ]
    pick_ids, more = [], ""
    for number, pick in enumerate(picks):
        same_time = [
            (code != split_id(pick["station"])[1], other)
            for time, code, other in theirs
            if abs(time - pick["time"]) < 1e-3 and not is_known(pick.get("who"))
        ]
        if same_time:
            pick_ids.append(min(same_time, key=lambda found: found[0])[1].get("publicID"))
        else:
            pick_ids.append(f"{name}/pick/{number}")
            more += _pick(pick_ids[-1], pick)
    results, origin, _ = _results(name, defaultdict(lambda: nan, event), picks, pick_ids, amplitudes, review)
    if review:
        outranked = {"preferredOriginID": _is_repicked(review), "type": review.now.type != review.automatic.type}
        element[:] = [child for child in element if not outranked.get(str(child.tag).rpartition("}")[2])]
        results += _value("preferredOriginID", origin) * _is_repicked(review) + _said(review, outranked["type"])
    # The schema wants the elements of other namespaces last.
    at = max((number + 1 for number, child in enumerate(element) if child.tag.startswith(f"{{{BED}}}")), default=0)
    element[at:at] = list(etree.fromstring(f'<event xmlns="{BED}">{more}{results}</event>'))
    return etree.tostring(element, encoding="unicode") + "\n"


def _results(
    name: str,
    event: Row,
    picks: Sequence[Row],
    pick_ids: Sequence[str],
    amplitudes: Sequence[Row],
    review: Review | None,
) -> tuple[str, str | None, list[str]]:
    """Return the origin, the amplitudes and the magnitudes, and then the ids of the origin and of the magnitudes."""
    origin = f"{name}/origin" if is_known(event["time"]) else None
    parts = [_origin(event, origin, picks, pick_ids, _evaluation(review))] if origin else []
    if review and review.automatic.picks and _is_repicked(review):
        # Without arrivals: their picks, left in the event, would be read as second P and S waves.
        before = defaultdict(lambda: nan, review.automatic.origin)
        parts.append(_origin(before, f"{origin}/automatic", (), (), _evaluation(None)))
    magnitudes = {
        f"{name}/{kind}": _magnitude(origin, kind, *(event[column + end] for end in ("", "_high90", "_sites")))
        for kind, column in (("M", "magnitude"), ("ML", "ml"))
        if is_known(event[column])
    }
    for number, row in ((number, row) for number, row in enumerate(picks) if is_known(row["magnitude"])):
        if origin:
            size = _quantity("mag", row["magnitude"], row["magnitude_high90"] - row["magnitude"]) + _channel(
                row["station"]
            )
            parts.append(_station_magnitude(f"{name}/pick/{number}/M", origin, "M", row["flags"], size))
        else:  # QuakeML has no station magnitude without an origin
            size = _magnitude(None, "M", row["magnitude"], row["magnitude_high90"], 1)
            magnitudes[f"{name}/pick/{number}/M"] = size + _comments(station=row["station"], flags=row["flags"])
    for number, row in enumerate(amplitudes):
        place, channel = f"{name}/amplitude/{number}", _channel(row["station"] + row["component"])
        size = f"{_quantity('mag', row['ml'])}<amplitudeID>{place}</amplitudeID>{channel}"
        parts += [_amplitude(place, row, channel), _station_magnitude(f"{place}/ML", origin, "ML", row["flags"], size)]
    parts += [f'<magnitude publicID="{place}">{content}</magnitude>\n' for place, content in magnitudes.items()]
    return "".join(parts), origin, list(magnitudes)


def _is_repicked(review: Review) -> bool:
    now, before = ({(pick.station, pick.phase, pick.time) for pick in one.picks} for one in review)
    return now != before


def _evaluation(review: Review | None) -> str:
    """Return who made an origin, and how far it is checked. An automatic one that a person accepted is confirmed."""
    is_accepted, mode, creation = review and review.now.status == ACCEPTED, AUTOMATIC, _creation("Quakemill")
    status = CONFIRMED if is_accepted else "preliminary"
    if review and _is_repicked(review):
        mode, status, creation = (
            MANUAL,
            "reviewed" if is_accepted else status,
            _creation(review.now.who, review.now.when),
        )
    return _value("evaluationMode", mode) + _value("evaluationStatus", status) + creation


def _creation(author: str, when: str | None = None) -> str:
    return (
        f"<creationInfo><author>{_text(author)}</author>{_value('creationTime', when and _text(when))}</creationInfo>"
    )


def _said(review: Review | None, with_type: bool = True) -> str:
    if review is None:
        return ""
    now = review.now
    notes = [(f"review: {now.status}", now.who, now.when), *((one.text, one.who, one.when) for one in now.comments)]
    comments = (f"<comment><text>{_text(text)}</text>{_creation(*by)}</comment>" for text, *by in notes)
    return _value("type", _text(now.type) * with_type) + "".join(comments)


def _value(tag: str, value: Any) -> str:
    if not is_known(value):
        return ""
    return f"<{tag}>{value:.8g}</{tag}>" if isinstance(value, float) else f"<{tag}>{value}</{tag}>"


def _quantity(tag: str, value: Any, error_90: float = nan) -> str:
    errors = f"{_value('uncertainty', error_90)}<confidenceLevel>90</confidenceLevel>" if is_known(error_90) else ""
    return f"<{tag}>{_value('value', value)}{errors}</{tag}>" if is_known(value) else ""


def _clock(seconds: float) -> str:
    return as_time(seconds, 5).isoformat(timespec="microseconds") + "Z"


@lru_cache(maxsize=4096)
def _text(text: str) -> str:
    return escape("".join(filter(str.isprintable, text)))


def _comments(**texts: Any) -> str:
    return "".join(
        f"<comment><text>{key}: {_text(text)}</text></comment>" for key, text in texts.items() if is_known(text)
    )


@lru_cache(maxsize=4096)
def _channel(name: str) -> str:
    codes = (quoteattr("".join(filter(str.isprintable, code.replace("*", "")))[:8]) for code in split_id(name))
    return "<waveformID networkCode={} stationCode={} locationCode={} channelCode={}/>".format(*codes)


def _phase(row: Row) -> str:
    return _text((row["phase"] + (row["branch"] if is_known(row.get("branch")) else ""))[:32])


def _origin(event: Row, name: str, picks: Sequence[Row], pick_ids: Sequence[str], evaluation: str) -> str:
    arrivals = "".join(
        f'<arrival publicID="{name}/arrival/{number}"><pickID>{_text(pick_id)}</pickID><phase>{_phase(row)}</phase>'
        + _value("azimuth", row.get("azimuth_deg"))
        + _value("distance", _DEGREES_IN_KM * row.get("epicentral_km", nan))
        + _quantity("takeoffAngle", row.get("takeoff_deg"))
        + _value("timeResidual", row.get("residual_s"))
        + _value("timeWeight", row.get("used", nan) * next(filter(is_known, (row.get("time_weight"), 1))))
        + "</arrival>\n"
        for number, (pick_id, row) in enumerate(zip(pick_ids, picks, strict=True))
        if is_known(row.get("used", 1))
    )
    quality = (
        _value("usedPhaseCount", event["picks"])
        + _value("usedStationCount", event["sites"])
        + _value("standardError", event["rms_s"])
        + _value("azimuthalGap", event["gap_deg"])
        + _value("minimumDistance", _DEGREES_IN_KM * event["nearest_km"])
    )
    error = _value("horizontalUncertainty", 1e3 * event["horizontal_error_km"])
    return (
        f'<origin publicID="{name}">'
        + _quantity("time", _clock(event["time"]), event["time_error_s"])
        + _quantity("latitude", event["latitude"])
        + _quantity("longitude", event["longitude"])
        + _quantity("depth", 1e3 * event["depth_km"], 1e3 * event["depth_error_km"])
        + (error and f"<originUncertainty>{error}<confidenceLevel>90</confidenceLevel></originUncertainty>")
        + f"<quality>{quality}</quality>{evaluation}\n{arrivals}</origin>\n"
    )


def _pick(name: str, row: Row) -> str:
    estimates = "".join(
        f"<comment><text>{_text(key)}: {row[key]:.3f}</text></comment>"
        for key in _estimates(tuple(row))
        if is_known(row[key])
    )
    channel = (
        row["station"].rpartition(".")[0] + "." + row["channel"] if is_known(row.get("channel")) else row["station"]
    )
    mode = row["mode"] if row.get("mode") in (MANUAL, AUTOMATIC) else AUTOMATIC * is_known(row["probability"])
    checked = _value("evaluationStatus", CONFIRMED) * (row.get("mode") == CONFIRMED)
    checked += _creation(row["who"]) if is_known(row.get("who")) else ""
    return (
        f'<pick publicID="{name}">{_quantity("time", _clock(row["time"]))}{_channel(channel)}'
        f"<phaseHint>{_phase(row)}</phaseHint>{_value('polarity', row.get('polarity'))}{_value('evaluationMode', mode)}"
        f"{checked}{estimates}{_comments(flags=row['flags'])}</pick>\n"
    )


@lru_cache(maxsize=8)
def _estimates(columns: tuple[str, ...]) -> list[str]:
    """Return the columns that become comments on a pick."""
    return [name for name in columns if re.match(r"probability|up_probability$|distance_km$", name)]


def _amplitude(name: str, row: Row, channel: str) -> str:
    return (
        f'<amplitude publicID="{name}">{_quantity("genericAmplitude", 1e-9 * row["amplitude_nm"])}'
        f"<type>AML</type><unit>m</unit>{_quantity('period', row['period_s'])}{_value('snr', row['snr'])}"
        f"{_quantity('scalingTime', _clock(row['time']))}{channel}<magnitudeHint>ML</magnitudeHint></amplitude>\n"
    )


def _station_magnitude(name: str, origin: str | None, kind: str, flags: str, size: str) -> str:
    return (
        f'<stationMagnitude publicID="{name}"><originID>{origin}</originID><type>{kind}</type>{size}'
        f"{_comments(flags=flags)}</stationMagnitude>\n"
    )


def _magnitude(origin: str | None, kind: str, value: float, high: float, sites: float) -> str:
    size = _quantity("mag", value, high - value)
    return f"{size}<type>{kind}</type>{_value('originID', origin)}{_value('stationCount', sites)}{_AUTOMATIC}"
