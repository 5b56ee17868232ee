"""One writer for each format that another program reads. Each turns one event at a time into text."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from quakemill.catalog.sensors import without_move

# Of events, picks or amplitudes, as in their tables. Times are in seconds since 1970, and what is unknown is NaN.
Row = Mapping[str, Any]


def is_known(value: Any) -> bool:
    return value is not None and value == value and value != ""


def as_time(seconds: float, decimals: int = 3) -> datetime:
    return datetime(1970, 1, 1) + timedelta(microseconds=round(seconds * 10**decimals) * 10 ** (6 - decimals))


def station_labels(sites: Sequence[str]) -> dict[str, str]:
    """Return each site's code, with its network's before it only where two would have the same, and a move's count."""
    codes = {name: re.sub(r"[^\w.-]", "_", name.partition(".")[2]) for name in map(without_move, sites)}
    uses, labels = Counter(codes.values()), {}
    for site in sites:
        code = codes[name := without_move(site)]
        network = re.sub(r"\W", "", name.partition(".")[0]) if uses[code] > 1 else ""
        labels[site] = network + code + site.removeprefix(name).replace("~", "_")
    return labels
