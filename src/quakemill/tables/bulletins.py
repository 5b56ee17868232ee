"""Events and their picks, from any bulletin that ObsPy reads."""

import glob
import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import obspy
import pandas as pd
from lxml import etree
from obspy.core.util.base import ENTRY_POINTS

from quakemill.errors import QuakemillError
from quakemill.log import NOTE
from quakemill.tables.events import EVENT_COLUMNS, event_faults, name_by_time, without_placeholders
from quakemill.tables.fields import seconds
from quakemill.tables.obspy_files import detect_format, parse_xml
from quakemill.tables.picks import WEIGHT_OF_CLASS, normalise_picks
from quakemill.tables.rows import is_workbook
from quakemill.tables.times import parse_times

logger = logging.getLogger(__name__)
# These are tables, which go through the project's own reader. CSZ is a zip file of them.
_TABLE_FORMATS = ("CSV", "CSZ", "EVENTTXT")
_XML_FORMATS = ("QUAKEML", "SCML", "SC3ML")
NO_PHASE = "?"
Bulletin = tuple[pd.DataFrame, pd.DataFrame | None]  # every event, and every pick, each with its `fault`


def bulletin_format(path: Path) -> str | None:
    if is_workbook(path):
        return None
    kind = detect_format(path, "event", [kind for kind in ENTRY_POINTS["event"] if kind not in _TABLE_FORMATS])
    if kind is None and path.suffix.lower() in (".xml", ".qml", ".quakeml"):
        raise QuakemillError(f"{path}: is not whole QuakeML, nor another bulletin that ObsPy reads. Export it again.")
    return kind


def read_bulletin(path: Path, kind: str) -> Bulletin:
    try:
        source, types = without_types(path) if kind in _XML_FORMATS else (glob.escape(str(path)), None)
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            catalog = obspy.read_events(source, kind, check_compression=False)
        if types is not None and len(types) != len(catalog):
            raise ValueError(f"only {len(catalog)} of its {len(types)} events are whole")
    except Exception as error:  # ObsPy raises bare Exceptions
        raise QuakemillError(f"{path}: cannot be read as {kind} ({error}). Export it again.") from error
    for message in list(dict.fromkeys(" ".join(str(warning.message).split()) for warning in caught or ()))[:3]:
        logger.log(NOTE, f"{path}: ObsPy says: {message[:200]}")
    events, picks = from_events(list(catalog), str(path), types, keep_random_ids=kind == "QUAKEML")
    if kind in ("SCML", "SC3ML") and not (loose := _loose_picks(path)).empty:
        picks = pd.concat([picks, normalise_picks(loose)], ignore_index=True)
    return events, picks


def _loose_picks(path: Path) -> pd.DataFrame:
    """SeisComP lists picks apart from events, and ObsPy passes over those that have no arrival."""
    tree, rows = parse_xml(path), []
    used = {arrival.findtext("{*}pickID") for arrival in tree.iter("{*}arrival")}
    for pick in (pick for pick in tree.iter("{*}pick") if pick.get("publicID") not in used):
        codes = next((dict(found.attrib) for found in pick.iter("{*}waveformID")), {})
        station = ".".join(codes.get(f"{name}Code", "") for name in ("network", "station", "location", "channel"))
        rows.append((station, pick.findtext("{*}phaseHint") or NO_PHASE, pick.findtext("{*}time/{*}value") or ""))
    picks = pd.DataFrame(rows, columns=["station", "phase", "time"], dtype="str")
    return picks.assign(time=seconds(parse_times(picks["time"])), fault="no origin uses it")


def without_types(path: Path) -> tuple[io.BytesIO, list[str]]:
    """ObsPy drops an event whose type is not in the standard's list, so the types are read here."""
    tree, types = parse_xml(path), []
    for event in tree.xpath("//*[local-name()='eventParameters' or local-name()='EventParameters']/*"):
        if etree.QName(event).localname == "event":
            stated = event.find(f"{{{etree.QName(event).namespace}}}type")
            types.append("" if stated is None else (stated.text or "").strip().replace("_", " ").lower())
            if stated is not None:
                event.remove(stated)
    return io.BytesIO(etree.tostring(tree)), types


def from_events(
    catalog: list[Any], name: str, types: list[str] | None = None, keep_random_ids: bool = True
) -> Bulletin:
    """From ObsPy's events. ``name`` is for messages."""
    origins = [_origin(event) for event in catalog]
    events = pd.DataFrame(map(_describe, catalog, origins), columns=EVENT_COLUMNS)
    numbers = dict.fromkeys(["time", "latitude", "longitude", "depth_km", "magnitude"], float)
    events = without_placeholders(
        events.assign(type=types or events["type"]).astype(numbers | {"event": "str", "type": "str"})
    )
    events["event"] = _short_ids(events, keep_random_ids)
    if (repeated := events["event"].duplicated()).any():
        raise QuakemillError(f"{name}: has the event {events['event'][repeated].iloc[0]} twice. Remove one.")
    rejected = np.array([origin is not None and origin.evaluation_status == "rejected" for origin in origins], bool)
    events["fault"] = event_faults(events).mask(rejected, "its origin is rejected")
    rows = []
    for row, event, origin in zip(events.itertuples(), catalog, origins, strict=True):
        # Picks without an origin are still arrivals, and can be given a magnitude.
        fault = "its event is deleted" if row.fault and origin else ""
        rows += [
            pick | {"event": row.event, "fault": fault or pick["fault"]}
            for pick in pick_rows(event.picks, origin.arrivals if origin else ())
        ]
    return events, normalise_picks(pd.DataFrame(rows)) if rows else None


def _origin(event: Any) -> Any:
    """The preferred one, or else the first that is not rejected."""
    timed = [origin for origin in event.origins if origin.time is not None]
    preferred = [origin for origin in timed if origin.resource_id == event.preferred_origin_id]
    return next(iter(preferred or sorted(timed, key=lambda origin: origin.evaluation_status == "rejected")), None)


def _short_ids(events: pd.DataFrame, keep_random_ids: bool) -> pd.Series:
    whole = events["event"]
    short = whole.str.extract(r"(?i)ev(?:ent)?id=([^&;]+)")[0].fillna(whole.str.extract(r"([^/=:]*)$")[0])
    ids = whole if short.duplicated().any() else short
    if keep_random_ids:
        return ids
    # ObsPy makes up a random id where a format has none, and an import has to be repeatable.
    steady = name_by_time(events["time"]).fillna("number " + (events.index.to_series() + 1).astype("str"))
    return ids.mask(whole.str.match(r"smi:local/[0-9a-f]{8}-[0-9a-f]{4}-"), steady)


def _describe(event: Any, origin: Any) -> dict[str, Any]:
    preferred = [magnitude for magnitude in event.magnitudes if magnitude.resource_id == event.preferred_magnitude_id]
    usable = (m for m in (*preferred, *event.magnitudes) if m.mag is not None and m.evaluation_status != "rejected")
    magnitude = next(usable, None)
    described = {
        "event": str(event.resource_id),
        "magnitude": magnitude.mag if magnitude else np.nan,
        "magnitude_type": (magnitude and magnitude.magnitude_type) or "",
        "type": event.event_type or "",
    }
    if origin is None:
        return described
    depth_km = np.nan if origin.depth is None else origin.depth / 1000
    place = {"latitude": origin.latitude, "longitude": origin.longitude, "depth_km": depth_km}
    return described | place | {"time": origin.time.timestamp}


def pick_rows(picks: list[Any], arrivals: Sequence[Any]) -> Iterator[dict[str, Any]]:
    """Yield each pick as a row for `normalise_picks`. An arrival's phase overrules the pick's hint."""
    phases = {str(arrival.pick_id): arrival.phase for arrival in arrivals}
    weights = {str(arrival.pick_id): arrival.time_weight for arrival in arrivals}
    if not any(weights.values()) and None not in weights.values():
        weights = {}  # some writers put 0 wherever they have no weight
    any_used = any(str(pick.resource_id) in phases for pick in picks)
    for pick in picks:
        station = pick.waveform_id.get_seed_string() if pick.waveform_id else ""
        if pick.time is None or not station:
            fault = "it has no time or no station"
        elif pick.evaluation_status == "rejected":
            fault = "it is rejected"
        elif any_used and str(pick.resource_id) not in phases:
            fault = "the preferred origin does not use it"
        else:
            fault = ""
        phase = phases.get(str(pick.resource_id)) or pick.phase_hint or NO_PHASE
        yield {
            "station": station,
            "phase": phase,
            "time": np.nan if pick.time is None else pick.time.timestamp,
            "fault": fault,
            "polarity": pick.polarity or "",
            "mode": pick.evaluation_mode or "",
            "time_weight": _weight(pick, weights.get(str(pick.resource_id))),
        }


def _weight(pick: Any, of_arrival: float | None) -> float:
    """Return the analyst's own weight where the format has one, as Nordic does, and else the locator's."""
    stated = str(getattr(pick, "extra", {}).get("nordic_pick_weight", {}).get("value", "")).strip()
    return (
        WEIGHT_OF_CLASS.get(int(stated), np.nan) if stated.isdigit() else np.nan if of_arrival is None else of_arrival
    )
