"""`quakemill calibrate`: station delays and magnitude terms, from an archive and a bulletin."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.archive.days import Period, day_of
from quakemill.archive.settings import ArchiveOptions
from quakemill.catalog.comparison import compare
from quakemill.catalog.fitting import FEWEST_EVENTS, Fit
from quakemill.catalog.location import Locator
from quakemill.catalog.region import region_of
from quakemill.catalog.sizing import Tables
from quakemill.catalog.terms import FORMAT, Calibration, read_calibration, write_calibration
from quakemill.commands.catalog import open_archive
from quakemill.errors import QuakemillError
from quakemill.importing.events import read_events
from quakemill.log import grouped, log_remarks
from quakemill.pipeline.archive_steps import cataloguer_of, picker_of

logger = logging.getLogger(__name__)
_MOST_EVENTS = 300
_BEFORE_S, _AFTER_S = 30, 120
_WITHIN_S, _WITHIN_KM = 3.0, 20.0  # wider than in a comparison, since nothing is calibrated yet
_GAINS = {
    "median_epicentre_km": "epicentre, median km",
    "median_depth_km": "depth, median km",
    "magnitude_mae": "learnt magnitude, MAE",
    "ml_mae": "ML, MAE",
}


def calibrate(paths: list[Path], options: ArchiveOptions, events: Path, out: Path) -> bool:
    """Fit terms to the bulletin ``events``, and write them to ``out``. Return True if all data could be processed."""
    _check_output(out)
    bulletin = read_events(events).events.sort_values("time")
    inputs = open_archive(paths, options, out)
    cataloguer, recorded, notes = cataloguer_of(inputs), inputs.days, list(inputs.days.notes)
    bulletin = bulletin[bulletin["time"].map(day_of).isin(recorded.days)]
    if len(bulletin) < FEWEST_EVENTS:
        raise QuakemillError(
            f"{events}: has {len(bulletin)} events on the archive's days, {min(recorded.days)} to "
            f"{max(recorded.days)}. A calibration needs {FEWEST_EVENTS}, and is better with some tens."
        )
    if len(bulletin) > _MOST_EVENTS:
        notes.append(f"{_MOST_EVENTS} of the bulletin's {len(bulletin):,} events are used, evenly spread over its rows")
        bulletin = bulletin.iloc[np.linspace(0, len(bulletin) - 1, _MOST_EVENTS).astype(int)]
    picker, parts, sensors = picker_of(inputs, True), [], []
    faults = recorded.fault_lines()
    for day, times in bulletin["time"].groupby(bulletin["time"].map(day_of)):
        picks, picking = picker.pick_day(day, _around(times))
        tables, located = cataloguer.events(picks, picking)
        parts.append(tables)
        sensors.append(located.sensors)
        notes += [*picking.notes, *located.notes]
        faults += picking.faults
    log_remarks(grouped(notes), grouped(faults))
    tables = _joined(parts)
    pairs = compare(tables.events, bulletin, _WITHIN_S, _WITHIN_KM).query("status == 'found'")
    if len(pairs) < FEWEST_EVENTS:
        raise QuakemillError(
            f"{events}: only {len(pairs)} of its {len(bulletin)} events were found in the archive, and a calibration "
            f"needs {FEWEST_EVENTS}. Check that its times are in UTC. "
            "`quakemill catalog --compare` shows what is found."
        )
    setup, placed = cataloguer.setup, pd.concat(sensors)
    placed = placed[~placed.index.duplicated()]
    blank = Calibration(
        format=FORMAT,
        model=options.model,
        weights=picking.weights,
        ml_coefficients=setup.ml_coefficients,
        layers=tuple(zip(*setup.layers, strict=True)),
    )
    locator = Locator(setup.layers, region_of(placed, setup.max_depth_km, setup.reach_km))
    calibration = Fit(tables, pairs, placed, locator, blank).calibration()
    write_calibration(calibration, out)
    print(f"{out}: terms for {len(calibration.stations)} stations, from {len(pairs)} of {len(bulletin)} events.")
    _print_gain(calibration.left_out)
    return not faults


def _check_output(out: Path) -> None:
    if out.exists():
        try:
            read_calibration(out)
        except QuakemillError:
            raise QuakemillError(
                f"{out}: exists, and is no calibration. Name a new file, such as terms.yaml."
            ) from None


def _around(times: pd.Series) -> list[Period]:
    periods: list[Period] = []
    for time in times:
        start = periods.pop()[0] if periods and time - _BEFORE_S <= periods[-1][1] else time - _BEFORE_S
        periods.append((start, time + _AFTER_S))
    return periods


def _joined(days: list[Tables]) -> Tables:
    """Join the days' tables. An event close to midnight may have been found on two days, and is kept once."""
    seen: set[str] = set()
    kept = []
    for tables in days:
        new = list(set(tables.events["event"]) - seen)
        kept.append([table[table["event"].isin(new)] for table in tables])
        seen.update(new)
    return Tables(*(pd.concat(parts, ignore_index=True) for parts in zip(*kept, strict=True)))


def _print_gain(gain: dict[str, Any]) -> None:
    print(f"{'On events left out of the fit':32}  before   after")
    for key, label in _GAINS.items():
        if key in gain:
            print(f"  {label:30}{gain[key]['before']:8.2f}{gain[key]['after']:8.2f}")
