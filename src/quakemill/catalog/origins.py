"""From a table of picks to located events, without the stations whose clock or place is wrong."""

from collections.abc import Collection, Container, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakemill.catalog.association import associate
from quakemill.catalog.evidence import rows_by_key
from quakemill.catalog.health import CLOCK, COORDINATES, Fault, coverage, sites_with
from quakemill.catalog.health.timing import surest, timing_findings
from quakemill.catalog.location import UNKNOWNS
from quakemill.catalog.proposals import HOW_TO_GET_PYOCTO, has_pyocto
from quakemill.catalog.region import FEWEST_SITES, isolated_sites
from quakemill.catalog.scene import Event, Scene, locator_for, scene_of
from quakemill.catalog.sensors import sensors_of, with_places
from quakemill.catalog.setup import Setup
from quakemill.catalog.solutions import Solution, is_sure, tabulate, unlocated
from quakemill.tables.events import unused_name
from quakemill.waveforms.stations import Stations
from quakemill.waveforms.uptime import Periods

_MOST_ROUNDS = 4


class Located(NamedTuple):
    """Times are in seconds since 1970, but for the picks' ``time``."""

    events: pd.DataFrame
    picks: pd.DataFrame  # all that were given, with their places, ``event`` and ``PATH_COLUMNS``
    notes: list[str]
    faults: list[Fault]
    is_grouped: bool  # whether the picks came with their events
    limits: str = ""  # of the search, as a sentence
    lessons: pd.DataFrame = pd.DataFrame()  # what its station terms were learnt from

    @property
    def was_tried(self) -> bool:
        return bool(self.limits)


def locate_events(
    picks: pd.DataFrame, stations: Stations, setup: Setup, recorded: Mapping[str, Periods] | None = None
) -> Located:
    """Picks that name their events are located as they are grouped. Otherwise they are associated first.

    ``recorded`` says when each sensor has data, if that is known.
    """
    picks, notes = with_places(picks, stations)
    sensors, is_grouped = sensors_of(picks[picks["phase"].isin(["P", "S"])]), bool((picks["event"] != "").any())
    if sensors["site"].nunique() < FEWEST_SITES:
        notes.append(f"Picks are not associated: that needs {FEWEST_SITES} sites with picks and coordinates")
        return Located(*unlocated(picks), notes, [], is_grouped)
    if not is_grouped and not has_pyocto():
        notes.append(f"Picks are not associated: {HOW_TO_GET_PYOCTO}")
        return Located(*unlocated(picks), notes, [], is_grouped)
    if setup.calibration:
        setup = replace(setup, calibration=setup.calibration.for_sites(sensors))
    isolated = isolated_sites(sensors)
    scene = scene_of(picks, locator_for(picks, setup, isolated), setup)
    found, faults = _without_faulty_sites(scene, isolated, is_grouped, recorded or {})
    notes += [
        f"{site}: lies too far from the other stations to be used. Check its coordinates"
        for site in isolated
        if site not in sites_with(faults, COORDINATES)
    ]
    if is_grouped:
        notes += _on_groups(picks, found)
    rows = scene.picks.groupby("event").indices if is_grouped else all_rows(scene, found, faults)
    solutions = {
        name: Solution.of(scene, event, rows[name], scene.arrivals.take(rows[name])) for name, event in found.items()
    }
    return Located(*tabulate(picks, scene, solutions, faults), notes, faults, is_grouped, scene.locator.region.limits())


def _without_faulty_sites(
    scene: Scene, isolated: list[str], is_grouped: bool, recorded: Mapping[str, Periods]
) -> tuple[dict[str, Event], list[Fault]]:
    """Find the events, and again for as long as they show that another site's clock or place is wrong."""
    outages = coverage.as_numbers(scene.sites, scene.picks, recorded, scene.setup.time_scale)
    faults: list[Fault] = []
    left_out = set(isolated)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        found = locate_groups(scene, left_out) if is_grouped else _associate(scene, left_out, outages)
        sure = sorted((event for event in found.values() if is_sure(scene, event)), key=lambda event: event.origin.time)
        new = surest(timing_findings(scene, sure, sites_with(faults, CLOCK, COORDINATES))) if rounds_left else []
        faults += new
        if sites_with(new, CLOCK, COORDINATES) <= left_out:
            break
        left_out |= sites_with(new, CLOCK, COORDINATES)
    return found, faults


def _associate(scene: Scene, left_out: Collection[str], outages: np.ndarray) -> dict[str, Event]:
    leaders = scene.leaders(left_out)
    found: dict[str, Event] = {}
    for event in associate(scene.arrivals.take(leaders), scene.locator, outages):
        found[new_name(scene, event, found)] = event._replace(members=leaders[event.members])
    return found


def new_name(scene: Scene, event: Event, taken: Container[str]) -> str:
    return unused_name(event.origin.time / scene.setup.time_scale, taken)


def locate_groups(scene: Scene, left_out: Collection[str]) -> dict[str, Event]:
    """An event that cannot do without a faulty site keeps it, since a person has grouped these picks."""
    found = {}
    for leaders in (scene.leaders(left_out), scene.leaders()):
        firsts = scene.picks.reset_index(drop=True).iloc[leaders].drop_duplicates(["event", "site", "phase"])
        for name, own in firsts.groupby("event").indices.items():
            rows = firsts.index.to_numpy()[own]
            is_enough = len(rows) >= UNKNOWNS and len(np.unique(scene.arrivals.site[rows])) >= FEWEST_SITES
            if name and name not in found and is_enough:
                origin, used = scene.locator.locate(scene.arrivals.take(rows))
                found[str(name)] = Event(origin, rows[used])
    return found


def _on_groups(picks: pd.DataFrame, found: Mapping[str, Event]) -> list[str]:
    notes = []
    if too_few := sorted(set(picks["event"]) - found.keys() - {""}):
        notes.append(
            f"{len(too_few)} given events cannot be located, such as {too_few[0]}. "
            f"That needs {UNKNOWNS} picks, at {FEWEST_SITES} sites with coordinates"
        )
    if loose := ((picks["event"] == "") & picks["phase"].isin(["P", "S"])).sum():
        notes.append(f"{loose} picks name no event. They are not associated, since the others do")
    return notes


def all_rows(scene: Scene, found: Mapping[str, Event], faults: list[Fault]) -> dict[str, np.ndarray]:
    """Return each event's picks on every sensor, with those of the sites whose clock is wrong: their sizes hold."""
    arrivals, on_sensors, leaders = scene.arrivals, rows_by_key(scene.same), scene.leaders()
    members = {name: list(event.members) for name, event in found.items()}
    for fault in (fault for fault in faults if fault.flag == CLOCK):
        for is_s in (False, True):
            rows = leaders[(scene.sites[arrivals.site[leaders]] == fault.site) & (arrivals.is_s[leaders] == is_s)]
            for name, event in sorted(found.items(), key=lambda item: -item[1].log_odds):
                near = rows[np.abs(arrivals.time[rows] - event.origin.time) < scene.locator.longest_travel_s + 300]
                residuals, expected = scene.locator.residuals(arrivals.take(near), event.origin)
                # The clock may have been right for a part of the day.
                off = np.minimum(np.abs(residuals - fault.figure * scene.setup.time_scale), np.abs(residuals))
                if (off < 2 * expected).any():
                    members[name].append(near[off.argmin()])
                    rows = rows[rows != near[off.argmin()]]
    return {
        name: np.sort(np.concatenate([on_sensors[arrival] for arrival in scene.same[rows]]))
        for name, rows in members.items()
    }
