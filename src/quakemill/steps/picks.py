"""From an archive to a table of picks, for `quakemill predict` and for a day's job."""

import logging
import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import track

from quakemill.errors import QuakemillError
from quakemill.files import atomic
from quakemill.inference.classes import with_event_classes
from quakemill.inference.events import associate, with_network_magnitudes
from quakemill.inference.given_picks import GivenPicks
from quakemill.inference.monitor import Monitor, Result
from quakemill.inference.quakeml import as_catalog
from quakemill.log import NOTE
from quakemill.models.network import Network
from quakemill.models.storage import read_model
from quakemill.references import model_folder
from quakemill.signal.window import cut_windows
from quakemill.tables.any_picks import read_any_picks
from quakemill.tables.reader import write_csv
from quakemill.waveforms.archive import Archive
from quakemill.waveforms.stations import read_stations

logger = logging.getLogger(__name__)


def make_monitor(
    archive: Archive,
    model: str,
    inventories: list[Path],
    picks: Path | None,
    picker: str | None,
    unit: str | None,
    thresholds: dict[str, float],
) -> Monitor:
    network, stations = _network(model), read_stations([*inventories, *archive.inventories], archive.renaming)
    given = GivenPicks(read_any_picks(picks), archive) if picks else None
    return Monitor(network, archive, _network(picker) if picker else None, given, stations, unit, thresholds)


def find_picks(monitor: Monitor, plots: Path | None = None) -> tuple[pd.DataFrame, list[str]]:
    """The table with its events, and notes for the user."""
    for result in track(monitor.results(), "Sensor-hours", len(monitor.pieces), console=Console(stderr=True)):
        if result and plots:
            _plot(result, monitor.model, plots)
    table, notes = monitor.table(), monitor.notes()
    if (named := table["event"] != "").any() and not named.all():
        notes.append(f"{(~named).sum()} picks name no event. They are not associated, since the others do")
    elif monitor.stations.epochs and not named.any():
        table, on_events = associate(table, monitor.stations)
        notes += on_events
    if strange := table["flags"].str.contains("_out_of_range").sum():
        notes.append(f"{strange} magnitudes are far from what the model was trained on, and are flagged out_of_range")
    table = with_network_magnitudes(table)
    return with_event_classes(table) if "class" in table else table, notes


def log_remarks(notes: list[str], faults: list[str]) -> None:
    for note in notes:
        logger.log(NOTE, f"{note}.")
    for fault in faults:
        logger.error(f"{fault}.")


def _network(reference: str) -> Network:
    model = read_model(model_folder(reference), use_gpu=True)
    if not isinstance(model, Network):
        raise QuakemillError(f"{reference}: is a baseline, which serves for comparison alone. Name a network's run.")
    return model


def write_picks(table: pd.DataFrame, out: Path, model: str) -> None:
    if out.suffix.lower() == ".csv":
        times = {name: table[name].dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ") for name in table.select_dtypes("datetimetz")}
        write_csv(table.assign(**times, **table.select_dtypes(float).round(3)), out)
        return
    with atomic(out) as temporary:
        if out.suffix.lower() == ".parquet":
            table.to_parquet(temporary, index=False)
        else:
            as_catalog(table, model).write(str(temporary), "QUAKEML")


def _plot(result: Result, model: Network, folder: Path) -> None:
    from quakemill.report.trace_figure import plot_traces

    motion, total = result.motion, result.motion.samples.shape[-1]
    filtered = cut_windows([motion.samples], np.zeros(1, int), total, model.card.window.highpass_hz)[0]
    shown = (filtered * motion.has_data)[:, result.span]
    if shown.shape[-1] > 100:
        start, name = motion.time(result.span.start), motion.sensor.name
        file = re.sub(r"[^\w.-]|^\.", "_", name) + f"_{datetime.fromtimestamp(round(start), UTC):%Y%m%dT%H%M%S}.png"
        curves = {curve: values[result.span] for curve, values in result.curves.items()}
        with atomic(folder / file) as temporary:
            plot_traces(temporary, f"{name}, {motion.unit}", start, shown, curves, result.picks)
