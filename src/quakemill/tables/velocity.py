"""Wave speeds by depth, from a table or from another program's model."""

import logging
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.errors import QuakemillError
from quakemill.log import NOTE
from quakemill.tables.fields import read_lengths
from quakemill.tables.reader import Table, frame_as_table, header_key, read_table
from quakemill.tables.rows import short_text
from quakemill.tables.velocity_formats import read_other_model

logger = logging.getLogger(__name__)
_COLUMNS = {
    "depth": ("depth", "top", "top_depth", "depth_top", "layer_top", "dep", "z"),
    "vp": ("vp", "p_velocity", "velocity_p", "vel_p", "p"),
    "vs": ("vs", "s_velocity", "velocity_s", "vel_s", "s"),
    "ratio": ("vp/vs", "vp_vs_ratio"),
}
_SPEED_UNITS = {"": None, "kms": 1.0, "kmsec": 1.0, "kms1": 1.0, "ms": 1e-3, "msec": 1e-3, "ms1": 1e-3}
_DEEPEST_KM, _SPEEDS_KM_S, _RATIOS = 6371, (0.05, 14.0), (1.2, 10.0)
_STEP_KM_S = 0.05  # a gradient becomes layers that differ by this


def read_velocity_table(path: Path) -> pd.DataFrame:
    """Layers from the top down: ``top_km`` below sea level, and ``vp`` and ``vs`` in km/s."""
    names = {
        meaning: (*spellings, *(f"{name}_{unit}" for name in spellings for unit in ("km_s", "m_s")))
        for meaning, spellings in _COLUMNS.items()
    }
    required = {"the depth": _COLUMNS["depth"], "Vp": names["vp"], "Vs": (*names["vs"], *_COLUMNS["ratio"])}
    if rows := read_other_model(path, short_text(path)):
        frame = pd.DataFrame(rows, range(1, len(rows) + 1), ["depth (km)", "vp (km/s)", "vs (km/s)"])
        table = frame_as_table(frame.round(6), str(path), required, ())
    else:
        table = read_table(path, required, units=True)
    if table.index.empty:
        raise QuakemillError(f"{path}: has no rows below its header. Add a row for each layer.")
    named = {meaning: table.first_of(spellings) for meaning, spellings in names.items()}
    second = named["vs"] if named["vs"] in table else named["ratio"]
    for column in (named["depth"], named["vp"], second):
        if (empty := table.present(column) == "").any():
            table.refuse(column, empty, "is empty", "Fill it in, or remove the row")
    vp, in_metres = _speeds(table, named["vp"])
    vs = _speeds(table, second)[0] if second == named["vs"] else vp / table.numbers(second)
    if (odd := ~(vp / vs).between(*_RATIOS)).any():
        table.refuse(second, odd, "gives a Vp/Vs that no rock has", "Check that the columns are not swapped")
    layers = pd.DataFrame({"top_km": _depths(table, named["depth"], in_metres), "vp": vp, "vs": vs})
    table.note_unread()
    if layers["top_km"].duplicated().any():
        if not rows:
            logger.log(NOTE, f"{path}: a depth is repeated, so that is a step, and speeds change evenly between rows.")
        return _from_gradients(layers)
    return layers.reset_index(drop=True)


def _speeds(table: Table, column: str) -> tuple[pd.Series, bool]:
    """In km/s, and whether they were given in m/s."""
    in_name = re.search(r"k?m_s$", column)
    unit = header_key(in_name[0] if in_name else table.unit(column))
    if unit not in _SPEED_UNITS:
        raise QuakemillError(f"{table.path}: the unit in '{table.header(column)}' is not known. Give km/s or m/s.")
    values = table.numbers(column, table.present(column).str.replace(r"(?<=\d)\s*k?m/s$", "", regex=True))
    factor = _SPEED_UNITS[unit] or (1e-3 if values.median() > _SPEEDS_KM_S[1] else 1.0)
    if (odd := ~(values * factor).between(*_SPEEDS_KM_S)).any():
        table.refuse(column, odd, "is not a speed in rock", "Give km/s, and leave out water and the core")
    return (values * factor).round(9), factor < 1


def _depths(table: Table, column: str, speeds_in_metres: bool) -> pd.Series:
    values, km = read_lengths(table, column)
    if km is None and values.abs().max() > _DEEPEST_KM:
        km = 1e-3
    elif km is None and values.abs().max() > (100 if speeds_in_metres else 800):
        header = table.header(column)
        cure = f"Name the column '{header} (m)' or '{header} (km)'"
        table.refuse(column, values.abs() == values.abs().max(), "may be in metres or in kilometres", cure)
    values = (values * (km or 1)).round(9)
    if (rising := values.diff() < 0).any():
        cure = "List the layers from the top down, with depths that are positive below sea level"
        table.refuse(column, rising, "is above the row before it", cure)
    return values


def _from_gradients(nodes: pd.DataFrame) -> pd.DataFrame:
    rows = nodes.to_numpy()
    layers = []
    for upper, lower in pairwise(rows):
        count = int(np.abs(lower - upper)[1:].max() / _STEP_KM_S) + 1 if lower[0] > upper[0] else 0
        for step in range(count):
            top, middle = (upper + (lower - upper) * (step + half) / count for half in (0, 0.5))
            layers.append([top[0], *middle[1:]])
    return pd.DataFrame(np.round([*layers, rows[-1]], 6), columns=nodes.columns)
