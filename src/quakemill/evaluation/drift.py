"""Whether a model does worse on new data than on its own test split: in all, by month and by station."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from quakemill.evaluation.bootstrap import Bootstrap
from quakemill.evaluation.verdicts import FEWEST_EVENTS, TOO_FEW, UNCLEAR

# Each watched metric, and the sign of a change for the worse.
WATCHED = {"mae": 1, "coverage90": -1, "p_f1": -1, "s_f1": -1, "f1": -1}
OWN_TEST, ALL = "its own test split", "all"
_RESAMPLES = 400


def drift_table(
    tables: Mapping[type[Bootstrap], pd.DataFrame], months: pd.Series, own_test: Mapping[str, float]
) -> pd.DataFrame:
    """Return a row for the model's ``own_test`` scores, for all of ``tables``, and for each month and station.

    ``months`` has each record's, by the record's name. ``own_test`` is empty if those scores are unknown.
    """
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for kind, table in tables.items():
        for key, part in _groups(table, months):
            row = rows.setdefault(key, {"events": part["event"].replace("", None).nunique()})
            row |= kind([part], _RESAMPLES if row["events"] >= FEWEST_EVENTS else 0).summary()
    shown = [name for name in (*WATCHED, "bias") if math.isfinite(rows[ALL, ALL].get(name, math.nan))]
    listed = [{"by": by, "group": group, **row, "drift": _verdict(row, own_test)} for (by, group), row in rows.items()]
    first = [{"by": ALL, "group": OWN_TEST, **own_test, "drift": ""}] if own_test else []
    return pd.DataFrame([*first, *listed]).reindex(columns=["by", "group", "events", *shown, "drift"])


def _groups(table: pd.DataFrame, months: pd.Series) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
    yield (ALL, ALL), table
    for by, keys in (("month", table["record"].map(months)), ("station", table["station"])):
        for group, part in table.groupby(keys):
            yield (by, str(group)), part.reset_index(drop=True)


def _verdict(scores: Mapping[str, float], own_test: Mapping[str, float]) -> str:
    """Name the metrics that are clearly worse. The samples are independent, so their margins add in squares."""
    if not own_test:
        return ""
    if scores["events"] < FEWEST_EVENTS:
        return TOO_FEW
    worse = []
    for name, sign in WATCHED.items():
        ends = ("_low", "_high")[::sign]
        now, now_end, then, then_end = (
            side.get(key, math.nan)
            for side, end in zip((scores, own_test), ends, strict=True)
            for key in (name, name + end)
        )
        if sign * (now - then) > math.hypot(now - now_end, then - then_end):
            worse.append(name)
    return f"worse {' and '.join(worse)}" if worse else UNCLEAR
