"""Metadata columns that a network's own loss or augmentation asks for."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from quakemill.config.schema import Data
from quakemill.data.columns import Label
from quakemill.data.index import read_index
from quakemill.data.store import Store
from quakemill.data.union import source_folders
from quakemill.errors import QuakemillError

Columns = Mapping[str, np.ndarray]  # each has a value for every row of a store
# Besides these, which preprocessing works out, a column has the name that it has in the source.
FROM_STORE = ("event", "station", "snr_db", "is_noise", "flags")


def read_columns(names: Sequence[str], store: Store, data: Data, root: Path) -> dict[str, np.ndarray]:
    """Return each column for the store's rows: as float32 with NaN if it holds numbers alone, and otherwise as text."""
    return {name: _as_array(_column(name, store, data, source_folders(data, root))) for name in names}


def _column(name: str, store: Store, data: Data, folders: Mapping[str, Path]) -> pd.Series:
    if name in FROM_STORE:
        return store.metadata[name]
    parts, faults = [], []
    for data_set, folder in folders.items():
        is_main = data_set == data.name
        try:
            records = read_index(
                folder, data if is_main else data.of_other(data_set), Label(name, "what a network's `columns` asks for")
            ).records
        except QuakemillError as error:  # one data set of several may lack it
            faults.append(error)
        else:
            parts.append(records["label"].set_axis(("" if is_main else f"{data_set}:") + records["record"]))
    if not parts:
        raise faults[0]
    column = pd.concat(parts)
    return column[~column.index.duplicated()].reindex(store.metadata["record"]).fillna("")


def _as_array(column: pd.Series) -> np.ndarray:
    numbers = pd.to_numeric(column, errors="coerce")
    is_numeric = column.name not in ("event", "flags") and (numbers.notna() | (column == "")).all()
    return numbers.to_numpy(np.float32) if is_numeric else column.to_numpy(str)


def at_rows(column: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return a column's values for a batch. A window from elsewhere, with the row -1, has none."""
    values = column[rows]
    values[rows < 0] = "" if values.dtype.kind == "U" else np.nan
    return values
