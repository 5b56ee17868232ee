"""A table of picks as a QuakeML catalogue."""

import hashlib
from typing import Any

import pandas as pd
from obspy import UTCDateTime
from obspy.core import event as quakeml

from quakemill.signal.polarity import polarity_of
from quakemill.tables.codes import split_id


def as_catalog(table: pd.DataFrame, model: str) -> quakeml.Catalog:
    """An event for each associated one. Another P pick, with the S that follows it, is an event without origin."""
    loose = table["event"] == ""
    ordinal = table["phase"].isin(["P", "onset"])[loose].groupby(table["station"]).cumsum().astype("str")
    groups = table["event"].mask(loose, "\0" + table["station"] + "/" + ordinal)
    catalog = quakeml.Catalog([_event(rows) for _, rows in table.groupby(groups, sort=False)])
    catalog.resource_id = identifier("catalog", *(event.resource_id for event in catalog))
    catalog.creation_info = quakeml.CreationInfo(author=f"Quakemill {model}")
    return catalog


def identifier(kind: str, *parts: Any) -> str:
    """Hashed, since QuakeML allows few characters in one, and the same for the same result."""
    return f"smi:local/quakemill/{kind}/{hashlib.sha256(repr(parts).encode()).hexdigest()[:20]}"


def _comments(owner: str, *texts: str) -> list[quakeml.Comment]:
    return [quakeml.Comment(text=text, resource_id=identifier("comment", owner, text)) for text in texts if text]


def _event(rows: pd.DataFrame) -> quakeml.Event:
    first = rows.iloc[0]
    name = identifier("event", first["event"], first["station"], first["time"], rows.index[0])
    event = quakeml.Event(resource_id=name)
    event.comments = _comments(name, f"event: {first['event']}" if first["event"] else "not associated")
    event.picks = [_pick(row, f"{name}/pick/{row.Index}") for row in rows.itertuples()]
    for (_, row), pick in zip(rows.iterrows(), event.picks, strict=True):
        extra = row.filter(regex="^(probability_|up_probability$|distance_km$)").dropna()
        pick.comments += _comments(str(pick.resource_id), *(f"{key}: {value:.3f}" for key, value in extra.items()))
    origin = _origin(first, event.picks, f"{name}/origin") if pd.notna(first.get("event_time")) else None
    if origin:
        event.origins, event.preferred_origin_id = [origin], origin.resource_id
    for row, pick in zip(rows.itertuples(), event.picks, strict=True):
        if pd.notna(row.magnitude):
            place, common = f"{pick.resource_id}/magnitude", {"mag": row.magnitude, "mag_errors": _errors(row)}
            common |= {"resource_id": place, "comments": _comments(place, row.station, row.flags)}
            if origin:  # QuakeML has no station magnitude without an origin
                common |= {"origin_id": origin.resource_id, "waveform_id": pick.waveform_id}
                event.station_magnitudes.append(quakeml.StationMagnitude(station_magnitude_type="M", **common))
            else:
                event.magnitudes.append(quakeml.Magnitude(magnitude_type="M", station_count=1, **common))
    if pd.notna(first.get("event_magnitude")):
        network = quakeml.Magnitude(
            resource_id=f"{name}/magnitude",
            mag=first["event_magnitude"],
            magnitude_type="M",
            station_count=int(first["event_sites"]),
            origin_id=origin.resource_id if origin else None,
            evaluation_mode="automatic",
            comments=_comments(name, first["event_flags"]),
        )
        event.magnitudes.insert(0, network)
    if event.magnitudes:
        event.preferred_magnitude_id = event.magnitudes[0].resource_id
    return event


def _pick(row: Any, name: str) -> quakeml.Pick:
    network, station, location, band = (code.replace("*", "")[:8] for code in split_id(row.station))
    picked_here = pd.notna(row.probability)
    return quakeml.Pick(
        resource_id=name,
        time=UTCDateTime(row.time.timestamp()),
        waveform_id=quakeml.WaveformStreamID(network, station, location, band),
        phase_hint=row.phase[:32],
        polarity=polarity_of(row),
        evaluation_mode="automatic" if picked_here else None,
        comments=_comments(
            name, f"probability: {row.probability:.3f}" if picked_here else "", row.flags and f"flags: {row.flags}"
        ),
    )


def _origin(first: pd.Series, picks: list[quakeml.Pick], name: str) -> quakeml.Origin:
    return quakeml.Origin(
        resource_id=name,
        time=UTCDateTime(first["event_time"].timestamp()),
        latitude=first["event_latitude"],
        longitude=first["event_longitude"],
        depth=1000 * first["event_depth_km"],
        evaluation_mode="automatic",
        evaluation_status="preliminary",
        arrivals=[
            quakeml.Arrival(resource_id=f"{pick.resource_id}/arrival", pick_id=pick.resource_id, phase=pick.phase_hint)
            for pick in picks
        ],
    )


def _errors(row: Any) -> quakeml.QuantityError:
    if pd.isna(row.magnitude_low90):
        return quakeml.QuantityError()
    return quakeml.QuantityError(uncertainty=row.magnitude_high90 - row.magnitude, confidence_level=90)
