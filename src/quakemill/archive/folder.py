"""The folder of `quakemill catalog`: who may write to it, which days it has, and replacing its tables."""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from filelock import BaseFileLock, Timeout
from pydantic import BaseModel

from quakemill.archive.day_results import DayResults
from quakemill.archive.days import file_state
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.summaries import SUMMARY
from quakemill.errors import QuakemillError
from quakemill.files import read_json, read_versioned, replaced_together, write_json
from quakemill.layout import DECISIONS, DESCRIPTION, EVENT_IDS, PRIVATE
from quakemill.locks import file_lock
from quakemill.log import log_remarks

logger = logging.getLogger(__name__)
FORMAT = 3
OUTPUTS = (
    *("events.csv", "candidates.csv", "picks.csv", "amplitudes.csv", "health.csv", "health_by_day.csv", "days.csv"),
    *("catalog.xml", "hypodd.pha", "hypodd.sta", "nonlinloc.obs", "nonlinloc.sta", "skhash.csv"),
    *("rejected.csv", "comparison.csv", "catalog.html"),
)
_OF_FORMAT_2 = (
    "events.csv",
    "picks.csv",
    "amplitudes.csv",
    "days.csv",
    "catalog.xml",
    "hypodd.pha",
    "hypodd.sta",
    "comparison.csv",
    "catalog.html",
)
DAYS = "days"
CONTENTS = (*OUTPUTS, DAYS, DESCRIPTION, EVENT_IDS, DECISIONS)
NAMED_PLACES = PRIVATE / "places.json"  # an archive or an inventory that was named to `quakemill review`
_LAST_JOIN = PRIVATE / "last_join.json"
_MOST_NAMED = 20


class Outcome(BaseModel):
    """What a join has to tell the user."""

    notes: list[str]
    faults: list[str]  # what could not be read or processed
    broken: list[str]  # a sentence on each fault of each station
    summary: list[str]

    def tell(self) -> None:
        log_remarks(self.notes, self.faults)
        for line in self.broken[:_MOST_NAMED]:
            logger.warning(f"{line}.")
        if len(self.broken) > _MOST_NAMED:
            logger.warning(f"health.csv has all {len(self.broken)} faults of stations.")
        for line in self.summary:
            logger.info(line)


@contextmanager
def writing_to(out: Path, inputs: ArchiveInputs) -> Iterator[None]:
    """Hold ``out`` for this run alone, if it is new or a catalogue's, and none of its files is an input."""
    check_output_folder(out, inputs)
    lock = file_lock(out / PRIVATE / "catalog.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise QuakemillError(f"{out}: another `quakemill catalog` is writing there. Wait until it ends.") from None
    try:
        if not (out / DESCRIPTION).exists():
            write_json(out / DESCRIPTION, {"format": FORMAT})
        with tables_lock(out):
            yield
    finally:
        lock.release()


def tables_lock(out: Path) -> BaseFileLock:
    """Return the lock for which `catalog` and a review wait, since both write the tables."""
    return file_lock(out / PRIVATE / "tables.lock")


def check_output_folder(out: Path, inputs: ArchiveInputs) -> None:
    if out.exists() and not out.is_dir():
        raise QuakemillError(f"{out}: is a file. Name a folder with --out.")
    options = inputs.options
    named = [inputs.path(given) for given in (options.picks, options.compare, options.velocity, options.calibration)]
    for path in filter(None, [*named, *inputs.inventories]):
        if path.resolve() in [(out / name).resolve() for name in OUTPUTS]:
            raise QuakemillError(f"{path}: is an input, and would be overwritten. Choose another --out.")
    ours: Collection[str] = ()
    if (out / DESCRIPTION).exists():
        is_current = read_versioned(out / DESCRIPTION, FORMAT)["format"] == FORMAT
        ours = CONTENTS if is_current else (*_OF_FORMAT_2, DAYS, DESCRIPTION, EVENT_IDS)
    # Decisions may be all that was kept of a catalogue, and nothing here overwrites them.
    if taken := [name for name in CONTENTS if name not in (*ours, DECISIONS) and (out / name).exists()]:
        raise QuakemillError(
            f"{out}: has {taken[0]}, which `quakemill catalog` did not write. Move it, or name another folder."
        )


def day_as_it_is(folder: Path, fault: str = "") -> DayResults:
    if (folder / "events" / SUMMARY).is_file():
        return DayResults(folder / "picks", folder / "events", fault)
    return DayResults(folder / "picks", None, fault or f"{folder.name}: has picks but no events. Run that day again")


def picks_folders(out: Path) -> dict[date, Path]:
    """Return the folder of each day whose picking was finished, in order."""
    summaries = sorted(out.glob(f"{DAYS}/????-??-??/picks/{SUMMARY}"))
    return {date.fromisoformat(summary.parts[-3]): summary.parent for summary in summaries}


@contextmanager
def new_tables(out: Path, inputs: ArchiveInputs) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, its files replace all of the catalogue's. If not, none do."""
    with replaced_together(out, [*OUTPUTS, DESCRIPTION]) as staging:
        yield staging
        places = {"root": str(inputs.root.resolve()), "folder": str(out.resolve())}
        described = {"format": FORMAT, "options": inputs.options.model_dump(mode="json")} | places
        write_json(staging / DESCRIPTION, described | {"archive": [str(path.resolve()) for path in inputs.paths]})
    (out / NAMED_PLACES).unlink(missing_ok=True)


def last_join(out: Path, key: str) -> Outcome | None:
    """Return the outcome of the last join, if that had this ``key`` and none of its files was touched since."""
    with suppress(QuakemillError, KeyError, ValueError):
        stored = read_json(out / _LAST_JOIN)
        if stored["key"] == key and stored["files"] == _states(out):
            return Outcome.model_validate(stored["outcome"])
    return None


def remember_join(out: Path, key: str, outcome: Outcome) -> None:
    write_json(out / _LAST_JOIN, {"key": key, "files": _states(out), "outcome": outcome.model_dump()})


def _states(out: Path) -> list[list[int] | None]:
    return [
        file_state(path)
        for path in (*(out / name for name in (*OUTPUTS, DESCRIPTION)), *sorted((out / EVENT_IDS).glob("*")))
    ]
