"""A catalogue beside a bulletin."""

import numpy as np
import pandas as pd

from quakemill.data.geography import distance_km

WITHIN_S, WITHIN_KM = 2.0, 10.0
_SHARED = ["event", "time", "latitude", "longitude", "depth_km", "magnitude"]


def match(events: pd.DataFrame, bulletin: pd.DataFrame, within_s: float, within_km: float) -> dict[int, int]:
    """One to one, the closest pairs first: from a row of ``events`` to one of ``bulletin``, both by position.

    An entry without a place is matched by time alone.
    """
    order = np.argsort(times := bulletin["time"].to_numpy())
    firsts, lasts = (np.searchsorted(times[order], events["time"] + side * within_s) for side in (-1, 1))
    pairs = [(ours, order[at]) for ours, span in enumerate(zip(firsts, lasts, strict=True)) for at in range(*span)]
    if not pairs:
        return {}
    ours, theirs = (
        table.iloc[rows].reset_index() for table, rows in zip((events, bulletin), np.transpose(pairs), strict=True)
    )
    apart_km = np.nan_to_num(distance_km(ours["latitude"], ours["longitude"], theirs["latitude"], theirs["longitude"]))
    closeness = apart_km / within_km + np.abs(ours["time"] - theirs["time"]).to_numpy() / within_s
    matched: dict[int, int] = {}
    taken = set()
    for pair in np.argsort(closeness, kind="stable"):
        one, other = pairs[pair]
        if apart_km[pair] <= within_km and one not in matched and other not in taken:
            matched[one] = int(other)
            taken.add(other)
    return matched


def compare(
    events: pd.DataFrame,
    bulletin: pd.DataFrame,
    within_s: float = WITHIN_S,
    within_km: float = WITHIN_KM,
    candidates: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Return a row for each event of either, with its ``status``: found, missed or new.

    Differences are ours less theirs. A missed event that is among the ``candidates`` has its id as ``candidate``.
    """
    events, bulletin = events.reset_index(drop=True), bulletin.reset_index(drop=True)
    partner = pd.Series(match(events, bulletin, within_s, within_km), dtype=float).reindex(events.index)
    theirs = bulletin[_SHARED].add_prefix("bulletin_").assign(partner=bulletin.index.astype(float))
    if candidates is not None:
        missed = bulletin.drop(partner.dropna().astype(int))
        pairs = match(candidates, missed, within_s, within_km)
        theirs["candidate"] = pd.Series(
            candidates["event"].to_numpy()[list(pairs)], missed.index[list(pairs.values())], dtype="str"
        )
    both = (
        events[[*_SHARED, "ml", "flags"]].assign(partner=partner).merge(theirs, "outer", "partner", indicator="status")
    )
    both = both.assign(
        status=both["status"].map({"both": "found", "right_only": "missed", "left_only": "new"}).astype("str"),
        time_difference_s=both["time"] - both["bulletin_time"],
        epicentres_apart_km=distance_km(
            *both[["latitude", "longitude", "bulletin_latitude", "bulletin_longitude"]].T.to_numpy(float)
        ),
        depth_difference_km=both["depth_km"] - both["bulletin_depth_km"],
        magnitude_difference=both["magnitude"] - both["bulletin_magnitude"],
        ml_difference=both["ml"] - both["bulletin_magnitude"],
    )
    in_order = both["time"].fillna(both["bulletin_time"]).sort_values().index
    return both.loc[
        in_order, ["status", *sorted(both.columns.drop(["status", "partner"]), key="candidate".__eq__)]
    ].reset_index(drop=True)


def summarise(comparison: pd.DataFrame) -> dict[str, float]:
    """Errors in place are medians, and those in size are means."""
    found = comparison[comparison["status"] == "found"]
    summary = {status: int((comparison["status"] == status).sum()) for status in ("found", "missed", "new")}
    return summary | {
        "candidates": int(comparison["candidate"].count()) if "candidate" in comparison else 0,
        "epicentre_km": found["epicentres_apart_km"].median(),
        "depth_km": found["depth_difference_km"].abs().median(),
        "time_s": found["time_difference_s"].abs().median(),
        **{f"{name}_mae": found[f"{name}_difference"].abs().mean() for name in ("magnitude", "ml")},
        **{f"{name}_bias": found[f"{name}_difference"].mean() for name in ("magnitude", "ml")},
    }
