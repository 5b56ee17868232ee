"""From an archive to a table of picks, for `quakemill predict` and for a day's job."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import track

from quakemill.catalog.network_magnitudes import with_network_magnitudes
from quakemill.catalog.origins import PATH_COLUMNS, locate_events
from quakemill.catalog.setup import Setup
from quakemill.catalog.sizing import flag_far_stations
from quakemill.catalog.travel_times import Layers
from quakemill.files import atomic
from quakemill.inference.classes import with_event_classes
from quakemill.inference.given_picks import GivenPicks
from quakemill.inference.monitor import Monitor, Result
from quakemill.inference.quakeml import as_catalog
from quakemill.log import grouped
from quakemill.models.network import Network
from quakemill.references import load_network
from quakemill.signal.window import cut_windows
from quakemill.tables.any_picks import read_any_picks
from quakemill.tables.fields import as_times
from quakemill.tables.reader import write_csv
from quakemill.waveforms.archive import Archive
from quakemill.waveforms.stations import read_stations

_HALF_SPACE = Layers((0,), (6.0,), (3.45,))


def make_monitor(
    archive: Archive,
    model: str,
    inventories: list[Path],
    picks: Path | None,
    picker: str | None,
    unit: str | None,
    thresholds: dict[str, float],
) -> Monitor:
    network, stations = load_network(model), read_stations([*inventories, *archive.inventories], archive.renaming)
    given = GivenPicks(read_any_picks(picks), archive) if picks else None
    return Monitor(network, archive, load_network(picker) if picker else None, given, stations, unit, thresholds)


def find_picks(monitor: Monitor, plots: Path | None = None) -> tuple[pd.DataFrame, list[str]]:
    """The table with its events, and notes for the user."""
    for result in track(monitor.results(), "Sensor-hours", len(monitor.pieces), console=Console(stderr=True)):
        if result and plots:
            _plot(result, monitor.model, plots)
    table, notes = monitor.table(), monitor.notes()
    if (named := table["event"] != "").any() and not named.all():
        notes.append(f"{(~named).sum()} picks name no event. They are not associated, since the others do")
    elif monitor.stations.epochs and not named.any():
        table, on_events = _with_origins(table, monitor)
        notes += on_events
    if strange := table["flags"].str.contains("(?<!may_be)_out_of_range").sum():
        notes.append(f"{strange} magnitudes are far from what the model was trained on, and are flagged out_of_range")
    table = with_network_magnitudes(table)
    return with_event_classes(table) if "class" in table else table, notes


def _with_origins(table: pd.DataFrame, monitor: Monitor) -> tuple[pd.DataFrame, list[str]]:
    """Preliminary ones, in a uniform half-space; and what was done, in words."""
    located = locate_events(table[table["flags"] != "no_data"], monitor.stations, Setup(_HALF_SPACE))
    if located.region is None:
        return table, located.notes
    placed = flag_far_stations(located.picks, monitor.model.card).drop(columns=PATH_COLUMNS)
    table = pd.concat([placed, table.drop(placed.index)]).sort_index()
    table["event"] = table.pop("event")
    events = located.events.set_index("event")[["time", "latitude", "longitude", "depth_km", "flags"]]
    events = events.assign(time=as_times(events["time"])).add_prefix("event_")
    notes = [*grouped(located.notes), f"{len(events)} events were associated"]
    if at_edge := events["event_flags"].str.contains("edge_of_search").sum():
        notes.append(
            f"{at_edge} of them are flagged edge_of_search. {located.region.limits()}. "
            "`quakemill catalog` can look further"
        )
    return table.join(events, on="event").fillna({"event_flags": ""}), notes


def write_picks(table: pd.DataFrame, out: Path, model: str) -> None:
    if out.suffix.lower() == ".csv":
        write_csv(table.assign(**table.select_dtypes(float).round(3)), out)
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
