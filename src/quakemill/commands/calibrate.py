"""`quakemill calibrate`: station delays and magnitude terms, from an archive and a bulletin."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.archive.days import Period, day_of
from quakemill.archive.locating import Cataloguer
from quakemill.archive.picking import Picked
from quakemill.archive.settings import ArchiveOptions
from quakemill.catalog.calibration import FORMAT, Calibration, read_calibration, write_calibration
from quakemill.catalog.comparison import compare
from quakemill.catalog.fitting import FEWEST_EVENTS, Fit
from quakemill.catalog.health import describe
from quakemill.catalog.origins import Located, locate_events
from quakemill.catalog.relocation import relocate
from quakemill.catalog.sizing import Tables, with_event_sizes, with_fault_flags, with_station_sizes
from quakemill.commands.catalog import open_archive
from quakemill.errors import QuakemillError
from quakemill.importing.events import read_events
from quakemill.log import NOTE, grouped, log_remarks
from quakemill.pipeline.archive_steps import cataloguer_of, picker_of
from quakemill.waveforms.archive import Waveforms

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
    if (is_reviewed := events.is_dir()) and len(bulletin) < FEWEST_EVENTS:
        raise QuakemillError(
            f"{events}: has {len(bulletin)} accepted events, and a calibration needs {FEWEST_EVENTS}. "
            f"Accept {FEWEST_EVENTS - len(bulletin)} more in `quakemill review`. Some tens are better."
        )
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
    picker, faults = picker_of(inputs, True), recorded.fault_lines()
    days = [
        picker.pick_day(day, _around(times)) for day, times in bulletin["time"].groupby(bulletin["time"].map(day_of))
    ]
    tables, located = _events_of(days, cataloguer)
    notes += [*(note for _, picking in days for note in picking.notes), *located.notes]
    faults += [fault for _, picking in days for fault in picking.faults]
    log_remarks(grouped(notes), grouped(faults))
    for fault in located.faults:
        logger.warning(f"{describe(*fault[:3]).partition(', so it')[0]}.")
    pairs = compare(tables.events, bulletin, _WITHIN_S / options.time_scale, _WITHIN_KM / options.time_scale).query(
        "status == 'found'"
    )
    if len(pairs) < FEWEST_EVENTS:
        raise QuakemillError(
            f"{events}: only {len(pairs)} of its {len(bulletin)} events were found in the archive, and a calibration "
            f"needs {FEWEST_EVENTS}. Check that its times are in UTC. "
            "`quakemill catalog --compare` shows what is found."
        )
    setup = cataloguer.setup
    blank = Calibration(
        format=FORMAT,
        model=options.model,
        weights=days[0].summary.weights,
        ml_coefficients=setup.ml_coefficients,
        layers=tuple(zip(*setup.layers, strict=True)),
    )
    calibration = Fit(tables, pairs, setup, blank).calibration()
    if is_reviewed:
        calibration = calibration.of_own_events()
        logger.log(NOTE, "These origins and their ML are the catalogue's own, so the terms narrow no errors of those.")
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


def _events_of(days: list[Picked], cataloguer: Cataloguer) -> tuple[Tables, Located]:
    """Locate all days' events together, so that a few on each day still show a wrong clock. Sizes get no terms."""
    picks = pd.concat([table for table, _ in days], ignore_index=True).drop_duplicates(
        ["station", "phase", "time", "event"]
    )
    recorded: dict[str, list[Period]] = {}
    for sensor, periods in (item for _, picking in days for item in picking.recorded.items()):
        recorded.setdefault(sensor, []).extend(periods)
    setup, picks = cataloguer.setup, picks.sort_values("time", ignore_index=True)
    located = relocate(locate_events(picks, cataloguer.inputs.stations, setup, recorded), setup, recorded=recorded)
    on_day = located.events["event"].groupby(located.events["time"].map(day_of))
    amplitudes = [
        cataloguer.amplitudes(located.picks, names, cataloguer.inputs.waveforms(day)) for day, names in on_day
    ]
    amplitudes = amplitudes or [cataloguer.amplitudes(located.picks, (), Waveforms())]
    flagged = (
        with_fault_flags(rows, located.faults) for rows in (located.picks, pd.concat(amplitudes, ignore_index=True))
    )
    return with_event_sizes(
        with_station_sizes(Tables(located.events, *flagged), days[0].summary.card, setup), setup
    ), located


def _print_gain(gain: dict[str, Any]) -> None:
    print(f"{'On events left out of the fit':32}  before   after")
    for key, label in _GAINS.items():
        if key in gain:
            print(f"  {label:30}{gain[key]['before']:8.2f}{gain[key]['after']:8.2f}")
