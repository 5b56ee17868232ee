"""SKHASH's table of first motions, with the angles of the rays, so that it needs no stations and no velocity model."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from quakemill.catalog.formats import Row, is_known
from quakemill.catalog.formats.quakeml import event_id
from quakemill.catalog.health import REVERSED, on_picks
from quakemill.signal.polarity import DOWN, SIGNS, UP
from quakemill.tables.codes import split_id

HEADER = (
    "event_id,network,station,location,channel,p_polarity,takeoff,takeoff_uncertainty,azimuth,azimuth_uncertainty,"
    "sr_dist_km,origin_latitude,origin_longitude,origin_depth_km,horz_uncert_km,vert_uncert_km\n"
)
_DEVIATIONS_IN_BOUND = 2.146, 1.645  # in a 90% ellipse, and in a 90% interval
_MODELS_TAKEOFF_DEG = 5  # what the layers leave uncertain, wherever the event is


def polarity_lines(event: Row, used: Sequence[Row], labels: Mapping[str, str]) -> Iterator[str]:
    """As in HASH, a ray that leaves straight up has a take-off angle of 0."""
    sideways = event["horizontal_error_km"] / _DEVIATIONS_IN_BOUND[0]
    downwards = event["depth_error_km"] / _DEVIATIONS_IN_BOUND[1]
    origin = f"{event['latitude']:.5f},{event['longitude']:.5f},{event['depth_km']:.3f},{sideways:.3f},{downwards:.3f}"
    for pick in used:
        has_motion = pick["phase"] == "P" and pick["polarity"] in (UP, DOWN) and on_picks(REVERSED) not in pick["flags"]
        if has_motion and is_known(pick["takeoff_deg"]):
            network, _, location, band = split_id(pick["station"])
            codes = network, labels[pick["site"]], location, pick["channel"] if is_known(pick["channel"]) else band
            sureness = 2 * pick["up_probability"] - 1 if is_known(pick["up_probability"]) else SIGNS[pick["polarity"]]
            across = downwards * pick["epicentral_km"] / max(pick["hypocentral_km"], 1e-3)
            takeoff_error = math.hypot(math.degrees(math.atan2(across, pick["hypocentral_km"])), _MODELS_TAKEOFF_DEG)
            azimuth_error = math.degrees(math.atan2(sideways, pick["epicentral_km"]))
            yield (
                f"{_cell(event_id(event['event']).rpartition('/')[2])},{','.join(map(_cell, codes))},{sureness:.2f},"
                f"{180 - pick['takeoff_deg']:.1f},{takeoff_error:.1f},{pick['azimuth_deg']:.1f},{azimuth_error:.1f},"
                f"{pick['epicentral_km']:.3f},{origin}\n"
            )


def _cell(code: str) -> str:
    """SKHASH refuses an empty cell, and its reader takes the network NA for one."""
    code = re.sub(r"[^\w.-]|^-", "_", code.replace("*", ""))
    return code + "_" if code.upper() in ("", "NA", "NAN", "NULL", "NONE") else code
