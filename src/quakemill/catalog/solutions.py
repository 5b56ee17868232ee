"""Located events as tables, in true units: each origin with its errors and flags, and the path of each pick."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from quakemill.catalog.health import CLOCK, Fault
from quakemill.catalog.location import Arrivals, Origin, Quality
from quakemill.catalog.network_magnitudes import has_flag
from quakemill.catalog.region import FEWEST_SITES
from quakemill.catalog.scene import Event, Scene
from quakemill.catalog.travel_times import DEFAULT_CRUST, DEFAULT_MOHO_KM
from quakemill.tables.fields import seconds

ORIGIN_COLUMNS = {"event": "str", **dict.fromkeys(["time", "latitude", "longitude", "depth_km"], float)}
ORIGIN_COLUMNS |= {"picks": int, "sites": int, **dict.fromkeys([*Quality._fields, "log_odds"], float), "flags": "str"}
# For each pick of an event. The last two are when its P and S are due at that sensor.
PATH_COLUMNS = [
    "used",
    "residual_s",
    "epicentral_km",
    "hypocentral_km",
    "azimuth_deg",
    "takeoff_deg",
    "p_time",
    "s_time",
]
NOT_LOCATED = "not_located"  # a person has left it too few picks
CANDIDATE_FLAGS = ["may_be_chance", "may_be_distant", NOT_LOCATED]
LOCATION_FLAGS = ["edge_of_search", *CANDIDATE_FLAGS, "few_picks", "large_gap", "large_residuals"]
LOCATION_FLAGS += ["poor_epicentre", "poor_depth", "below_default_crust"]
SURE_LOG_ODDS = 7
_PLANE_FITS = 9.0  # in squared deviations, by which a plane wave has to fit worse than the hypocentre
_PLANE_ERROR_S = 0.1  # the onset of a distant P is slow
_POOR_KM, _POOREST_KM = 5, 15


class Solution(NamedTuple):
    event: Event  # at the origin to report
    rows: np.ndarray  # of all its picks, in order
    picks: Arrivals  # those picks, less their delays
    best: Origin  # that fits best. It may lie at a limit of the search, where the expected one does not
    meets_ground: bool
    shift: Any = 0.0  # the covariance of an error that it shares with its neighbours

    @classmethod
    def of(cls, scene: Scene, best: Event, rows: np.ndarray, picks: Arrivals) -> Self:
        origin, meets_ground = scene.locator.in_rock(picks.take(np.isin(rows, best.members)), best.origin)
        return cls(best._replace(origin=origin), rows, picks, best.origin, meets_ground)


def is_sure(scene: Scene, event: Event) -> bool:
    return not event.log_odds < SURE_LOG_ODDS and not is_distant(scene, event)


def is_candidate(events: pd.DataFrame) -> pd.Series:
    return has_flag(events["flags"], CANDIDATE_FLAGS)


def is_distant(scene: Scene, event: Event) -> bool:
    """Return whether hardly an S follows the P picks, and a plane wave explains those as well as the hypocentre."""
    picks = scene.arrivals.take(event.members)
    if np.isnan(event.log_odds) or picks.is_s.sum() > max(2, (~picks.is_s).sum() / 3) or (~picks.is_s).sum() < 5:
        return False
    picks = picks.take(~picks.is_s)
    error = np.hypot(picks.picking_error_s(), _PLANE_ERROR_S + picks.unknown_delay_s / 2)
    plane = np.column_stack([picks.place[:, :2], np.ones(len(error))]) / error[:, None]
    times = (picks.time - event.origin.time + picks.place[:, 2] / scene.locator.layers.vp[0]) / error
    of_plane = np.square(times - plane @ np.linalg.lstsq(plane, times)[0])
    of_point = np.square(scene.locator.residuals(picks, event.origin)[0] / error)
    return bool(4 * (np.log1p(of_plane / 3) - np.log1p(of_point / 3)).sum() < _PLANE_FITS)


def unlocated(picks: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables of `tabulate` for picks whose events could not be found."""
    return _events_table([]), picks.assign(**dict.fromkeys(PATH_COLUMNS, np.nan))


def tabulate(
    picks: pd.DataFrame, scene: Scene, solutions: Mapping[str, Solution], faults: list[Fault]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each event, and ``picks`` with their ``event`` and ``PATH_COLUMNS``."""
    paths, names = np.full((len(scene.picks), len(PATH_COLUMNS)), np.nan), np.full(len(scene.picks), None)
    offsets = {fault.site: fault.figure for fault in faults if fault.flag == CLOCK}
    clocks = scene.picks["site"].map(offsets).astype(float).fillna(0).to_numpy()
    picked = seconds(scene.picks["time"]).to_numpy()
    for name, solution in solutions.items():
        rows = solution.rows
        paths[rows], names[rows] = _paths(scene, solution, picked[rows], clocks[rows]), name
    located = pd.DataFrame(paths, scene.picks.index, PATH_COLUMNS).reindex(picks.index)
    event = pd.Series(names, scene.picks.index, dtype="str").reindex(picks.index).fillna(picks["event"])
    events = _events_table([{"event": name} | _describe(scene, solution) for name, solution in solutions.items()])
    return events, picks.assign(event=event, **located)


def _events_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(ORIGIN_COLUMNS)).astype(ORIGIN_COLUMNS)
    return table.sort_values("time", ignore_index=True)


def _describe(scene: Scene, solution: Solution) -> dict[str, Any]:
    locator, setup, event = scene.locator, scene.setup, solution.event
    origin, used = event.origin, solution.picks.take(np.isin(solution.rows, event.members))
    quality, sites = locator.quality(used, origin, solution.shift), len(np.unique(used.site))
    if (terms := setup.calibration) and terms.narrows_errors:
        share = locator.calibrated_share(origin.place)
        quality = quality._replace(
            horizontal_error_km=quality.horizontal_error_km * terms.horizontal_error_factor**share,
            depth_error_km=quality.depth_error_km * terms.depth_error_factor**share,
            time_error_s=quality.time_error_s * terms.time_error_factor**share,
        )
    depth_km = origin.place[2] / setup.time_scale
    tolerated_km = np.clip(locator.region.scale_km / 15, _POOR_KM, _POOREST_KM)
    faults = {
        "edge_of_search": locator.region.is_at_edge(solution.best.place),
        "may_be_chance": event.log_odds < SURE_LOG_ODDS,
        "may_be_distant": is_distant(scene, event._replace(origin=solution.best)),
        "few_picks": sites <= FEWEST_SITES or len(used.time) < 6,
        "large_gap": quality.gap_deg > 180,
        "large_residuals": np.mean(locator.misfit(used, origin).scaled ** 2) > 4,
        "poor_epicentre": quality.horizontal_error_km > tolerated_km,
        "poor_depth": quality.depth_error_km > 2 * tolerated_km or solution.meets_ground,
        "below_default_crust": setup.layers == DEFAULT_CRUST and depth_km > DEFAULT_MOHO_KM,
    }
    latitude, longitude = locator.region.to_degrees(origin.place)
    place = {"time": origin.time / setup.time_scale, "latitude": latitude, "longitude": longitude, "depth_km": depth_km}
    sizes = {name: size / (1 if name == "gap_deg" else setup.time_scale) for name, size in quality._asdict().items()}
    counts = {"picks": len(used.time), "sites": sites, "log_odds": event.log_odds}
    return place | counts | sizes | {"flags": " ".join(name for name, found in faults.items() if found)}


def _paths(scene: Scene, solution: Solution, picked: np.ndarray, clock_s: np.ndarray) -> np.ndarray:
    """Return the ``PATH_COLUMNS`` of an event's picks. Waves are due by the station's own clock."""
    origin, picks, locator, stretch = solution.event.origin, solution.picks, scene.locator, scene.setup.time_scale
    east, north, down = ((picks.place - origin.place) / stretch).T
    (travel, slopes), residuals = locator.travel(picks, origin.place), locator.residuals(picks, origin)[0] / stretch
    start = picked - residuals - travel / stretch + clock_s * (np.abs(residuals - clock_s) < np.abs(residuals))
    first = [picks._replace(is_s=np.full(len(east), is_s), branch=0 * picks.branch) for is_s in (False, True)]
    return np.column_stack(
        [
            np.isin(solution.rows, solution.event.members),
            residuals,
            np.hypot(east, north),
            np.sqrt(east**2 + north**2 + down**2),
            np.degrees(np.arctan2(east, north)) % 360,
            np.degrees(np.arctan2(np.hypot(*slopes[:, :2].T), -slopes[:, 2])),
            *(start + locator.travel(rays, origin.place)[0] / stretch for rays in first),
        ]
    )
