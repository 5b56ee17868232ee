"""Group picks into events, and give each a network magnitude."""

from importlib.util import find_spec

import numpy as np
import pandas as pd

from quakemill.inference.magnitudes import DOUBTS
from quakemill.tables.fields import seconds
from quakemill.waveforms.stations import Stations

ORIGIN_COLUMNS = ["event_time", "event_latitude", "event_longitude", "event_depth_km"]
_P_KM_S, _S_KM_S = 6.0, 3.45
_BEYOND_NETWORK_KM = 60
_FEWEST_SITES = 3


def site_of(station: pd.Series) -> pd.Series:
    return station.str.replace(r"\.[^.]*\.[^.]*$", "", regex=True)


def associate(picks: pd.DataFrame, stations: Stations) -> tuple[pd.DataFrame, list[str]]:
    """The picks with their events' origins, by PyOcto in a uniform half-space; and what was done, in words."""
    picks = picks.assign(site=site_of(picks["station"]), seconds=seconds(picks["time"]))
    firsts = picks[picks["flags"] != "no_data"].drop_duplicates("station")[["station", "site", "seconds"]].to_numpy()
    found = {name: (site, *stations.locate(name, time)) for name, site, time in firsts}
    places = {site: (*place[:2], np.nan_to_num(place[2])) for site, place, _ in found.values() if place}
    notes = [f"{name}: {doubt}. Correct the inventory" for name, (_, _, doubt) in sorted(found.items()) if doubt]
    if lacking := sorted({site for site, _, _ in found.values()} - places.keys()):
        notes.append(f"Coordinates are missing for {', '.join(lacking)}. Add a table of stations with --inventory")
    usable = picks[picks["site"].isin(list(places)) & picks["phase"].isin(["P", "S"]) & (picks["flags"] != "no_data")]
    plain = picks.drop(columns=["site", "seconds"])
    if usable["site"].nunique() < _FEWEST_SITES:
        return plain, [*notes, f"Picks are not associated: that needs {_FEWEST_SITES} sites with picks and coordinates"]
    if find_spec("pyocto") is None:
        return plain, [*notes, "Picks are not associated: install that extra, with `pip install '.[associate]'`"]
    # The sensors of one site see one arrival, which must count once.
    usable = usable.sort_values(["site", "phase", "seconds"])
    arrival = (~(usable.groupby(["site", "phase"])["seconds"].diff() < 0.5)).cumsum()
    events, members = _run_pyocto(usable.assign(arrival=arrival).drop_duplicates("arrival"), places)
    located = events.reindex(arrival.map(members)).set_axis(arrival.index)
    table = plain.drop(columns="event").join(located).fillna({"event": ""})
    return table, [*notes, f"{len(events)} events were associated"]


def _run_pyocto(
    arrivals: pd.DataFrame, places: dict[str, tuple[float, float, float]]
) -> tuple[pd.DataFrame, pd.Series]:
    import pyocto

    sites = pd.DataFrame(places.values(), columns=["latitude", "longitude", "elevation"]).assign(id=list(places))
    few = len(sites) <= _FEWEST_SITES
    associator = pyocto.OctoAssociator(
        (0, 1),
        (0, 1),
        (0, 40),
        pyocto.VelocityModel0D(_P_KM_S, _S_KM_S, tolerance=1.0, association_cutoff_distance=250),
        time_before=120,
        pick_match_tolerance=1.0,
        n_picks=5 if few else 6,
        n_p_picks=3,
        n_s_picks=2,
        n_p_and_s_picks=2,
        n_threads=1,
        crs=pyocto.OctoAssociator.get_crs(sites),
    )
    sites = associator.transform_stations(sites)
    associator.xlim, associator.ylim = (
        (sites[axis].min() - _BEYOND_NETWORK_KM, sites[axis].max() + _BEYOND_NETWORK_KM) for axis in "xy"
    )
    asked = arrivals[["site", "phase", "seconds", "arrival"]].set_axis(["station", "phase", "time", "arrival"], axis=1)
    found, assigned = associator.associate(asked.reset_index(drop=True), sites)
    found = associator.transform_events(found).reindex(columns=["idx", "time", "latitude", "longitude", "depth"])
    events = found.set_index("idx").astype(float).set_axis(ORIGIN_COLUMNS, axis=1)
    events["event_time"] = pd.to_datetime((events["event_time"] * 1e3).round(), unit="ms", utc=True)
    events.insert(0, "event", events["event_time"].dt.strftime("%Y%m%dT%H%M%S.%f").str[:-4])
    return events, assigned.set_index("arrival")["event_idx"]


def with_network_magnitudes(picks: pd.DataFrame) -> pd.DataFrame:
    """The median over an event's sites, of their unflagged magnitudes if it has any."""
    sized = picks[(picks["event"] != "") & picks["magnitude"].notna()]
    sound = pd.Series([not DOUBTS.intersection(flags.split()) for flags in sized["flags"]], sized.index, dtype=bool)
    any_sound = sound.groupby(sized["event"]).transform("any")
    used = sized[sound | ~any_sound]
    by_site = used.groupby(["event", site_of(used["station"])])["magnitude"].median().groupby(level=0)
    doubtful = sized.loc[~any_sound, "event"]
    return picks.assign(
        event_magnitude=picks["event"].map(by_site.median()).astype(float),
        event_sites=picks["event"].map(by_site.size()).astype(float),
        event_flags=np.where(picks["event"].isin(doubtful), "all_stations_flagged", ""),
    )
