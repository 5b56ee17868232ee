"""From a table of picks to a table of located events."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakemill.catalog.association import FEWEST_SITES, HOW_TO_GET_PYOCTO, Event, associate, has_pyocto
from quakemill.catalog.location import UNKNOWNS, Arrivals, Locator, Quality
from quakemill.catalog.region import Region, place_sensors, region_of, with_known_networks
from quakemill.catalog.setup import Setup
from quakemill.catalog.travel_times import DEFAULT_CRUST, DEFAULT_MOHO_KM
from quakemill.tables.events import name_by_time
from quakemill.tables.fields import seconds
from quakemill.waveforms.stations import Stations

ORIGIN_COLUMNS = {"event": "str", **dict.fromkeys(["time", "latitude", "longitude", "depth_km"], float)}
ORIGIN_COLUMNS |= {"picks": int, "sites": int, **dict.fromkeys([*Quality._fields, "log_odds"], float), "flags": "str"}
# For each pick of an event. The last two are when its P and S are due at that sensor.
PATH_COLUMNS = ["used", "residual_s", "epicentral_km", "hypocentral_km", "azimuth_deg", "p_time", "s_time"]
LOCATION_FLAGS = ["edge_of_search", "may_be_chance", "few_picks", "large_gap", "large_residuals"]
LOCATION_FLAGS += ["poor_epicentre", "poor_depth", "below_default_crust"]
_SAME_ARRIVAL_S = 0.5
_CALIBRATED_DELAY_S = 0.02
_SURE_LOG_ODDS = 7


class Located(NamedTuple):
    """Times are in seconds since 1970, but for the picks' ``time``."""

    events: pd.DataFrame
    picks: pd.DataFrame  # all that were given, with ``event`` and ``PATH_COLUMNS``
    sensors: pd.DataFrame
    region: Region | None  # None if nothing could be tried
    notes: list[str]


def locate_events(picks: pd.DataFrame, stations: Stations, setup: Setup) -> Located:
    """Picks that name their events are located as they are grouped. Otherwise they are associated first."""
    picks = picks.assign(station=with_known_networks(picks["station"], stations))
    phases = picks[picks["phase"].isin(["P", "S"])]
    sensors, notes = place_sensors(phases, stations)
    usable, is_grouped = phases[phases["station"].isin(sensors.index)], (picks["event"] != "").any()
    nothing = Located(events_table([]), picks.assign(**dict.fromkeys(PATH_COLUMNS, np.nan)), sensors, None, notes)
    if sensors["site"].nunique() < FEWEST_SITES:
        notes.append(f"Picks are not associated: that needs {FEWEST_SITES} sites with picks and coordinates")
        return nothing
    if not is_grouped and not has_pyocto():
        notes.append(f"Picks are not associated: {HOW_TO_GET_PYOCTO}")
        return nothing
    locator = Locator(setup.layers, region_of(sensors, setup.max_depth_km, setup.reach_km))
    usable = _by_corrected_time(usable.join(sensors, on="station"), setup)
    arrivals = as_arrivals(usable, locator.region, setup)
    same = _same_arrivals(usable)
    leaders = np.sort(pd.Series(arrivals.trust).groupby(same).idxmax().to_numpy())
    if is_grouped:
        found = _locate_groups(usable, arrivals, leaders, locator, notes)
    else:
        events = [one._replace(members=leaders[one.members]) for one in associate(arrivals.take(leaders), locator)]
        found = dict(zip(_names([event.origin.time for event in events]), events, strict=True))
    rows, paths = [], [pd.DataFrame(columns=["event", *PATH_COLUMNS])]
    for name, best in found.items():
        event = best._replace(origin=locator.at_expected_depth(arrivals.take(best.members), best.origin))
        own = np.flatnonzero(usable["event"] == name if is_grouped else np.isin(same, same[event.members]))
        rows.append({"event": name} | describe(event, best.origin.place, arrivals, locator, setup))
        columns = _paths(event, arrivals.take(own), usable.iloc[own], locator)
        paths.append(pd.DataFrame(columns | {"event": name, "used": np.isin(own, event.members)}, usable.index[own]))
    joined = pd.concat(paths[1:] or paths).reindex(picks.index)
    picks = picks.assign(
        event=joined["event"].fillna(picks["event"]).astype("str"), **joined[PATH_COLUMNS].astype(float)
    )
    return Located(events_table(rows), picks, sensors, locator.region, notes)


def events_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return (
        pd.DataFrame(rows, columns=list(ORIGIN_COLUMNS)).astype(ORIGIN_COLUMNS).sort_values("time", ignore_index=True)
    )


def delays(picks: pd.DataFrame, setup: Setup) -> tuple[pd.Series, pd.Series]:
    """Of P and of S, at each pick's ``site``. NaN where it is not calibrated."""
    if setup.calibration is None:
        return pd.Series(np.nan, picks.index), pd.Series(np.nan, picks.index)
    return setup.calibration.terms("p_delay_s", picks["site"]), setup.calibration.terms("s_delay_s", picks["site"])


def _by_corrected_time(picks: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    of_p, of_s = delays(picks, setup)
    picks = picks.assign(p_delay=of_p.fillna(0), s_delay=of_s.fillna(0))
    picks["corrected"] = seconds(picks["time"]) - picks["s_delay"].where(picks["phase"] == "S", picks["p_delay"])
    return picks.sort_values(["corrected", "station"])


def as_arrivals(picks: pd.DataFrame, region: Region, setup: Setup) -> Arrivals:
    """``picks`` have their sensors' columns."""
    is_s, (of_p, of_s) = picks["phase"] == "S", delays(picks, setup)
    delay = of_s.where(is_s, of_p)
    # The wider a network, the more the ground differs under it.
    unknown = np.where(delay.isna(), np.clip(region.scale_km / 500, 0.05, 0.2), _CALIBRATED_DELAY_S)
    return Arrivals(
        np.column_stack([*region.to_km(picks["latitude"], picks["longitude"]), -picks["elevation_m"] / 1000]),
        (seconds(picks["time"]) - delay.fillna(0)).to_numpy(),
        is_s.to_numpy(copy=True),
        pd.factorize(picks["site"], sort=True)[0],
        picks["probability"].fillna(1).clip(0.01, 1).to_numpy(),
        unknown,
    )


def _same_arrivals(picks: pd.DataFrame) -> np.ndarray:
    """A number for each arrival. The sensors of one site see the same one, which must count once."""
    keys = ["event", "site", "phase"]
    ordered = picks.reset_index(drop=True).sort_values([*keys, "corrected"])
    is_new = ~(ordered.groupby(keys)["corrected"].diff() < _SAME_ARRIVAL_S)
    return is_new.cumsum().sort_index().to_numpy()


def _names(times: list[float]) -> list[str]:
    names = name_by_time(pd.Series(times, dtype=float))
    repeats = names.groupby(names).cumcount()
    return [f"{name}-{repeat + 1}" if repeat else name for name, repeat in zip(names, repeats, strict=True)]


def _locate_groups(
    picks: pd.DataFrame, arrivals: Arrivals, leaders: np.ndarray, locator: Locator, notes: list[str]
) -> dict[str, Event]:
    firsts = picks.reset_index(drop=True).iloc[leaders].drop_duplicates(["event", "site", "phase"])
    found = {}
    for name, own in firsts[firsts["event"] != ""].groupby("event"):
        if len(own) >= UNKNOWNS and own["site"].nunique() >= FEWEST_SITES:
            origin, used = locator.locate(arrivals.take(own.index.to_numpy()))
            found[str(name)] = Event(origin, own.index.to_numpy()[used])
    if too_few := sorted(set(picks["event"]) - found.keys() - {""}):
        notes.append(
            f"{len(too_few)} given events cannot be located, such as {too_few[0]}. "
            f"That needs {UNKNOWNS} picks, at {FEWEST_SITES} sites with coordinates"
        )
    if loose := (picks["event"] == "").sum():
        notes.append(f"{loose} picks name no event. They are not associated, since the others do")
    return found


def describe(event: Event, best: np.ndarray, arrivals: Arrivals, locator: Locator, setup: Setup) -> dict[str, Any]:
    """``best`` is the place that fits best. It may lie at a limit of the search, where the expected one does not."""
    origin, used = event.origin, arrivals.take(event.members)
    quality, sites = locator.quality(used, origin), len(np.unique(used.site))
    if terms := setup.calibration:
        quality = quality._replace(
            horizontal_error_km=quality.horizontal_error_km * terms.horizontal_error_factor,
            depth_error_km=quality.depth_error_km * terms.depth_error_factor,
        )
    depth, tolerated_km = origin.place[2], max(5, locator.region.scale_km / 15)
    misfit = locator.misfit(used, origin)
    faults = {
        "edge_of_search": locator.region.is_at_edge(best),
        "may_be_chance": event.log_odds < _SURE_LOG_ODDS,
        "few_picks": sites <= FEWEST_SITES or len(used.time) < 6,
        "large_gap": quality.gap_deg > 180,
        "large_residuals": np.mean(misfit.scaled**2) > 4,
        "poor_epicentre": quality.horizontal_error_km > tolerated_km,
        "poor_depth": quality.depth_error_km > 2 * tolerated_km or best[2] < locator.region.low[2] + 0.05,
        "below_default_crust": setup.layers == DEFAULT_CRUST and depth > DEFAULT_MOHO_KM,
    }
    latitude, longitude = locator.region.to_degrees(*origin.place[:2])
    place = {"time": origin.time, "latitude": latitude, "longitude": longitude, "depth_km": depth}
    counts = {"picks": len(used.time), "sites": sites, "log_odds": event.log_odds}
    return place | counts | quality._asdict() | {"flags": " ".join(name for name, found in faults.items() if found)}


def _paths(event: Event, own: Arrivals, picks: pd.DataFrame, locator: Locator) -> dict[str, np.ndarray]:
    origin = event.origin
    east, north, down = (own.place - origin.place).T
    p, s = (locator.travel(own._replace(is_s=np.full(len(east), is_s)), origin.place)[0] for is_s in (False, True))
    return {
        "residual_s": own.time - origin.time - np.where(own.is_s, s, p),
        "epicentral_km": np.hypot(east, north),
        "hypocentral_km": np.sqrt(east**2 + north**2 + down**2),
        "azimuth_deg": np.degrees(np.arctan2(east, north)) % 360,
        "p_time": origin.time + p + picks["p_delay"].to_numpy(),
        "s_time": origin.time + s + picks["s_delay"].to_numpy(),
    }
