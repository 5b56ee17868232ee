"""Reversed polarity. A station's first motions alone say nothing, so they are held against three things."""

from functools import cache

import numpy as np
import pandas as pd
import scipy

from quakemill.catalog.health import REVERSED, Fault
from quakemill.signal.polarity import SIGNS

_FEWEST_VOTES, _CONTRARY_SHARE = 6, 0.85
_CLEAR_CORRELATION, _CLEAR_SHARE = 0.3, 0.4
_MISREAD, _SURE = 0.1, 0.8  # the share of first motions that are wrong, and the probability that makes a prediction
_FEWEST_OTHERS, _MOST_EVENTS = 6, 100
_SAME_PLACE_DEG, _FEWEST_EARLIER = 10, 10


def reversed_faults(picks: pd.DataFrame, amplitudes: pd.DataFrame, today: pd.Series) -> list[Fault]:
    """Return the sites that are reversed for the events ``today``. The tables hold earlier events too, in order."""
    signs = pd.Series(picks.get("polarity"), picks.index).map(SIGNS).astype(float)
    motions = picks.assign(sign=signs)[(picks["phase"] == "P") & (picks["used"] == 1) & signs.notna()]
    motions = motions.drop_duplicates(["event", "site"])
    faults: dict[str, Fault] = {}
    for votes in (_by_particle_motion(amplitudes), _by_mechanism(motions), _by_earlier_days(motions, today)):
        for site, own in votes.groupby("site"):
            now = own["event"].isin(today)
            own = own.tail(max(now.sum(), _FEWEST_VOTES))
            share = own["is_contrary"].mean()
            # A wrong ray, or a station near a nodal plane, contradicts a mechanism in one direction only.
            is_both_ways = "sign" not in own or own.loc[own["is_contrary"], "sign"].value_counts().ge(3).sum() == 2
            if now.any() and len(own) >= _FEWEST_VOTES and share >= _CONTRARY_SHARE and is_both_ways:
                faults.setdefault(str(site), Fault(str(site), REVERSED, share))
    return list(faults.values())


def _by_particle_motion(amplitudes: pd.DataFrame) -> pd.DataFrame:
    """P moves the ground up and away, or down and back. That holds too if all three channels are reversed."""
    read = amplitudes.dropna(subset="up_and_away").drop_duplicates(["event", "site"])
    is_clear = read["up_and_away"].abs() >= _CLEAR_CORRELATION
    # Under slow ground rays come up so steeply that the few clear readings are scattered waves.
    clear = read[is_clear & (is_clear.groupby(read["site"]).transform("mean") >= _CLEAR_SHARE)]
    return clear[["event", "site"]].assign(is_contrary=clear["up_and_away"] < 0)


@cache
def _mechanisms() -> np.ndarray:
    """Return moment tensors: double couples of all orientations, and a blast or a distant earthquake of either sign."""
    turns = scipy.spatial.transform.Rotation.from_quat(np.random.default_rng(0).normal(size=(1000, 4))).as_matrix()
    couples = turns @ np.diag([1.0, 0, -1]) @ turns.transpose(0, 2, 1)
    return np.concatenate([couples, *([sign * np.eye(3)] * 25 for sign in (1, -1))])


def _by_mechanism(motions: pd.DataFrame) -> pd.DataFrame:
    """The other stations' first motions, where they are enough to predict this one's."""
    motions = motions[motions.groupby("event")["sign"].transform("size") > _FEWEST_OTHERS]
    motions = motions[motions["event"].isin(motions["event"].unique()[-_MOST_EVENTS:])]
    agreement = np.empty(len(motions))
    down, around = np.radians(motions[["takeoff_deg", "azimuth_deg"]].to_numpy()).T
    rays = np.column_stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)])
    for rows in motions.groupby("event").indices.values():
        radiated = np.einsum("pi,mij,pj->mp", rays[rows], _mechanisms(), rays[rows], optimize=True)
        likelihood = 0.5 + (0.5 - _MISREAD) * np.tanh(5 * radiated) * motions["sign"].to_numpy()[rows]
        by_others = scipy.special.softmax(np.log(likelihood).sum(1, keepdims=True) - np.log(likelihood), 0)
        agreement[rows] = (by_others * likelihood).sum(0)
    votes = motions[["event", "site", "sign"]].assign(is_contrary=agreement < 0.5)
    return votes[np.abs(agreement - 0.5) >= _SURE - 0.5]


def _by_earlier_days(motions: pd.DataFrame, today: pd.Series) -> pd.DataFrame:
    """The steady pattern of a swarm, where the other stations still show it and the rays are the same."""
    now, before = motions[motions["event"].isin(today)], motions[~motions["event"].isin(today)].groupby("site")
    usual = before.agg(sign=("sign", "mean"), azimuth=("azimuth_deg", "median"), takeoff=("takeoff_deg", "median"))
    usual = usual[(before.size() >= _FEWEST_EARLIER) & (usual["sign"].abs() >= 2 * _SURE - 1)].reindex(now["site"])
    turned = np.abs((now["azimuth_deg"].to_numpy() - usual["azimuth"] + 180) % 360 - 180)
    is_alike = np.hypot(turned, now["takeoff_deg"].to_numpy() - usual["takeoff"]).to_numpy() < _SAME_PLACE_DEG
    votes = now[["event", "site"]].assign(is_contrary=now["sign"].to_numpy() * usual["sign"].to_numpy() < 0)[is_alike]
    by_event = votes.groupby("event")["is_contrary"]
    contrary = by_event.transform("sum") - votes["is_contrary"]
    return votes[(contrary == 0) & (by_event.transform("size") > 3)]
