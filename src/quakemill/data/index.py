"""A source's metadata in the project's own columns, with a reason for each record that cannot be used."""

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.config.schema import Data
from quakemill.data.columns import Columns, Label
from quakemill.data.duplicates import places_are_stations
from quakemill.data.filters import drop, filter_metadata
from quakemill.data.folder import find_chunks, open_waveforms
from quakemill.data.geography import distance_km
from quakemill.data.split_memory import SplitMemory
from quakemill.data.splits import assign_splits
from quakemill.data.units import choose_unit, record_units
from quakemill.errors import QuakemillError
from quakemill.signal.conditioning import LOWEST_RATE, order_fault
from quakemill.signal.constants import VELOCITY
from quakemill.signal.polarity import DOWN, NO_SIGN, SIGNS, UNDECIDABLE, UP
from quakemill.tables.fields import NO_EVENT

logger = logging.getLogger(__name__)
UNUSED_MAGNITUDE = "unused_magnitude"  # a column that exists only with `data.keep_magnitude_types`
PLACE_COLUMNS = ["latitude", "longitude", "station_latitude", "station_longitude"]
_PLAUSIBLE_MAGNITUDES = (-5, 10)
# The raw files of these two do not describe themselves.
_RAW_STEAD = {"component_order": "ENZ", "dimension_order": "WC", "sampling_rate": 100, "unit": "counts"}
_DITING = {"component_order": "ZNE", "dimension_order": "WC", "sampling_rate": 50, "unit": "counts"}


@dataclass
class Index:
    """``records`` has a row for every waveform of the source; ``drop_reason`` is '' for those that are kept."""

    records: pd.DataFrame
    unit: str
    simulated: bool
    notes: list[str] = field(default_factory=list)


def read_index(folder: Path, settings: Data, label: Label | None = None) -> Index:
    """Read the metadata of a data set. No waveform is loaded, and splits are as the source has them.

    ``label`` names a further column to keep, under the name `label`.
    """
    parts, origins = [], set()
    for chunk, (metadata, waveforms) in find_chunks(folder).items():
        with open_waveforms(waveforms) as file:
            data_format = file.format
        origins.add(data_format.get("origin"))
        columns = Columns(metadata, settings.columns, settings.require_magnitude, label)
        parts.append(_describe(columns, chunk, data_format, settings))
        if label:
            parts[-1]["label"] = columns.table.present(label.column)
    rows = pd.concat(parts, ignore_index=True)
    records = _join_pick_rows(rows)
    if places_are_stations(records):
        source, station = PLACE_COLUMNS[:2], PLACE_COLUMNS[2:]
        records[station] = records[station].fillna(records[source].set_axis(station, axis=1))
        records[source] = np.nan
    _drop_unusable(records, settings.keep_unlabelled)
    filter_metadata(records, settings.filter)
    if settings.keep_magnitude_types:
        _set_aside_other_magnitudes(records, settings, folder)
    unit, in_other_unit = choose_unit(records, records["drop_reason"] == "")
    drop(records, in_other_unit, "in " + records["unit"] + f", while the rest is in {unit}")
    notes = _notes(records[records["drop_reason"] == ""], unit)
    if len(rows) > len(records):
        notes.append(f"{len(rows) - len(records):,} rows repeat a waveform and its event, and their picks are joined.")
    if "generated" in origins:
        notes.append("A generator made records of this set, so it counts as simulated.")
    return Index(records, unit, bool(origins & {"simulated", "generated"}), notes)


def build_index(folder: Path, settings: Data, memory: SplitMemory | None = None) -> Index:
    """``read_index``, with every kept record in train, dev or test."""
    index = read_index(folder, settings)
    index.notes.append(assign_splits(index.records, settings.split, folder, memory))
    drop(index.records, index.records["split"] == "", "not in train, dev or test")
    return index


def _describe(columns: Columns, chunk: str, data_format: dict[str, Any], settings: Data) -> pd.DataFrame:
    name = columns.code("trace_name")
    if not data_format and "key" in columns.table:
        data_format, parts = _DITING, name.str.partition(".").reindex(columns=range(3)).astype("str")
        name = parts[0].str.zfill(6) + "." + parts[2].str.ljust(4, "0")  # the CSV lost the zeros of the key
    elif not data_format and "receiver_code" in columns.table:
        data_format = _RAW_STEAD
    network, *codes = (columns.code(meaning) for meaning in ("network", "station", "location", "channel"))
    places = {name: columns.numbers(name) for name in PLACE_COLUMNS}
    places = {name: v.mask(v.abs() > (90 if "latitude" in name else 360)) for name, v in places.items()}
    distance = columns.numbers("distance_km")
    records = pd.DataFrame(
        {
            "record": (f"{chunk}/" if chunk else "") + name,
            "chunk": chunk,
            "trace_name": name,
            "time_first": data_format.get("dimension_order") == "WC",
            "station": network + "." + codes[0] + "." + codes[1] + "." + codes[2],
            "magnitude": columns.numbers("magnitude").replace([9.9, 9.99], np.nan),  # placeholders
            "magnitude_type": columns.text("magnitude_type").str.lower(),
            "distance_km": distance.mask(distance < 0).fillna(pd.Series(distance_km(*places.values()), name.index)),
            "p_sample": columns.earliest("p_sample"),
            "s_sample": columns.earliest("s_sample"),
            "rate_hz": _sampling_rate(columns, data_format),
            "components": _components(columns, data_format),
            "is_noise": columns.text("category").str.lower() == "noise",
            "source_flags": columns.text("flags"),
            "split": columns.text("split").str.lower(),
            "split_group": columns.text("split_group"),
            "drop_reason": "",
            "origin_s": columns.seconds_if_clear("origin_time"),
            "start_s": columns.seconds_if_clear("start_time"),
            **places,
        }
    )
    records["event"] = _event_ids(columns, records["is_noise"])
    records.loc[records["is_noise"], ["magnitude", "p_sample", "s_sample"]] = np.nan
    if "polarity" in columns:
        records["polarity"] = _polarities(columns).mask(records["is_noise"])
    if settings.split.by == "time":
        records["time"] = columns.times("origin_time").fillna(columns.times("start_time"))
    return records.join(record_units(columns, data_format, settings.remove_sensitivity))


def _polarities(columns: Columns) -> pd.Series:
    """1 for up and -1 for down."""
    words = columns.first_motions().str.lower()
    if len(strange := words[~words.isin([*SIGNS, *NO_SIGN])]):
        logger.warning(
            f"{columns.table.path}: {len(strange):,} polarities, such as '{strange.iloc[0]}', are not understood, "
            f"and are left out. Write {UP}, {DOWN} or {UNDECIDABLE}."
        )
    return words.map(SIGNS).astype(float)


def _sampling_rate(columns: Columns, data_format: dict[str, Any]) -> pd.Series:
    rate = columns.numbers("rate_hz").fillna(1 / columns.numbers("interval_s"))
    rate = rate.fillna(float(data_format.get("sampling_rate", np.nan)))
    if len(rate) and rate.isna().all():
        raise QuakemillError(f"{columns.table.path}: gives no sampling rate. Add a column trace_sampling_rate_hz.")
    return rate


def _components(columns: Columns, data_format: dict[str, Any]) -> pd.Series:
    order = columns.text("components")
    order = order.mask(order == "", data_format.get("component_order", "")).str.upper()
    if len(order) and (order == "").all():
        raise QuakemillError(
            f"{columns.table.path}: gives no component order. Add a column trace_component_order, such as ZNE."
        )
    return order


def _event_ids(columns: Columns, is_noise: pd.Series) -> pd.Series:
    """The source's ids. Without one, records share an event if they share an origin time or a hypocentre."""
    if not is_noise.all() and not any(meaning in columns for meaning in ("event", "origin_time", "latitude")):
        raise QuakemillError(
            f"{columns.table.path}: nothing says which records share an earthquake, so they cannot be split fairly. "
            "Add a column source_id, or map one with `data.columns.event`."
        )
    event = columns.text("event").replace(NO_EVENT, "")
    if ((event == "") & ~is_noise).any():
        # Meier2019JGR has its times as numbers of no stated kind, which still tell its events apart.
        written = columns.text("origin_time")
        is_numbered = written.str.fullmatch(r"([\d.]+)?").all() and columns.seconds_if_clear("origin_time").isna().all()
        event = event.mask(
            event == "", written if is_numbered else columns.times("origin_time").astype("str").fillna("")
        )
    if ((event == "") & ~is_noise).any():
        latitude, longitude, depth = (columns.numbers(m).astype("str") for m in ("latitude", "longitude", "depth_km"))
        event = event.mask(event == "", ("at " + latitude + " " + longitude + " " + depth.fillna("?")).fillna(""))
    return event.mask(is_noise, "")


def _join_pick_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Some data sets have a row for each pick."""
    same = ["record", "event", "split"]
    repeated = rows[rows.duplicated(same, keep=False)]
    for pick in ("p_sample", "s_sample"):
        rows.loc[repeated.index, pick] = repeated.groupby(same)[pick].transform("min")
    if "polarity" in rows:
        rows.loc[repeated.index, "polarity"] = repeated.groupby(same)["polarity"].transform("first")
    return rows.drop_duplicates(same, ignore_index=True)


def _drop_unusable(records: pd.DataFrame, keep_unlabelled: bool) -> None:
    earthquake, magnitude = ~records["is_noise"], records["magnitude"]
    drop(records, records["trace_name"] == "", "no trace_name")
    drop(records, records["record"].duplicated(), "repeats an earlier row's waveform")
    unlabelled = records[["magnitude", "p_sample", "s_sample"]].isna().all(axis=1)
    drop(records, earthquake & unlabelled & (not keep_unlabelled), "no magnitude or pick")
    implausible = magnitude.notna() & ~magnitude.between(*_PLAUSIBLE_MAGNITUDES)
    drop(records, implausible, "magnitude outside {} to {}".format(*_PLAUSIBLE_MAGNITUDES))
    drop(records, earthquake & (records["event"] == ""), "no event id")
    drop(records, ~np.isfinite(records["rate_hz"]), "no sampling rate")
    drop(records, records["rate_hz"] < LOWEST_RATE, f"sampled below {LOWEST_RATE:g} Hz")
    faults = {order: order_fault(order) or "" for order in records["components"].unique()}
    fault = records["components"].map(faults).astype("str")
    drop(records, fault != "", fault)


def _set_aside_other_magnitudes(records: pd.DataFrame, settings: Data, folder: Path) -> None:
    """A record with another type of magnitude stays for its picks. A source that states no types keeps them all."""
    types = records.loc[records["magnitude"].notna(), "magnitude_type"]
    if (types == "").all():
        return
    wanted = [name.lower() for name in settings.keep_magnitude_types]
    if not types.isin(wanted).any():
        raise QuakemillError(
            f"{folder}: has no magnitude of type {' or '.join(wanted)}, only {', '.join(sorted(set(types) - {''}))}. "
            "Change `data.keep_magnitude_types`, or remove it."
        )
    other = records["magnitude"].notna() & ~records["magnitude_type"].isin(wanted)
    records[UNUSED_MAGNITUDE] = records["magnitude"].where(other)
    records["magnitude"] = records["magnitude"].mask(other)
    if not settings.keep_unlabelled:
        unpicked = records[["p_sample", "s_sample"]].isna().all(axis=1)
        drop(records, other & unpicked, "no pick, and a magnitude of another type")


def _notes(kept: pd.DataFrame, unit: str) -> list[str]:
    notes = []
    types = kept.loc[kept["magnitude"].notna(), "magnitude_type"].replace("", "not stated").value_counts()
    if len(types) > 1:
        listing = ", ".join(f"{name} ({count:,})" for name, count in types.items())
        notes.append(f"Magnitudes of several types are pooled: {listing}. `data.keep_magnitude_types` selects some.")
    set_aside = kept[UNUSED_MAGNITUDE].count() if UNUSED_MAGNITUDE in kept else 0
    if set_aside:
        notes.append(f"{set_aside:,} earthquake records have a magnitude of another type, and serve for picking alone.")
    if unlabelled := (kept["magnitude"].isna() & ~kept["is_noise"]).sum() - set_aside:
        notes.append(f"{unlabelled:,} earthquake records have no magnitude, and serve for picking alone.")
    if unit != VELOCITY:
        notes.append(f"Waveforms are in {unit}, so amplitudes may not compare between stations.")
    return notes
