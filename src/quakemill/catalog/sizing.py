"""The two magnitudes of located events: the learnt one, and ML."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from quakemill.catalog.local_magnitude import ML_DOUBTS, WoodAnderson, local_magnitude, plan_windows
from quakemill.catalog.network_magnitudes import add_flag, counted, has_flag, magnitude_flags, network_values
from quakemill.catalog.origins import Located, events_table
from quakemill.catalog.region import site_of
from quakemill.catalog.settings import HUTTON_BOORE
from quakemill.catalog.setup import Setup
from quakemill.catalog.terms import Scale
from quakemill.inference.magnitudes import BEYOND, DOUBTS, P_AT_S
from quakemill.models.card import Card
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.stations import Stations

_INTERVAL = ["magnitude_low90", "magnitude_high90"]
_TRAINED_DEPTH_KM = 25  # a card has only epicentral distances
_NEAREST_KM = 1.0
# In a sequence most windows hold another P. Leaving them out would leave an event to its one or two worst stations.
LEARNT_DOUBTS = DOUBTS - {"other_event"}


class Tables(NamedTuple):
    events: pd.DataFrame
    picks: pd.DataFrame
    amplitudes: pd.DataFrame


def no_events(picks: pd.DataFrame) -> Tables:
    """For picks whose events could not be found."""
    located = Located(events_table([]), picks, pd.DataFrame(), None, [])
    return size_events(located, Card(architecture=""), WoodAnderson(Stations()), Waveforms(), Setup())


def flag_far_stations(picks: pd.DataFrame, card: Card) -> pd.DataFrame:
    """By the located distance. The model's own estimate of it is wrong in just these cases."""
    furthest = np.hypot(1.1 * card.ranges.get("distance_km", (0, np.inf))[1], _TRAINED_DEPTH_KM)
    room_s = card.window.samples / SAMPLING_RATE - P_AT_S - 1
    sized = picks["magnitude"].notna()
    flags = add_flag(picks["flags"], "distance_out_of_range", sized & (picks["hypocentral_km"] > furthest))
    flags = add_flag(flags, "s_beyond_window", sized & (picks["s_time"] - picks["p_time"] > room_s))
    return picks.assign(flags=flags, **picks[_INTERVAL].mask(has_flag(flags, BEYOND), axis=0))


def _at_located_distance(picks: pd.DataFrame) -> pd.DataFrame:
    """A model that reads the wrong S has the wrong distance, and a magnitude that is off by that much.

    It gives only an epicentral distance, so it is corrected by what no depth down to the event's could explain.
    """
    if "distance_km" not in picks:
        return picks
    located, own = picks["hypocentral_km"], picks["distance_km"].clip(lower=_NEAREST_KM)
    believed = located.clip(own, np.sqrt(own**2 + located**2 - picks["epicentral_km"] ** 2))
    shift = local_magnitude(1, located.clip(lower=_NEAREST_KM), HUTTON_BOORE) - local_magnitude(
        1, believed, HUTTON_BOORE
    )
    return _shifted(picks, shift.mask(has_flag(picks["flags"], BEYOND)).fillna(0), None)


def size_events(located: Located, card: Card, meter: WoodAnderson, waveforms: Waveforms, setup: Setup) -> Tables:
    picks = _at_located_distance(flag_far_stations(located.picks, card))
    paths = picks.dropna(subset="p_time").drop_duplicates(["event", "station"])
    amplitudes = meter.amplitudes(
        plan_windows(paths[["event", "station", "p_time", "s_time", "hypocentral_km"]]), waveforms
    )
    distances = amplitudes["hypocentral_km"].clip(lower=0.01)
    amplitudes["ml"] = local_magnitude(amplitudes["amplitude_nm"], distances, setup.ml_coefficients)
    scales = {"magnitude": Scale(), "ml": Scale()}
    if terms := setup.calibration:
        scales = {"magnitude": terms.magnitude, "ml": terms.ml}
        amplitudes["ml"] += terms.terms("ml", site_of(amplitudes["station"])).fillna(0) + terms.ml.offset
        shift = terms.terms("magnitude", site_of(picks["station"])).fillna(0) + terms.magnitude.offset
        picks = _shifted(picks, shift, terms.magnitude.station_90)
    events = located.events
    learnt, local = network_values(picks, "magnitude", LEARNT_DOUBTS), network_values(amplitudes, "ml", ML_DOUBTS)
    used = counted(amplitudes, "ml", ML_DOUBTS)
    flags = (events["flags"] + " " + magnitude_flags(events["event"], picks, learnt)).str.strip()
    flags = add_flag(flags, "ml_all_stations_flagged", events["event"].isin(local.index[~local["sound"]]))
    flags = add_flag(
        flags, "ml_flat_gain", events["event"].isin(used.loc[has_flag(used["flags"], ["flat_gain"]), "event"])
    )
    sizes: dict[str, pd.Series] = {}
    for name, network in {"magnitude": learnt, "ml": local}.items():
        own = network.reindex(events["event"]).set_axis(events.index)
        value, half_width = own["value"].astype(float), scales[name].event_90 or np.nan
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
