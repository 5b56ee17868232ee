"""What physical unit a record is in, and how to bring it to ground velocity."""

from typing import Any

import pandas as pd

from quakemill.data.tables import Table
from quakemill.signal.constants import VELOCITY

UNIT_COLUMNS = ("station_sensitivity_counts_spm", "trace_unit", "trace_channel")
UNKNOWN = "unknown units"
COUNTS = "counts"
_LENGTHS = {"m": 1.0, "cm": 1e2, "mm": 1e3, "um": 1e6, "nm": 1e9}
_PER_TIME = {"": -1, "/s": 0, "ps": 0, "/s2": 1, "/s^2": 1, "/s**2": 1, "/s/s": 1, "ps2": 1}
# Spelling -> how many of it make one SI unit, and which derivative of velocity it measures.
_PHYSICAL = {a + b: (gain, order) for a, gain in _LENGTHS.items() for b, order in _PER_TIME.items()}


def physical_unit(spelling: str) -> tuple[float, int] | None:
    """How many of this unit make the SI one, and which derivative of velocity it measures."""
    return _PHYSICAL.get(spelling.lower().replace(" ", "").replace("sec", "s"))


def record_units(table: Table, data_format: dict[str, Any], remove_sensitivity: bool) -> pd.DataFrame:
    """For each record: the ``gain`` to divide by, the ``derivative`` to undo, and the ``unit`` that results."""
    stated = table.present("trace_unit")
    stated = stated.mask(stated == "", str(data_format.get("unit", ""))).str.lower().str.replace(" ", "")
    physical = stated.isin(list(_PHYSICAL))
    gain = stated.map({name: gain for name, (gain, _) in _PHYSICAL.items()}).astype(float)
    derivative = stated.map({name: order for name, (_, order) in _PHYSICAL.items()}).astype(float)

    sensitivity = table.numbers("station_sensitivity_counts_spm").abs()
    calibrated = ~physical & (sensitivity > 0) & remove_sensitivity
    accelerometer = (table.text("trace_channel").str.upper().str[1:2] == "N") | (
        str(data_format.get("measurement", "")).lower() == "acceleration"
    )
    in_counts = stated.isin(["count", COUNTS]) | (sensitivity > 0)
    unit = pd.Series(UNKNOWN, table.index, dtype="str").mask(in_counts, COUNTS)
    return pd.DataFrame(
        {
            "gain": gain.mask(calibrated, sensitivity).fillna(1.0),
            "derivative": derivative.fillna(accelerometer.astype(float)).astype(int),
            "unit": unit.mask(physical | calibrated, VELOCITY),
        }
    )


def choose_unit(records: pd.DataFrame, kept: pd.Series) -> tuple[str, pd.Series]:
    """The unit of most earthquake records, and which records are in another. Units are never pooled."""
    units = records.loc[kept & ~records["is_noise"], "unit"]
    unit = units.mode().iloc[-1] if len(units) else UNKNOWN
    return unit, records["unit"] != unit
