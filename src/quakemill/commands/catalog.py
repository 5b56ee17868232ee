"""`quakemill catalog`: an archive in, located events out. A day that is done is not done again."""

import logging
import re
import shutil
from collections.abc import Callable, Iterable
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.commands.recorded_days import RecordedDays, day_of
from quakemill.engine.code import code_digest
from quakemill.errors import QuakemillError
from quakemill.files import digest, file_digest, flush, read_json, read_versioned, walk, write_json
from quakemill.inference.monitor import Period
from quakemill.studies.catalog import locating, picking
from quakemill.studies.catalog.days import Day
from quakemill.studies.catalog.joining import OUTPUTS, read_bulletin_to_compare, write_catalog
from quakemill.studies.catalog.request import Request
from quakemill.studies.catalog.settings import LOCATING_FILES, LOCATING_VALUES, Options
from quakemill.studies.daily.archive_days import file_state, period_of
from quakemill.tables.times import parse_times, year_first

logger = logging.getLogger(__name__)
FORMAT = 1
_MARK, _DONE = "catalog.json", "done.json"


def open_request(paths: list[Path], options: Options, out: Path) -> tuple[Request, RecordedDays]:
    """An inventory among ``paths`` is one more, as after `--inventory *.xml`. Results in ``out`` are no input."""
    recorded = RecordedDays(paths, options.rename, [out / name for name in (*OUTPUTS, "days")])
    inventories = (*(options.inventory or ()), *map(str, recorded.inventories))
    request = Request(options.model_copy(update={"inventory": inventories}), Path(), recorded.files)
    request.check()
    if not recorded.days:
        causes = recorded.faults[:10] + recorded.notes
        raise QuakemillError(f"{paths[0]}: holds no waveforms that can be used. " + "\n".join(f"{c}." for c in causes))
    return request, recorded


def catalog(paths: list[Path], options: Options, out: Path, start: str | None = None, end: str | None = None) -> bool:
    """Write the catalogue, and say whether every file, sensor and day could be processed."""
    wanted = _instant("--start", start, -np.inf), _instant("--end", end, np.inf)
    request, recorded = open_request(paths, options, out)
    cataloguer, bulletin = locating.Cataloguer(request), read_bulletin_to_compare(request)
    periods = _periods(recorded, request, wanted)
    picker = picking.Picker(request)
    _claim(out, request)
    picks_inputs = [
        [_contents(path) for path in (*request.inventories, request.path(options.picks))],
        options.model_dump(include={"rename", "unit", "p_threshold", "s_threshold"}),
    ]
    events_inputs = [
        [_contents(request.path(getattr(options, key))) for key in LOCATING_FILES],
        options.model_dump(include=set(LOCATING_VALUES)),
        code_digest(locating.__name__),
    ]
    days, older = [], 0
    for number, (day, period) in enumerate(periods.items(), 1):
        picks, events = (out / "days" / str(day) / stage for stage in ("picks", "events"))
        files = sorted((path.name, file_state(path)) for path in recorded.files(day))
        keys = (digest([[identity, *picks_inputs], period, files]) for identity in picker.identities())
        key = next(keys)
        picked = _unless_done(picks, key, partial(picker.write_day, day, period), earlier_keys=keys)
        done = read_json(picks / _DONE)
        older += (done["key"], done["code"]) != (key, code_digest(picking.__name__))
        try:
            located = _unless_done(events, digest([done, events_inputs]), partial(cataloguer.write_day, picks))
            days.append(Day(picks, events))
        except Exception as error:  # the day's picks are still worth having, and so are the other days
            located = True
            days.append(Day(picks, None, f"{day}: has picks but no events, since locating failed ({error!r})"))
        logger.info(f"{day} ({number} of {len(periods)}): {'done' if picked or located else 'up to date'}")
    # Picking a year takes days, so an upgrade does not redo it unasked.
    notes = [f"{older} days were picked by another release. Delete {out / 'days'} to pick them again"] if older else []
    is_whole = write_catalog(days, request, bulletin, out, [*recorded.notes, *notes], recorded.faults)
    print(f"The catalogue is in {out}. Start with {out / 'catalog.html'}.")
    return is_whole


def _instant(option: str, text: str | None, default: float) -> float:
    """A date alone stands for its whole day."""
    if text is None:
        return default
    is_date = ":" not in text and "T" not in text.upper()
    whole = f"{text.strip()}T00:00" if is_date else text.strip()
    whole = re.sub(r"(?<=[Tt_ ])\d\d?:\d\d(?!:)", r"\g<0>:00", whole, count=1)  # a table needs seconds, an option not
    if pd.isna(time := parse_times(year_first(pd.Series([whole], dtype="str"))).iloc[0]):
        raise QuakemillError(f"{option} {text}: is not a time. Write it like 2025-01-31 or 2025-01-31T12:30, in UTC.")
    return time.timestamp() + (86_400 if is_date and option == "--end" else 0)


def _periods(recorded: RecordedDays, request: Request, wanted: Period) -> dict[date, Period]:
    days = set(recorded.days)
    if (picks := request.given_picks) is not None:
        days |= set(map(day_of, picks.loc[picks["fault"] == "", "time"]))
    periods = {day: (max(period_of(day)[0], wanted[0]), min(period_of(day)[1], wanted[1])) for day in sorted(days)}
    if not (periods := {day: (start, end) for day, (start, end) in periods.items() if start < end}):
        raise QuakemillError(f"no data lies between --start and --end. The archive has {min(days)} to {max(days)}.")
    return periods


def _claim(out: Path, request: Request) -> None:
    """Only what this command wrote is ever overwritten."""
    if out.exists() and not out.is_dir():
        raise QuakemillError(f"{out}: is a file. Name a folder with --out.")
    options = request.options
    inputs = [request.path(given) for given in (options.picks, options.compare, options.velocity, options.calibration)]
    for path in filter(None, [*inputs, *request.inventories]):
        if path.resolve() in [(out / name).resolve() for name in OUTPUTS]:
            raise QuakemillError(f"{path}: is an input, and would be overwritten. Choose another --out.")
    if (out / _MARK).exists():
        read_versioned(out / _MARK, FORMAT)
    elif taken := [name for name in (*OUTPUTS, "days") if (out / name).exists()]:
        raise QuakemillError(f"{out}: has {taken[0]}, which `quakemill catalog` did not write. Name another folder.")
    write_json(out / _MARK, {"format": FORMAT, "options": options.model_dump(mode="json")})


def _contents(path: Path | None) -> list[str]:
    return [file_digest(file) for file in walk([path]) if file.is_file()] if path else []


def _unless_done(folder: Path, key: str, write: Callable[[Path], Any], earlier_keys: Iterable[str] = ()) -> bool:
    """Whether it had to be made. What was made with one of ``earlier_keys`` will do too.

    The note of its key is written last, so a killed run leaves nothing that counts.
    """
    if (folder / _DONE).is_file():
        done = read_json(folder / _DONE)
        if (done["key"] == key or done["key"] in earlier_keys) and done["files"] == _files(folder):
            return False
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    write(folder)
    for path in folder.iterdir():
        flush(path)
    write_json(folder / _DONE, {"key": key, "code": code_digest(picking.__name__), "files": _files(folder)})
    return True


def _files(folder: Path) -> dict[str, str]:
    return {path.name: file_digest(path) for path in walk([folder]) if path.name != _DONE}
