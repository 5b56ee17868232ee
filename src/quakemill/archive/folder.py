"""The folder of `quakemill catalog`: who may write to it, which days it has, and replacing its tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from filelock import Timeout

from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.joining import OUTPUTS
from quakemill.archive.summaries import SUMMARY
from quakemill.errors import QuakemillError
from quakemill.files import read_versioned, replaced_together, write_json
from quakemill.layout import PRIVATE
from quakemill.locks import file_lock

FORMAT = 2
DESCRIPTION, DAYS = "catalog.json", "days"
CONTENTS = (*OUTPUTS, DAYS, DESCRIPTION)


@contextmanager
def writing_to(out: Path, inputs: ArchiveInputs) -> Iterator[None]:
    """Hold ``out`` for this run alone, if it is new or a catalogue's, and none of its files is an input."""
    _check_output_folder(out, inputs)
    lock = file_lock(out / PRIVATE / "catalog.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise QuakemillError(f"{out}: another `quakemill catalog` is writing there. Wait until it ends.") from None
    try:
        if not (out / DESCRIPTION).exists():
            write_json(out / DESCRIPTION, {"format": FORMAT})
        yield
    finally:
        lock.release()


def _check_output_folder(out: Path, inputs: ArchiveInputs) -> None:
    if out.exists() and not out.is_dir():
        raise QuakemillError(f"{out}: is a file. Name a folder with --out.")
    options = inputs.options
    named = [inputs.path(given) for given in (options.picks, options.compare, options.velocity, options.calibration)]
    for path in filter(None, [*named, *inputs.inventories]):
        if path.resolve() in [(out / name).resolve() for name in OUTPUTS]:
            raise QuakemillError(f"{path}: is an input, and would be overwritten. Choose another --out.")
    if (out / DESCRIPTION).exists():
        read_versioned(out / DESCRIPTION, FORMAT)
    elif taken := [name for name in CONTENTS if (out / name).exists()]:
        raise QuakemillError(f"{out}: has {taken[0]}, which `quakemill catalog` did not write. Name another folder.")


def picks_folders(out: Path) -> dict[date, Path]:
    """Return the folder of each day whose picking was finished, in order."""
    summaries = sorted(out.glob(f"{DAYS}/????-??-??/picks/{SUMMARY}"))
    return {date.fromisoformat(summary.parts[-3]): summary.parent for summary in summaries}


@contextmanager
def new_tables(out: Path, inputs: ArchiveInputs) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, its files replace all of the catalogue's. If not, none do."""
    with replaced_together(out, [*OUTPUTS, DESCRIPTION]) as staging:
        yield staging
        write_json(staging / DESCRIPTION, {"format": FORMAT, "options": inputs.options.model_dump(mode="json")})
