"""The two magnitudes of located events: the learnt one, and ML."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakemill.catalog.calibration import Scale
from quakemill.catalog.health import DEAD, OUTAGE, REVERSED, Fault, on_picks
from quakemill.catalog.health.gain import departures, gain_faults, site_terms
from quakemill.catalog.local_magnitude import AMPLITUDE_COLUMNS, ML_DOUBTS, local_magnitude
from quakemill.catalog.network_magnitudes import SPOILT, add_flag, counted, has_flag, magnitude_flags, network_values
from quakemill.catalog.settings import HUTTON_BOORE
from quakemill.catalog.setup import Setup
from quakemill.catalog.solutions import is_candidate, unlocated
from quakemill.inference.doubts import BEYOND, DOUBTS, p_at
from quakemill.models.card import Card
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.signal.polarity import UNDECIDABLE

_INTERVAL = ["magnitude_low90", "magnitude_high90"]
_TRAINED_DEPTH_KM = 25  # a card has only epicentral distances
_NEAREST_KM = 1.0
# In a sequence most windows hold another P. Leaving them out would leave an event to its one or two worst stations.
SCALE_DOUBTS = {"magnitude": DOUBTS - {"other_event"}, "ml": ML_DOUBTS}
Terms = dict[str, dict[str, float]]  # by scale and site


class Tables(NamedTuple):
    events: pd.DataFrame
    picks: pd.DataFrame
    amplitudes: pd.DataFrame

    def of_scale(self, name: str) -> pd.DataFrame:
        """Return the table that has the stations' values of `magnitude` or of `ml`."""
        return self.amplitudes if name == "ml" else self.picks

    def of_events(self, names: Collection[str]) -> "Tables":
        return Tables(*(table[table["event"].isin(names)] for table in self))


def no_events(picks: pd.DataFrame) -> Tables:
    """Return the tables for picks whose events could not be found."""
    amplitudes = pd.DataFrame(columns=list(AMPLITUDE_COLUMNS)).astype(AMPLITUDE_COLUMNS).assign(ml=np.nan)
    return with_event_sizes(Tables(*unlocated(picks), amplitudes), Setup())


def flag_far_stations(picks: pd.DataFrame, card: Card) -> pd.DataFrame:
    """Flag by the located distance. The model's own estimate of it is wrong in just these cases."""
    furthest = np.hypot(1.1 * card.ranges.get("distance_km", (0, np.inf))[1], _TRAINED_DEPTH_KM)
    room_s = (card.window.samples - p_at(card.window.samples)) / SAMPLING_RATE - 1
    sized = picks["magnitude"].notna()
    flags = add_flag(picks["flags"], "distance_out_of_range", sized & (picks["hypocentral_km"] > furthest))
    flags = add_flag(flags, "s_beyond_window", sized & (picks["s_time"] - picks["p_time"] > room_s))
    return picks.assign(flags=flags, **picks[_INTERVAL].mask(has_flag(flags, BEYOND), axis=0))


def with_fault_flags(rows: pd.DataFrame, faults: list[Fault]) -> pd.DataFrame:
    """Return picks or amplitudes with the flags of their stations' faults, and without what those spoil."""
    rows = rows.copy()
    for fault in (fault for fault in faults if fault.flag not in (DEAD, OUTAGE)):
        own = (rows["site"] == fault.site) & ((rows["station"] == fault.sensor) | (not fault.sensor))
        rows["flags"] = add_flag(rows["flags"], on_picks(fault.flag), own)
        if fault.flag == REVERSED and "up_probability" in rows:  # an analyst's polarity has none, and stays
            rows.loc[own & rows["up_probability"].notna(), ["polarity", "up_probability"]] = UNDECIDABLE, 0.5
        if on_picks(fault.flag) in SPOILT:
            rows.loc[own, rows.columns.intersection(_INTERVAL)] = np.nan
    return rows


def _at_located_distance(picks: pd.DataFrame) -> pd.DataFrame:
    """A model that reads the wrong S has the wrong distance, and a magnitude that is off by that much.

    It gives only an epicentral distance, so it is corrected by what no depth down to the event's could explain.
    """
    if "distance_km" not in picks:
        return picks
    located, own = picks["hypocentral_km"], picks["distance_km"].clip(lower=_NEAREST_KM)
    believed = located.clip(own, np.sqrt(own**2 + located**2 - picks["epicentral_km"] ** 2))
    at_located = local_magnitude(1, located.clip(lower=_NEAREST_KM), HUTTON_BOORE)
    shift = at_located - local_magnitude(1, believed, HUTTON_BOORE)
    return _shifted(picks, shift.mask(has_flag(picks["flags"], BEYOND)).fillna(0), None)


def with_station_sizes(tables: Tables, card: Card, setup: Setup) -> Tables:
    """Return ``tables`` with each station's two magnitudes for the located distance, calibrated if there are terms."""
    picks, amplitudes, terms = (
        _at_located_distance(flag_far_stations(tables.picks, card)),
        tables.amplitudes,
        setup.calibration,
    )
    # The terms of format 1 were fitted to amplitudes from zero to the peak.
    size = amplitudes["peak_nm" if terms and terms.format == 1 else "amplitude_nm"]
    ml = local_magnitude(size, amplitudes["hypocentral_km"].clip(lower=0.01), setup.ml_coefficients)
    if terms:
        ml += terms.terms("ml", amplitudes["site"]).fillna(0) + terms.ml.offset
        shift = terms.terms("magnitude", picks["site"]).fillna(0) + terms.magnitude.offset
        picks = _shifted(picks, shift, terms.magnitude.station_90)
    return Tables(tables.events, picks, amplitudes.assign(ml=ml))


def learnt_magnitude_terms(today: Tables, earlier: Tables | None, setup: Setup) -> tuple[Terms, list[Fault]]:
    """Return the terms that ``today``'s events and the ``earlier`` ones teach, and the wrong gains."""
    names = today.events.loc[~is_candidate(today.events), "event"]
    parts = [*([earlier] if earlier else []), today.of_events(names)]
    found = {
        name: departures(
            pd.concat([part.of_scale(name) for part in parts], ignore_index=True), name, SCALE_DOUBTS[name]
        )
        for name in ("ml", "magnitude")
    }
    faults, terms = gain_faults(list(found.values()), set(names)), {}
    for name, rows in found.items():
        own = site_terms(rows, faults)
        if setup.calibration:  # its terms tie a station to a bulletin, which says more than the other stations do
            own = own[setup.calibration.terms(name, own.index.to_series()).isna()]
        terms[name] = own.dropna().to_dict()
    return terms, faults


def with_terms(tables: Tables, terms: Terms) -> Tables:
    magnitude, ml = (
        tables.of_scale(name)["site"].map(terms.get(name, {})).astype(float).fillna(0) for name in SCALE_DOUBTS
    )
    amplitudes = tables.amplitudes.assign(ml=tables.amplitudes["ml"] + ml)
    return Tables(tables.events, _shifted(tables.picks, magnitude, None), amplitudes)


def with_event_sizes(tables: Tables, setup: Setup) -> Tables:
    """Return ``tables`` with each event's two magnitudes, from those of its stations."""
    events, picks, amplitudes = tables
    network = {name: network_values(tables.of_scale(name), name, doubts) for name, doubts in SCALE_DOUBTS.items()}
    used, local = counted(amplitudes, "ml", ML_DOUBTS), network["ml"]
    flags = (events["flags"] + " " + magnitude_flags(events["event"], picks, network["magnitude"])).str.strip()
    flags = add_flag(flags, "ml_all_stations_flagged", events["event"].isin(local.index[~local["sound"]]))
    with_flat_gain = used.loc[has_flag(used["flags"], ["flat_gain"]), "event"]
    flags = add_flag(flags, "ml_flat_gain", events["event"].isin(with_flat_gain))
    sizes: dict[str, pd.Series] = {}
    for name, values in network.items():
        own = values.reindex(events["event"]).set_axis(events.index)
        value, half_width = own["value"].astype(float), getattr(setup.calibration, name, Scale()).event_90 or np.nan
        sizes |= {name: value, f"{name}_low90": value - half_width, f"{name}_high90": value + half_width}
        sizes[f"{name}_sites"] = own["sites"].fillna(0).astype(int)
    events = events.assign(flags=flags, **sizes)
    first = ["event", "time", "latitude", "longitude", "depth_km", "magnitude", "ml", "flags"]
    return Tables(events[first + [name for name in events if name not in first]], picks, amplitudes)


def _shifted(picks: pd.DataFrame, shift: pd.Series, half_width: float | None) -> pd.DataFrame:
    picks = picks.assign(**picks[["magnitude", *_INTERVAL]].add(shift, axis=0))
    if half_width is None:
        return picks
    middle = picks["magnitude"].where(picks["magnitude_low90"].notna())
    return picks.assign(magnitude_low90=middle - half_width, magnitude_high90=middle + half_width)
