"""`quakemill predict`: waveform files in; picks, magnitudes and events out."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
from rich.console import Console
from rich.progress import track

from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.picking import Picker
from quakemill.archive.predictions import with_events, write_picks
from quakemill.archive.settings import ArchiveOptions
from quakemill.errors import QuakemillError
from quakemill.files import atomic
from quakemill.inference.monitor import Monitor, Result
from quakemill.signal.window import cut_windows
from quakemill.waveforms.archive import Archive

_SUFFIXES = (".csv", ".parquet", ".xml")


def predict(paths: list[Path], options: ArchiveOptions, out: Path, plot: bool = False) -> bool:
    """Write the picks of the waveforms at ``paths`` to ``out``, and with ``plot`` draw them beside it.

    Return True if every file and sensor could be processed.
    """
    inputs = ArchiveInputs(options, paths)
    _check_output(out, [*paths, *inputs.named_inventories, inputs.path(options.picks)])
    archive = Archive(paths, renaming=inputs.renaming)
    inputs.inventories = [*inputs.named_inventories, *archive.inventories]  # found without sorting files into days

    def show_progress(monitor: Monitor) -> Iterator[Result | None]:
        for result in track(monitor.results(), "Sensor-hours", len(monitor.pieces), console=Console(stderr=True)):
            if result and plot:
                _plot(result, monitor.model.card.window.highpass_hz, out.with_name(f"{out.stem}_plots"))
            yield result

    table, summary = Picker(inputs, for_catalog=False).pick(archive, watch=show_progress)
    table = with_events(table, summary, inputs.stations)
    write_picks(table, out, summary.card.architecture, archive)
    found = f"{table['class'].count()} classes" if "class" in table else f"{table['magnitude'].count()} magnitudes"
    print(
        f"{out}: {len(table)} picks and {found}, from {summary.hours:.2f} hours of data on {summary.sensors} sensors."
    )
    return not summary.faults


def _check_output(out: Path, inputs: list[Path | None]) -> None:
    """Refuse an output that cannot be written now, and not after hours of work."""
    if out.suffix.lower() not in _SUFFIXES or out.is_dir():
        raise QuakemillError(f"{out}: name a file that ends in .csv, .parquet or .xml (QuakeML).")
    if out.resolve() in [path.resolve() for path in inputs if path]:
        raise QuakemillError(f"{out}: is also an input, and would be overwritten. Choose another --out.")
    out.parent.mkdir(parents=True, exist_ok=True)
    TemporaryFile(dir=out.parent).close()


def _plot(result: Result, highpass_hz: float | None, folder: Path) -> None:
    from quakemill.report.trace_figure import plot_traces

    motion, total = result.motion, result.motion.samples.shape[-1]
    filtered = cut_windows([motion.samples], np.zeros(1, int), total, highpass_hz)[0]
    shown = (filtered * motion.has_data)[:, result.span]
    if shown.shape[-1] > 100:
        start, name = motion.time(result.span.start), motion.sensor.name
        file = re.sub(r"[^\w.-]|^\.", "_", name) + f"_{datetime.fromtimestamp(round(start), UTC):%Y%m%dT%H%M%S}.png"
        curves = {curve: values[result.span] for curve, values in result.curves.items()}
        with atomic(folder / file) as temporary:
            plot_traces(temporary, f"{name}, {motion.unit}", start, shown, curves, result.picks)
