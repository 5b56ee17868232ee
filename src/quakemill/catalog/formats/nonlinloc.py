"""NonLinLoc's phase file, in the format NLLOC_OBS, and its stations as GTSRCE statements."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from quakemill.catalog.formats import Row, as_time, is_known
from quakemill.catalog.formats.quakeml import event_id
from quakemill.catalog.location import PICK_ERROR_S
from quakemill.signal.polarity import DOWN, UP

_FIRST_MOTIONS = {UP: "U", DOWN: "D"}


def station_lines(sites: pd.DataFrame, labels: Mapping[str, str]) -> Iterator[str]:
    for site in sites.itertuples():
        place = f"{site.latitude:10.5f} {site.longitude:11.5f} 0.0 {site.elevation_m / 1000:7.3f}"
        yield f"GTSRCE {labels[site.Index]:7} LATLON {place}\n"


def phase_lines(event: Row, used: Sequence[Row], labels: Mapping[str, str]) -> Iterator[str]:
    """The times are as picked, with no station's delay taken off. A blank line ends the event."""
    yield f"PUBLIC_ID {event_id(event['event'])}\n"
    for pick in used:
        time, motion = as_time(pick["time"], 4), _FIRST_MOTIONS.get(pick["polarity"], "?")
        error = PICK_ERROR_S[pick["phase"] == "S"] / (pick["probability"] if pick["probability"] > 0 else 1) ** 0.5
        channel = "".join(pick["channel"].split()) if is_known(pick["channel"]) else "?"
        phase = pick["phase"] + (pick["branch"] if is_known(pick["branch"]) else "")
        weight = min(pick["time_weight"], 1) if is_known(pick["time_weight"]) else 1
        yield (
            f"{labels[pick['site']]:6} ?    {channel:4} ? {phase:6} {motion} {time:%Y%m%d %H%M} "
            f"{time.second + time.microsecond / 1e6:7.4f} GAU {error:9.2e} "
            f"-1.00e+00 -1.00e+00 -1.00e+00 {weight:9.4f}\n"
        )
    yield "\n"
