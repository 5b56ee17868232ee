"""A decision's picks as a table, and back."""

from collections.abc import Sequence

import pandas as pd

from quakemill.decisions.format import Pick
from quakemill.tables.fields import as_times, seconds

_NUMBERS = dict.fromkeys(["time", "probability", "up_probability", "time_weight"], float)


def from_table(table: pd.DataFrame) -> tuple[Pick, ...]:
    """Return the rows of a table of picks as a decision stores them."""
    rows = table.filter(Pick.model_fields).assign(time=seconds(table["time"])).to_dict("records")
    return tuple(
        Pick(**{name: value for name, value in row.items() if pd.notna(value) and value != ""}) for row in rows
    )


def as_table(picks: Sequence[Pick], time_scale: float = 1.0) -> pd.DataFrame:
    """Return a decision's picks as a table, in order of time."""
    table = pd.DataFrame([pick.model_dump() for pick in picks], columns=list(Pick.model_fields))
    table = table.astype(dict.fromkeys(table, "str") | _NUMBERS).sort_values("time", ignore_index=True)
    return table.assign(time=as_times(table["time"], time_scale))
