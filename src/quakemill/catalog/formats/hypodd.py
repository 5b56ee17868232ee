"""The phase and station files that hypoDD's ph2dt reads."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from quakemill.catalog.formats import Row, as_time, is_known


def station_lines(sites: pd.DataFrame, labels: Mapping[str, str]) -> Iterator[str]:
    for site in sites.itertuples():
        yield f"{labels[site.Index]:7} {site.latitude:10.5f} {site.longitude:11.5f} {site.elevation_m:7.0f}\n"


def phase_lines(event: Row, used: Sequence[Row], labels: Mapping[str, str]) -> Iterator[str]:
    """The magnitude is the learnt one, or else ML, or else nan."""
    time, magnitude = as_time(event["time"]), event["magnitude"] if is_known(event["magnitude"]) else event["ml"]
    yield (
        f"# {time:%Y %m %d %H %M %S}.{time.microsecond // 1000:03d} "
        f"{event['latitude']:9.5f} {event['longitude']:10.5f} "
        f"{event['depth_km']:7.2f} {magnitude:5.2f} {event['horizontal_error_km']:6.2f} {event['depth_error_km']:6.2f} "
        f"{event['rms_s']:5.2f} {int(event['hypodd_id']):9d}\n"
    )
    for pick in used:
        weight = next(filter(is_known, (pick["time_weight"], pick["probability"], 1)))
        travel_s = pick["time"] - round(event["time"], 3)
        yield f"{labels[pick['site']]:7} {travel_s:8.3f} {min(weight, 1):5.3f} {pick['phase']}\n"
