"""`data.filter`: which records a study leaves out by choice. They are listed like any other drop."""

import numpy as np
import pandas as pd

from quakemill.config.schema import Filter
from quakemill.data.splits import split_unit, stable_hash


def drop(records: pd.DataFrame, rows: pd.Series, reason: str | pd.Series) -> None:
    """Mark rows as dropped. A record keeps the first reason that it was given."""
    records["drop_reason"] = records["drop_reason"].mask(rows & (records["drop_reason"] == ""), reason)


def _drop_outside(records: pd.DataFrame, column: str, bounds: tuple[float | None, float | None] | None) -> None:
    """A record whose value is not known cannot be shown to pass. Noise has no such values, and stays."""
    if bounds is not None:
        low, high = (-np.inf if bounds[0] is None else bounds[0]), (np.inf if bounds[1] is None else bounds[1])
        drop(records, ~records["is_noise"] & records[column].isna(), f"filter: {column} is not known")
        drop(records, ~records["is_noise"] & ~records[column].between(low, high), f"filter: {column}")


def filter_metadata(records: pd.DataFrame, settings: Filter) -> None:
    _drop_outside(records, "magnitude", settings.magnitude)
    _drop_outside(records, "distance_km", settings.distance_km)
    if settings.magnitude_types:
        wanted = records["magnitude_type"].isin([name.lower() for name in settings.magnitude_types])
        drop(records, ~records["is_noise"] & ~wanted, "filter: magnitude_types")
    if settings.events is not None:
        draw = pd.Series(stable_hash(split_unit(records), settings.seed + 2**31), records.index)
        eligible = np.unique(draw[(records["drop_reason"] == "") & ~records["is_noise"]])
        if len(eligible) > settings.events:  # the same limit keeps the same share of the noise
            drop(records, draw >= eligible[settings.events], "filter: not in the subset")


def filter_measured(records: pd.DataFrame, settings: Filter) -> None:
    """The filters that need the waveform."""
    _drop_outside(records, "snr_db", settings.snr_db)
    for flag in settings.without_flags:
        drop(records, (" " + records["flags"] + " ").str.contains(f" {flag} ", regex=False), f"filter: {flag}")
