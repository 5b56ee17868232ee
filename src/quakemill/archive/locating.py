"""One day's events, from its picks, in two passes.

The first looks at the day alone, so days can be done in any order. The second learns station terms from the first
passes of that day and of the days before it. No day depends on a later one, so adding a day changes no other.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.archive.day_health import coverage_faults, health_table
from quakemill.archive.earlier_days import earlier_tables, read_tables, write_tables
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.summaries import (
    HEALTH,
    LESSONS,
    PICKS,
    SENSORS,
    AssociatingSummary,
    LocatingSummary,
    PickingSummary,
)
from quakemill.catalog.health.polarity import reversed_faults
from quakemill.catalog.local_magnitude import WoodAnderson, plan_windows
from quakemill.catalog.origins import Located, locate_events
from quakemill.catalog.proposals import HOW_TO_GET_PYOCTO, has_pyocto
from quakemill.catalog.region import FEWEST_SITES, suggested_time_scale
from quakemill.catalog.relocation import best_events, relocate
from quakemill.catalog.sensors import sensors_of
from quakemill.catalog.setup import Setup, for_weights, read_setup
from quakemill.catalog.sizing import (
    Tables,
    learnt_magnitude_terms,
    with_event_sizes,
    with_fault_flags,
    with_station_sizes,
    with_terms,
)
from quakemill.catalog.solutions import is_candidate
from quakemill.errors import QuakemillError
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.matching import channels_of

_MEASURED_FOR_LATER_DAYS = 30  # events


class Cataloguer:
    """Associates, locates and sizes events. Making one checks what would otherwise fail after hours of picking."""

    def __init__(self, inputs: ArchiveInputs) -> None:
        _check_stations(inputs)
        self.inputs, options = inputs, inputs.options
        files = inputs.path(options.velocity), inputs.path(options.calibration)
        self.setup = read_setup(
            *files, options.ml_coefficients, options.max_depth_km, options.reach_km, options.time_scale
        )
        self._meter = WoodAnderson(inputs.stations, options.unit, options.time_scale)

    def amplitudes(self, picks: pd.DataFrame, events: Collection[str], waveforms: Waveforms) -> pd.DataFrame:
        """Return the Wood-Anderson amplitudes of ``events``. All located ``picks`` say where a window has to end."""
        windows = plan_windows(picks, self.setup.time_scale)
        return self._meter.amplitudes(windows[windows["event"].isin(events)], waveforms)

    def associate_day(self, picks_folder: Path, out: Path) -> None:
        """Write the first pass over the day in ``picks_folder`` into the folder ``out``."""
        picks, picking = pd.read_parquet(picks_folder / PICKS), PickingSummary.read(picks_folder)
        waveforms = self.inputs.waveforms(picking.day)
        picks = picks.assign(channel=channels_of(picks, waveforms))
        first = locate_events(picks, self.inputs.stations, self.setup, picking.recorded)
        best = best_events(first.events, _MEASURED_FOR_LATER_DAYS)["event"]
        write_tables(Tables(first.events, first.picks, self.amplitudes(first.picks, best, waveforms)), out)
        AssociatingSummary(
            notes=first.notes + self._on_time_scale(waveforms),
            limits=first.limits,
            is_grouped=first.is_grouped,
            faults=first.faults,
            channels={sensor.name: len(own) for sensor, own in waveforms.segments.items()},
        ).write(out)

    def locate_day(self, picks_folder: Path, first_pass: Path, earlier_passes: Sequence[Path], out: Path) -> None:
        """Write the day's events and its stations' health into the folder ``out``."""
        picking, found, tables = (
            PickingSummary.read(picks_folder),
            AssociatingSummary.read(first_pass),
            read_tables(first_pass),
        )
        earlier = earlier_tables(earlier_passes, tables.events)
        first = Located(tables.events, tables.picks, found.notes, found.faults, found.is_grouped, found.limits)
        located = relocate(first, self.setup, earlier[:2] if earlier else None, picking.recorded)
        sensors = sensors_of(located.picks)
        setup, notes = self._setup_for(sensors, picking.weights)
        waveforms = self.inputs.waveforms(picking.day) if len(located.events) else Waveforms()
        amplitudes = self.amplitudes(located.picks, located.events["event"], waveforms)
        tables = Tables(
            located.events, *(with_fault_flags(rows, located.faults) for rows in (located.picks, amplitudes))
        )
        earlier = with_station_sizes(earlier, picking.card, setup) if earlier else None
        tables = with_station_sizes(tables, picking.card, setup)
        terms, faults = learnt_magnitude_terms(tables, earlier, setup)
        tables = with_terms(tables, terms)
        sure = tables.of_events(tables.events.loc[~is_candidate(tables.events), "event"])
        both = [pd.concat(parts, ignore_index=True) for parts in zip(earlier, sure, strict=True)] if earlier else sure
        faults += reversed_faults(both[1], both[2], sure.events["event"])
        tables = with_event_sizes(
            Tables(tables.events, *(with_fault_flags(rows, faults) for rows in tables[1:])), setup
        )
        channels = [AssociatingSummary.read(folder).channels for folder in (*earlier_passes, first_pass)]
        faults += located.faults + coverage_faults(tables.picks, picking, channels, found.is_grouped)
        write_tables(tables, out)
        sensors.to_parquet(out / SENSORS)
        located.lessons.to_parquet(out / LESSONS, compression="zstd")
        health_table(tables, picking, faults).to_parquet(out / HEALTH, index=False)
        model = {"layers": setup.layers, "ml_coefficients": setup.ml_coefficients, "time_scale": setup.time_scale}
        notes = located.notes + notes + _on_results(tables, located)
        learnt = {
            "faults": [fault._replace(figure=np.nan_to_num(fault.figure)) for fault in faults],
            "magnitude_terms": terms,
        }
        LocatingSummary.model_validate({"notes": notes, "tried": located.was_tried} | model | learnt).write(out)

    def _setup_for(self, sensors: pd.DataFrame, weights: str) -> tuple[Setup, list[str]]:
        """Return the setup with those terms of its calibration that hold for these sensors and weights, and notes."""
        if not self.setup.calibration:
            return self.setup, []
        terms, notes = for_weights(self.setup.calibration.for_sites(sensors), weights)
        unknown = sorted(set(sensors["site"]) - terms.stations.keys())
        notes += [f"{site}: the calibration has no terms for it, in its present place" for site in unknown]
        if terms.format == 1:
            notes.append(
                "The calibration does not say where its events were, so its delays are used everywhere and do not "
                "narrow the errors. ML is read from zero, as it was fitted. `quakemill calibrate` makes a better one"
            )
        return replace(self.setup, calibration=terms), notes

    def _on_time_scale(self, waveforms: Waveforms) -> list[str]:
        if self.setup.time_scale != 1 or self.inputs.given_picks is not None:
            return []
        places = {
            sensor: self.inputs.stations.place(sensor.name, spans[0].start) for sensor, spans in waveforms.spans.items()
        }
        scale = suggested_time_scale([(*place[:2], sensor.rate) for sensor, place in places.items() if place])
        advice = f"The network is small and sampled fast, so its events are too short to pick. Try --time-scale {scale}"
        return [advice] if scale else []


def _on_results(tables: Tables, located: Located) -> list[str]:
    flat = tables.amplitudes.loc[tables.amplitudes["flags"].str.contains("flat_gain"), "station"].unique()
    notes = [f"{name}: ML rests on a flat gain, since the sensor's response is not known" for name in flat]
    if tables.events.loc[~is_candidate(tables.events), "flags"].str.contains("edge_of_search").any():
        notes.append(f"Some events are flagged edge_of_search. {located.limits}")
    return notes


def _check_stations(inputs: ArchiveInputs) -> None:
    if not inputs.inventories:
        raise QuakemillError("a catalogue needs the stations' coordinates. Give an inventory.")
    placed = {epoch.codes[:2] for epochs in inputs.stations.epochs.values() for epoch in epochs if epoch.place}
    if len(placed) < FEWEST_SITES:
        raise QuakemillError(
            f"{inputs.inventories[0]}: has coordinates for {len(placed)} stations, and a location needs "
            f"{FEWEST_SITES}. Add a table of stations as another inventory, or use `quakemill predict`."
        )
    is_grouped = inputs.given_picks is not None and (inputs.given_picks["event"] != "").any()
    if not is_grouped and not has_pyocto():
        raise QuakemillError(f"{HOW_TO_GET_PYOCTO}.")
