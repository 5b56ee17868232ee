"""Wrong gains, and each site's term for a magnitude: how far a sensor's values lie from those of the others."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from quakemill.catalog.health import GAIN, Fault
from quakemill.catalog.network_magnitudes import FEWEST_VALUES, counted, station_effects
from quakemill.catalog.region import FEWEST_SITES

# In units of magnitude. Soft ground makes a site some five times louder at most, and it does not change overnight.
_LOUDEST_SITE, _LARGEST_STEP = 0.75, 0.5
_FEWEST_FOR_STEP = 8
_ATTENUATION_ERROR, _TRUSTED_KM = 0.002, 100  # for each km beyond that, since a scale is made for one region
_PRIOR_EVENTS = 2  # a term of few events is shrunk towards 0


def departures(rows: pd.DataFrame, column: str, doubts: Collection[str]) -> pd.DataFrame:
    """Return for each event and sensor the ``departure`` of its magnitude from what the network's usual site gives."""
    sound = counted(rows, column, doubts).query("sound")
    values = (
        sound.groupby(["event", "site", "station"], sort=False)
        .agg(value=(column, "median"), km=("hypocentral_km", "first"))
        .reset_index()
    )
    values = values[values.groupby("event")["site"].transform("nunique") >= FEWEST_SITES]
    if values.empty:
        return values.assign(departure=np.nan)
    # From the event's median first, since one wrong gain would pull the polish's start.
    values["value"] -= values.groupby("event")["value"].transform("median")
    effects, left = station_effects(values, ["station"])
    return values.assign(departure=left - effects.median()).dropna(subset="departure")


def gain_faults(by_scale: list[pd.DataFrame], today: Collection[str]) -> list[Fault]:
    """Return the sensors whose gain is wrong for the events ``today``. The first scale that can tell decides."""
    faults, judged = [], set[str]()
    for rows in by_scale:
        for (site, sensor), own in rows.groupby(["site", "station"]):
            is_today = own["event"].isin(today)
            now, before = own.loc[is_today, "departure"], own.loc[~is_today, "departure"]
            if sensor in judged or not len(now) or len(own) < FEWEST_VALUES:
                continue
            judged.add(sensor)
            # A day with too few events is believed if the last ones before it agree.
            recent = pd.concat([before.tail(max(FEWEST_VALUES - len(now), 0)), now])
            usual = before.median() if len(before) >= _FEWEST_FOR_STEP else np.nan
            usual = usual if abs(usual) < _LOUDEST_SITE else np.nan
            loudest = _LOUDEST_SITE + _ATTENUATION_ERROR * max(own["km"].median() - _TRUSTED_KM, 0)
            is_loud = (np.sign(now.median()) * recent > loudest).mean() > 0.7 and not abs(now.median() - usual) < 0.3
            # A step towards the others is a repair.
            has_stepped = abs(now.median() - usual) > _LARGEST_STEP and abs(now.median()) > abs(usual)
            if is_loud or (has_stepped and len(now) >= _FEWEST_FOR_STEP):
                faults.append(Fault(site, GAIN, 10 ** (now.median() - np.nan_to_num(usual)), sensor))
    return faults


def site_terms(rows: pd.DataFrame, faults: list[Fault]) -> pd.Series:
    """Return what to add to each site's magnitudes. The terms sum to 0, so the network's scale stays."""
    is_faulty = rows["station"].isin([fault.sensor for fault in faults if fault.flag == GAIN])
    by_site = rows[~is_faulty & (rows["departure"].abs() < 1.5 * _LOUDEST_SITE)].groupby("site")["departure"]
    effects = (by_site.median() * by_site.size() / (by_site.size() + _PRIOR_EVENTS))[by_site.size() >= FEWEST_VALUES]
    return effects.mean() - effects
