"""The phase and station files that hypoDD's ph2dt reads."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from quakemill.catalog.region import site_of
from quakemill.tables.fields import seconds


def station_labels(sites: Sequence[str]) -> dict[str, str]:
    """A station's code alone, with its network's before it only where two would have the same."""
    codes = {site: re.sub(r"[^\w.-]", "_", site.partition(".")[2]) for site in sites}
    uses = Counter(codes.values())
    return {
        site: code if uses[code] == 1 else re.sub(r"\W", "", site.partition(".")[0]) + code
        for site, code in codes.items()
    }


def station_lines(sites: pd.DataFrame, labels: dict[str, str]) -> Iterator[str]:
    for site in sites.itertuples():
        yield f"{labels[site.Index]:7} {site.latitude:10.5f} {site.longitude:11.5f} {site.elevation_m:7.0f}\n"


def phase_lines(event: Any, number: int, picks: pd.DataFrame, labels: dict[str, str]) -> Iterator[str]:
    """hypoDD's ids are whole numbers. The magnitude is the learnt one, or else ML, or else nan."""
    time = pd.Timestamp(round(event.time * 1e3), unit="ms")
    magnitude = event.ml if pd.isna(event.magnitude) else event.magnitude
    yield (
        f"# {time:%Y %m %d %H %M %S}.{time.microsecond // 1000:03d} {event.latitude:9.5f} {event.longitude:10.5f} "
        f"{event.depth_km:7.2f} {magnitude:5.2f} {event.horizontal_error_km:6.2f} {event.depth_error_km:6.2f} "
        f"{event.rms_s:5.2f} {number:9d}\n"
    )
    used = picks[picks["used"] == 1]
    columns = site_of(used["station"]), seconds(used["time"]) - time.timestamp(), used["probability"].fillna(1)
    for site, travel_s, weight, phase in zip(*columns, used["phase"], strict=True):
        yield f"{labels[site]:7} {travel_s:8.3f} {min(weight, 1):5.3f} {phase}\n"
