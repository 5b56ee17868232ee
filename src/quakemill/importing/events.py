"""The events and picks that label an archive: from a table, a bulletin or SAC headers."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from quakemill.decisions.lessons import home_of, lessons_in
from quakemill.errors import QuakemillError
from quakemill.importing.sac_headers import from_sac_headers
from quakemill.tables.any_picks import read_any_picks
from quakemill.tables.bulletins import bulletin_format, read_bulletin
from quakemill.tables.events import event_faults, read_event_table
from quakemill.tables.picks import PICK_COLUMNS, normalise_picks
from quakemill.waveforms.archive import Archive


class Labels(NamedTuple):
    """``time`` is in seconds since 1970."""

    events: pd.DataFrame
    picks: pd.DataFrame  # all of them, each with its ``fault``
    left_out: pd.DataFrame  # the other events, each with its ``fault``


def read_events(path: Path) -> Labels:
    """Read a bulletin, a table of events, or the accepted events of a reviewed catalogue."""
    if path.is_dir() and (home := home_of(path)):
        from quakemill.importing.reviewed import accepted_labels

        if (labels := accepted_labels(lessons_in(home))).events.empty:
            raise QuakemillError(f"{path}: has no accepted event. Accept five or more in `quakemill review`.")
        return labels
    if not path.is_file():
        raise QuakemillError(f"{path}: not found. Check the path of the events.")
    if kind := bulletin_format(path):
        events, picks = read_bulletin(path, kind)
    else:
        events, picks = read_event_table(path), None
        events["fault"] = event_faults(events)
    usable = events["fault"] == ""
    if not usable.any():
        raise QuakemillError(f"{path}: holds no event that has an origin time and is not deleted. Check the file.")
    return Labels(events[usable].drop(columns="fault"), _no_picks() if picks is None else picks, events[~usable])


def _no_picks() -> pd.DataFrame:
    return normalise_picks(pd.DataFrame(columns=PICK_COLUMNS))


def read_labels(archive: Archive, events_path: Path | None, picks_path: Path | None) -> Labels:
    """What the user names comes before what the SAC headers say."""
    events, picks = from_sac_headers(archive.sac_headers)
    labels = Labels(events, _no_picks() if picks is None else picks, events.iloc[:0].assign(fault=""))
    if events_path:
        labels = read_events(events_path)
        if labels.picks.empty and picks is not None:
            labels = labels._replace(picks=picks.assign(event=""))
    if picks_path and picks_path != events_path:
        given = read_any_picks(picks_path)
        ids = pd.concat([labels.events["event"], labels.left_out["event"]])
        named = given.loc[given["event"] != "", "event"]
        if len(ids) and len(named) and not named.isin(ids).any():
            if named.str.fullmatch(r"0|[1-9]\d{0,5}").all():  # an associator's own count
                given["event"] = ""
            elif len(named) == len(given):
                raise QuakemillError(
                    f"{picks_path}: no pick has the id of a known event. Check both files' id columns."
                )
        replaced = labels.picks.assign(fault="--picks is used instead")
        labels = labels._replace(picks=pd.concat([given, replaced], ignore_index=True))
    return labels
