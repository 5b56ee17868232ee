"""What the columns of SeisBench's data sets, raw STEAD and DiTing are called."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakemill.tables.fields import seconds
from quakemill.tables.reader import Table, read_table
from quakemill.tables.times import parse_times

_BRANCHES = ("", "g", "n", "1", "b")


def _arrivals(phase: str) -> tuple[str, ...]:
    branches = [f"trace_{phase}{branch}_arrival_sample" for branch in _BRANCHES]
    return (*branches, f"{phase}_arrival_sample", f"{phase}_pick")


# A meaning -> the columns that can hold it, whatever their case. The first with a value is used.
COLUMNS = {
    "trace_name": ("trace_name", "key"),
    "magnitude": ("source_magnitude", "preferred_source_magnitude", "evmag"),
    "magnitude_type": ("source_magnitude_type", "preferred_source_magnitude_type", "mag_type"),
    "event": ("source_id", "event_id", "source_event_id", "ev_id"),
    "origin_time": ("source_origin_time",),
    "start_time": ("trace_start_time",),
    "latitude": ("source_latitude_deg", "source_latitude"),
    "longitude": ("source_longitude_deg", "source_longitude"),
    "depth_km": ("source_depth_km",),
    "distance_km": ("path_ep_distance_km", "source_distance_km", "dis", "path_hyp_distance_km"),
    "network": ("station_network_code", "network_code", "net"),
    "station": ("station_code", "receiver_code", "sta_id"),
    "location": ("station_location_code",),
    "channel": ("trace_channel", "station_channel_code", "station_channels", "station_instrument", "receiver_type"),
    "station_latitude": ("station_latitude_deg", "receiver_latitude"),
    "station_longitude": ("station_longitude_deg", "receiver_longitude"),
    "p_sample": _arrivals("p"),
    "s_sample": _arrivals("s"),
    "polarity": (
        "trace_polarity",
        "p_motion",
        *(f"trace_p{branch}_polarity" for branch in _BRANCHES),
    ),
    "rate_hz": ("trace_sampling_rate_hz",),
    "interval_s": ("trace_dt_s",),
    "components": ("trace_component_order",),
    "sensitivity": ("station_sensitivity_counts_spm",),
    "unit": ("trace_unit",),
    "restituted_unit": ("trace_deconvolved_units",),
    "measurement": ("trace_measurement",),
    "category": ("trace_category", "source_type"),
    "flags": ("trace_flags",),
    "split": ("split",),
    "split_group": ("split_group",),
}


class Label(NamedTuple):
    """A further column to read, and what to call it if it is missing."""

    column: str
    meaning: str = "the class (`classification.label` names its column)"


class Columns:
    """A metadata table, read by meaning. The user's ``mapping`` replaces the usual names."""

    def __init__(
        self, path: Path, mapping: Mapping[Any, str], require_magnitude: bool, label: Label | None = None
    ) -> None:
        self.names = COLUMNS | {meaning: (name,) for meaning, name in mapping.items()}
        required = {"the waveform's name": self.names["trace_name"]}
        required |= {f"data.columns.{meaning}": (name,) for meaning, name in mapping.items()}
        if label:
            required[label.meaning] = (label.column,)
        if require_magnitude:
            hint = "map it with `data.columns`, or set `data.require_magnitude: false` to train on picks alone"
            required[f"the magnitude ({hint})"] = self.names["magnitude"]
        self.table: Table = read_table(path, required, [name for names in self.names.values() for name in names])

    def __contains__(self, meaning: str) -> bool:
        return bool(self._present(meaning))

    def _present(self, meaning: str) -> list[str]:
        return [name for name in self.names[meaning] if name in self.table]

    def code(self, meaning: str) -> pd.Series:
        """Text in which NA is a code, not a missing value."""
        return self.table.text(self.table.first_of(self.names[meaning]))

    def text(self, meaning: str) -> pd.Series:
        text = pd.Series("", self.table.index, dtype="str")
        for name in self._present(meaning):
            text = text.mask(text == "", self.table.present(name))
        return text

    def _all_numbers(self, meaning: str) -> pd.DataFrame:
        columns = {name: self.table.numbers(name) for name in self._present(meaning)}
        return pd.DataFrame(columns or {meaning: np.nan}, self.table.index)

    def numbers(self, meaning: str) -> pd.Series:
        return self._all_numbers(meaning).bfill(axis=1).iloc[:, 0]

    def earliest(self, meaning: str) -> pd.Series:
        """The first of a phase's branches to arrive."""
        return self._all_numbers(meaning).min(axis=1)

    def first_motions(self) -> pd.Series:
        """Return the polarity of each record's earliest P. That of a Pg behind a Pn is of another wave."""
        words, earliest = pd.Series("", self.table.index, dtype="str"), self.earliest("p_sample")
        for name in self._present("polarity"):
            arrival = name.replace("_polarity", "_arrival_sample")
            is_later = self.table.numbers(arrival) > earliest if arrival in self.names["p_sample"] else False
            words = words.mask(words == "", self.table.present(name).mask(is_later & (words == ""), ""))
        return words

    def times(self, meaning: str) -> pd.Series:
        return self.table.times(self.table.first_of(self.names[meaning]))

    def seconds_if_clear(self, meaning: str) -> pd.Series:
        """Since 1970, and NaN for a time that is not certain. For checks that a data set can do without."""
        codes, distinct = pd.factorize(self.text(meaning))
        times = parse_times(pd.Series(distinct, dtype="str")).take(codes).set_axis(self.table.index)
        return seconds(times)
