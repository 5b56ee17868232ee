"""A source's metadata in the project's own columns, with a reason for each record that cannot be used."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.config.schema import Data
from quakemill.data.seisbench_folder import chunk_files, find_chunks, open_waveforms
from quakemill.data.splits import assign_splits
from quakemill.data.tables import Table, read_table
from quakemill.data.units import UNIT_COLUMNS, choose_unit, record_units
from quakemill.errors import QuakemillError
from quakemill.signal.conditioning import LOWEST_RATE, order_fault

# For each meaning, the SeisBench columns that can hold it. The first one with a value is used.
_MAGNITUDE = ("source_magnitude", "preferred_source_magnitude")
_MAGNITUDE_TYPE = ("source_magnitude_type", "preferred_source_magnitude_type")
_EVENT = ("source_id", "event_id", "source_event_id")
_HYPOCENTRE = ("source_latitude_deg", "source_longitude_deg", "source_depth_km")
_DISTANCE = ("path_ep_distance_km", "source_distance_km", "path_hyp_distance_km")
_TIME = ("source_origin_time", "trace_start_time")
_STATION = ("station_network_code", "station_code", "station_location_code")
_PICKS = {phase: tuple(f"trace_{phase}{branch}_arrival_sample" for branch in ("", "g", "n", "1")) for phase in "ps"}
_OTHER = ("split", "trace_category", "trace_sampling_rate_hz", "trace_dt_s", "trace_component_order")
_OPTIONAL = (
    *(*_MAGNITUDE, *_MAGNITUDE_TYPE, *_EVENT, *_HYPOCENTRE, *_DISTANCE, *_TIME, *_STATION),
    *(*_PICKS["p"], *_PICKS["s"], *UNIT_COLUMNS, *_OTHER),
)
_PLAUSIBLE_MAGNITUDES = (-5, 10)


@dataclass
class Index:
    """``records`` has a row for every row of the source; ``drop_reason`` is '' for those that are kept."""

    records: pd.DataFrame
    unit: str
    simulated: bool
    notes: list[str] = field(default_factory=list)


def drop(records: pd.DataFrame, rows: pd.Series, reason: str | pd.Series) -> None:
    """Mark rows as dropped. A record keeps the first reason that it was given."""
    records["drop_reason"] = records["drop_reason"].mask(rows & (records["drop_reason"] == ""), reason)


def read_index(folder: Path, settings: Data) -> Index:
    """Read the metadata of a SeisBench folder. No waveform is loaded, and splits are as the source has them."""
    parts, simulated = [], False
    for chunk in find_chunks(folder):
        metadata, waveforms = chunk_files(folder, chunk)
        with open_waveforms(waveforms) as file:
            data_format = file.format
        simulated |= data_format.get("origin") == "simulated"
        required: dict[str, Sequence[str]] = {"the waveform's name": ["trace_name"]}
        if settings.require_magnitude:
            required["the magnitude (to train on picks alone, set `data.require_magnitude: false`)"] = _MAGNITUDE
        parts.append(_describe(read_table(metadata, required, _OPTIONAL), chunk, data_format, settings))
    records = pd.concat(parts, ignore_index=True)
    _drop_unusable(records)
    unit, in_other_unit = choose_unit(records, records["drop_reason"] == "")
    drop(records, in_other_unit, "in " + records["unit"] + f", while the rest is in {unit}")
    return Index(records, unit, simulated, _notes(records[records["drop_reason"] == ""], unit))


def build_index(folder: Path, settings: Data) -> Index:
    """``read_index``, with every kept record in train, dev or test."""
    index = read_index(folder, settings)
    index.notes.append(assign_splits(index.records, settings.split, folder))
    drop(index.records, index.records["split"] == "", "not in train, dev or test")
    return index


def _first_number(table: Table, columns: tuple[str, ...]) -> pd.Series:
    numbers = pd.Series(np.nan, table.index)
    for column in (column for column in columns if column in table):
        numbers = numbers.fillna(table.numbers(column))
    return numbers


def _first_text(table: Table, columns: tuple[str, ...]) -> pd.Series:
    text = table.present(columns[0])
    for column in (column for column in columns[1:] if column in table):
        text = text.mask(text == "", table.present(column))
    return text


def _describe(table: Table, chunk: str, data_format: dict[str, Any], settings: Data) -> pd.DataFrame:
    name = table.text("trace_name")
    network, station, location = (table.text(column) for column in _STATION)
    records = pd.DataFrame(
        {
            "record": (f"{chunk}/" if chunk else "") + name,
            "chunk": chunk,
            "trace_name": name,
            "station": network + "." + station + "." + location + "." + table.text("trace_channel"),
            "magnitude": _first_number(table, _MAGNITUDE),
            "magnitude_type": _first_text(table, _MAGNITUDE_TYPE).str.lower(),
            "distance_km": _first_number(table, _DISTANCE),
            "p_sample": _first_arrival(table, "p"),
            "s_sample": _first_arrival(table, "s"),
            "rate_hz": _sampling_rate(table, data_format),
            "components": _components(table, data_format),
            "is_noise": table.text("trace_category").str.lower() == "noise",
            "split": table.present("split").str.lower(),
            "drop_reason": "",
        }
    )
    records["event"] = _event_ids(table).mask(records["is_noise"], "")
    records["magnitude"] = records["magnitude"].mask(records["is_noise"])
    if settings.split.by == "time":
        records["time"] = table.times(_TIME[0]).fillna(table.times(_TIME[1]))
    return records.join(record_units(table, data_format, settings.remove_sensitivity))


def _first_arrival(table: Table, phase: str) -> pd.Series:
    picks = pd.concat([_first_number(table, (column,)) for column in _PICKS[phase]], axis=1)
    return picks.min(axis=1)


def _sampling_rate(table: Table, data_format: dict[str, Any]) -> pd.Series:
    rate = table.numbers("trace_sampling_rate_hz").fillna(1 / table.numbers("trace_dt_s"))
    rate = rate.fillna(float(data_format.get("sampling_rate", np.nan)))
    if len(rate) and rate.isna().all():
        raise QuakemillError(f"{table.path}: gives no sampling rate. Add a column trace_sampling_rate_hz.")
    return rate


def _components(table: Table, data_format: dict[str, Any]) -> pd.Series:
    order = table.present("trace_component_order")
    order = order.mask(order == "", data_format.get("component_order", "")).str.upper()
    if len(order) and (order == "").all():
        raise QuakemillError(
            f"{table.path}: gives no component order. Add a column trace_component_order, such as ZNE."
        )
    return order


def _event_ids(table: Table) -> pd.Series:
    """The source's ids. Without one, records share an event if they share an origin time or a hypocentre."""
    event = _first_text(table, _EVENT)
    if (event == "").any() and _TIME[0] in table:
        event = event.mask(event == "", table.times(_TIME[0]).astype("str").fillna(""))
    if (event == "").any() and all(column in table for column in _HYPOCENTRE[:2]):
        latitude, longitude, depth = (table.numbers(column).astype("str") for column in _HYPOCENTRE)
        event = event.mask(event == "", ("at " + latitude + " " + longitude + " " + depth.fillna("?")).fillna(""))
    if not any(column in table for column in (*_EVENT, _TIME[0], _HYPOCENTRE[0])):
        raise QuakemillError(
            f"{table.path}: nothing says which records share an earthquake, so they cannot be split fairly. "
            "Add a column source_id."
        )
    return event


def _drop_unusable(records: pd.DataFrame) -> None:
    earthquake = ~records["is_noise"]
    drop(records, records["trace_name"] == "", "no trace_name")
    drop(records, records["record"].duplicated(), "repeats an earlier row's waveform")
    drop(
        records, earthquake & records[["magnitude", "p_sample", "s_sample"]].isna().all(axis=1), "no magnitude or pick"
    )
    implausible = records["magnitude"].notna() & ~records["magnitude"].between(*_PLAUSIBLE_MAGNITUDES)
    drop(records, earthquake & implausible, "magnitude outside {} to {}".format(*_PLAUSIBLE_MAGNITUDES))
    drop(records, earthquake & (records["event"] == ""), "no event id")
    drop(records, ~np.isfinite(records["rate_hz"]), "no sampling rate")
    drop(records, records["rate_hz"] < LOWEST_RATE, f"sampled below {LOWEST_RATE:g} Hz")
    faults = {order: order_fault(order) or "" for order in records["components"].unique()}
    fault = records["components"].map(faults).astype("str")
    drop(records, fault != "", fault)


def _notes(kept: pd.DataFrame, unit: str) -> list[str]:
    notes = []
    types = kept.loc[kept["magnitude"].notna(), "magnitude_type"].replace("", "not stated").value_counts()
    if len(types) > 1:
        listing = ", ".join(f"{name} ({count:,})" for name, count in types.items())
        notes.append(f"Magnitudes of several types are pooled: {listing}.")
    if unlabelled := (kept["magnitude"].isna() & ~kept["is_noise"]).sum():
        notes.append(f"{unlabelled:,} earthquake records have no magnitude, and serve for picking alone.")
    if unit != "m/s":
        notes.append(
            f"Waveforms are in {unit}, so amplitudes may not compare between stations. "
            "Compare the `amplitude` modes on dev."
        )
    return notes
