"""What physical unit a record is in, and how to bring it to ground velocity."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from quakemill.data.columns import Columns
from quakemill.errors import QuakemillError
from quakemill.signal.constants import VELOCITY

UNKNOWN = "unknown units"
COUNTS = "counts"
_LENGTHS = {"km": 1e-3, "m": 1.0, "cm": 1e2, "mm": 1e3, "um": 1e6, "nm": 1e9}
_PER_TIME = {"": -1, "/s": 0, "ps": 0, "/s2": 1, "/s^2": 1, "/s**2": 1, "/s/s": 1, "ps2": 1}
_PHYSICAL = {a + b: (gain, order) for a, gain in _LENGTHS.items() for b, order in _PER_TIME.items()}
_SPELLINGS = (
    ("sec(onds?)?", "s"),
    ("met(er|re)s?", "m"),
    ("nano", "n"),
    ("micro|μ", "u"),
    ("per", "/"),
    ("squared", "2"),
    (r"[*.·]?s(\^|\*\*)?[-−]1$", "/s"),
    (r"[*.·]?s(\^|\*\*)?[-−]2$", "/s2"),
    (r"/\((.*)\)$", r"/\1"),
    ("^gal$", "cm/s2"),
)


def physical_unit(spelling: str) -> tuple[float, int] | None:
    """How many of this unit make the SI one, and which derivative of velocity it measures."""
    text = unicodedata.normalize("NFKC", spelling).lower().replace(" ", "")
    for written, short in _SPELLINGS:
        text = re.sub(written, short, text)
    match = re.fullmatch(r"(1e-?\d{1,2})?(.*)", text, re.DOTALL)
    if match is None or match[2] not in _PHYSICAL:
        return None
    gain, derivative = _PHYSICAL[match[2]]
    return gain / float(match[1] or 1), derivative  # CEED writes 1e-6m/s


def check_unit(spelling: str | None) -> None:
    if spelling is not None and physical_unit(spelling) is None:
        raise QuakemillError(f"unit '{spelling}' is not known. Give one like m/s, nm/s or m/s2.")


def record_units(columns: Columns, data_format: dict[str, Any], remove_sensitivity: bool) -> pd.DataFrame:
    """For each record: the ``gain`` to divide by, the ``derivative`` to undo, and the ``unit`` that results."""
    stated = columns.text("unit")
    if data_format.get("instrument_response") == "restituted":  # INSTANCE has this column beside counts too
        stated = stated.mask(stated == "", columns.text("restituted_unit"))
    stated = stated.mask(stated == "", str(data_format.get("unit", ""))).str.lower()
    known = {name: physical_unit(name) or (np.nan, np.nan) for name in stated.unique()}
    gain, derivative = (stated.map({name: pair[i] for name, pair in known.items()}).astype(float) for i in (0, 1))

    sensitivity = columns.numbers("sensitivity").abs()
    calibrated = gain.isna() & (sensitivity > 0) & remove_sensitivity
    accelerometer = (columns.code("channel").str.upper().str[1:2] == "N") | (
        str(data_format.get("measurement", "")).lower() == "acceleration"
    )
    measurement = columns.text("measurement").str.lower().map({"displacement": -1, "velocity": 0, "acceleration": 1})
    in_counts = stated.isin(["count", COUNTS]) | (sensitivity > 0)
    unit = pd.Series(UNKNOWN, stated.index, dtype="str").mask(in_counts, COUNTS)
    return pd.DataFrame(
        {
            "gain": gain.mask(calibrated, sensitivity).fillna(1.0),
            "derivative": derivative.fillna(measurement.astype(float)).fillna(accelerometer.astype(float)).astype(int),
            "unit": unit.mask(gain.notna() | calibrated, VELOCITY),
        }
    )


def choose_unit(records: pd.DataFrame, kept: pd.Series) -> tuple[str, pd.Series]:
    """The unit of most earthquake records, and which records are in another. Units are never pooled."""
    units = records.loc[kept & ~records["is_noise"], "unit"]
    units = units if len(units) else records["unit"]
    unit = units.mode().iloc[-1] if len(units) else UNKNOWN
    return unit, records["unit"] != unit
