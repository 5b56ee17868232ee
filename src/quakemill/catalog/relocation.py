"""Locate a day's events again, with the station terms that its best events and those of the days before it teach."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quakemill.catalog.association import is_echo
from quakemill.catalog.evidence import Evidence, log_fit
from quakemill.catalog.health import CLOCK, COORDINATES, Fault, coverage, sites_with
from quakemill.catalog.health.timing import surest, timing_findings
from quakemill.catalog.learnt_terms import LearntTerms
from quakemill.catalog.location import UNKNOWNS
from quakemill.catalog.network_magnitudes import has_flag
from quakemill.catalog.origins import Located, all_rows, new_name
from quakemill.catalog.region import FEWEST_SITES, isolated_sites
from quakemill.catalog.scene import Event, Scene, locator_for, scene_of
from quakemill.catalog.second_search import search_again
from quakemill.catalog.sensors import sensors_of
from quakemill.catalog.setup import Setup
from quakemill.catalog.solutions import CANDIDATE_FLAGS, Solution, is_candidate, is_distant, is_sure, tabulate
from quakemill.waveforms.uptime import Periods

MOST_TEACHERS = 200
ENOUGH_FOR_HEALTH = 20  # sure events. A day with fewer is judged together with the days before it
_FEWEST_PICKS = 7


def best_events(events: pd.DataFrame, count: int = MOST_TEACHERS) -> pd.DataFrame:
    """Return the events that can teach, at most ``count``, with the most picks first."""
    is_good = ~has_flag(events["flags"], [*CANDIDATE_FLAGS, "edge_of_search", "few_picks"])
    good = events[is_good & (events["picks"] >= _FEWEST_PICKS)]
    return good.sort_values("picks", ascending=False, kind="stable")[:count]


def relocate(
    first: Located,
    setup: Setup,
    earlier: tuple[pd.DataFrame, pd.DataFrame] | None = None,
    recorded: Mapping[str, Periods] | None = None,
) -> Located:
    """Return the result of `locate_events`, made better.

    ``earlier`` has the events and picks of other days, under names of their own.
    """
    if not first.was_tried:
        return first
    events, picks = first.events, first.picks.reset_index(drop=True)
    phases = picks[picks["phase"].isin(["P", "S"])]
    if earlier:
        events, picks = pd.concat([events, earlier[0]]), pd.concat([picks, earlier[1]], ignore_index=True)
    if setup.calibration:
        setup = replace(setup, calibration=setup.calibration.for_sites(sensors_of(picks)))
    isolated = isolated_sites(sensors_of(phases))
    scene = scene_of(picks, locator_for(phases, setup, isolated), setup)
    found, faults = scene.events(events), first.faults
    if earlier and 0 < (~is_candidate(first.events)).sum() < ENOUGH_FOR_HEALTH:
        faults = faults + _lasting_faults(scene, found, events, faults, first.events["time"].min())
    is_usable = np.isin(
        np.arange(len(scene.picks)), scene.leaders(sites_with(faults, CLOCK, COORDINATES) | set(isolated))
    )
    teachers = {name: found[name] for name in best_events(events)["event"]}
    teachers = {name: one._replace(members=one.members[is_usable[one.members]]) for name, one in teachers.items()}
    terms = LearntTerms.taught_by(scene, {name: one for name, one in teachers.items() if len(one.members) > UNKNOWNS})
    relocator, rows = Relocator(scene, terms, is_usable), scene.picks.groupby("event").indices
    better = {name: relocator.locate(name, found[name], rows[name]) for name in first.events["event"]}
    if not first.is_grouped:
        leaders = np.flatnonzero(is_usable & (scene.picks.index < len(first.picks)))
        better = relocator.with_second_search(better, leaders, recorded or {})
        rows, picks = all_rows(scene, better, faults), picks.assign(event="")
    solutions = {name: relocator.solution(name, event, rows[name]) for name, event in better.items()}
    events, picks = tabulate(picks, scene, solutions, faults)
    picks = picks[: len(first.picks)][first.picks.columns].set_axis(first.picks.index)
    return first._replace(events=events, picks=picks, faults=faults, lessons=terms.table())


def _lasting_faults(
    scene: Scene, found: dict[str, Event], events: pd.DataFrame, known: list[Fault], since: float
) -> list[Fault]:
    """Return the faults that the last events of these days show together, and that last until ``since`` or longer."""
    last = events[~is_candidate(events)].sort_values("time")["event"].iloc[-ENOUGH_FOR_HEALTH:]
    findings = timing_findings(scene, [found[name] for name in last], sites_with(known, CLOCK, COORDINATES))
    return surest([finding for finding in findings if finding.until >= (since - 10) * scene.setup.time_scale])


@dataclass
class Relocator:
    scene: Scene
    terms: LearntTerms
    is_usable: np.ndarray  # of each row of the scene

    def locate(self, name: str, event: Event, rows: np.ndarray) -> Event:
        """Return the event as its picks at ``rows`` place it, with odds that allow for how well the terms fit."""
        arrivals, locator = self.scene.arrivals, self.scene.locator
        tried = rows[self.is_usable[rows]]
        tried = np.sort(tried[np.unique(2 * arrivals.site[tried] + arrivals.is_s[tried], return_index=True)[1]])
        if len(tried) < UNKNOWNS or len(np.unique(arrivals.site[tried])) < FEWEST_SITES:
            tried = event.members
        picks, log_odds = self.terms.corrected(arrivals.take(tried), event.origin.place, name), event.log_odds
        origin, used = locator.locate(picks, event.origin)
        if not np.isnan(log_odds):
            unlearnt = self.terms.corrected(arrivals.take(tried), event.origin.place, learn=False)
            before = log_fit(locator, unlearnt, locator.locate(unlearnt, event.origin)[0])
            log_odds += log_fit(locator, picks, origin) - before
        return Event(origin, tried[used], log_odds)

    def with_second_search(
        self, events: dict[str, Event], leaders: np.ndarray, recorded: Mapping[str, Periods]
    ) -> dict[str, Event]:
        """Return ``events`` with those of a second search, which take picks only from less likely candidates."""
        scene = self.scene
        kept = {name: event for name, event in events.items() if is_sure(scene, event) or is_distant(scene, event)}
        taken = np.isin(np.arange(len(scene.picks)), np.concatenate([[], *(event.members for event in kept.values())]))
        outages = coverage.as_numbers(scene.sites, scene.picks.iloc[leaders], recorded, scene.setup.time_scale)
        sure_places = list(self.terms.places)
        evidence = Evidence(scene.arrivals.take(leaders), ~taken[leaders], sure_places, scene.locator, outages)
        rivals = [(name, event) for name, event in events.items() if name not in kept]
        rivals += [("", event) for event in search_again(scene, self.terms, evidence, leaders, ~taken[leaders])]
        for name, event in sorted(rivals, key=lambda rival: -rival[1].log_odds):
            if not taken[event.members].any() and (
                name or not is_echo(event, kept.values(), scene.locator.region.scale_km)
            ):
                kept[name or new_name(scene, event, kept.keys() | events.keys())] = event
                taken[event.members] = True
        return kept

    def solution(self, name: str, event: Event, rows: np.ndarray) -> Solution:
        picks = self.terms.corrected(self.scene.arrivals.take(rows), event.origin.place, name)
        solution = Solution.of(self.scene, event, rows, picks)
        return solution._replace(shift=self.terms.shift_covariance(solution.event.origin, name))
