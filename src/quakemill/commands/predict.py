"""`quakemill predict`: waveform files in; picks, magnitudes and events out."""

from pathlib import Path
from tempfile import TemporaryFile

from quakemill.errors import QuakemillError
from quakemill.log import log_remarks
from quakemill.steps.picks import find_picks, make_monitor, write_picks
from quakemill.waveforms.archive import Archive
from quakemill.waveforms.renaming import Renaming

_SUFFIXES = (".csv", ".parquet", ".xml")


def predict(
    paths: list[Path],
    model: str,
    out: Path,
    inventory: Path | list[Path] | None = None,
    picks: Path | None = None,
    picker: str | None = None,
    unit: str | None = None,
    thresholds: dict[str, float] | None = None,
    plot: bool = False,
    rename: dict[str, str] | None = None,
) -> bool:
    """Write the results, and say whether every file and sensor could be processed."""
    inventories = [inventory] if isinstance(inventory, Path) else inventory or []
    _check_output(out, [*paths, *inventories, picks])
    archive = Archive(paths, renaming=Renaming(rename))
    monitor = make_monitor(archive, model, inventories, picks, picker, unit, thresholds or {})
    table, notes = find_picks(monitor, out.with_name(f"{out.stem}_plots") if plot else None)
    write_picks(table, out, monitor.model.card.architecture)
    log_remarks(notes, monitor.faults())
    found = f"{table['class'].count()} classes" if "class" in table else f"{table['magnitude'].count()} magnitudes"
    print(
        f"{out}: {len(table)} picks and {found}, from "
        f"{monitor.seconds.total() / 3600:.2f} hours of data on {len(monitor.seconds)} sensors."
    )
    return not monitor.faults()


def _check_output(out: Path, inputs: list[Path | None]) -> None:
    """Before hours of work, not after."""
    if out.suffix.lower() not in _SUFFIXES or out.is_dir():
        raise QuakemillError(f"{out}: name a file that ends in .csv, .parquet or .xml (QuakeML).")
    if out.resolve() in [path.resolve() for path in inputs if path]:
        raise QuakemillError(f"{out}: is also an input, and would be overwritten. Choose another --out.")
    out.parent.mkdir(parents=True, exist_ok=True)
    TemporaryFile(dir=out.parent).close()
