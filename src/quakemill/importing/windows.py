"""Which stretches of an archive become records. No sample is read here."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import sparse

from quakemill.config.schema import ImportOptions, Split
from quakemill.data.splits import cut_in_order
from quakemill.importing.events import Labels
from quakemill.tables.picks import CODES
from quakemill.waveforms.archive import Span, Waveforms
from quakemill.waveforms.matching import Sites, named_among
from quakemill.waveforms.sensor import Sensor

FROM_ORIGIN_S = 60
_LONGEST_TRAVEL_S = 120
_S_ONLY_LEAD_S = 10
REMARKS = ["polarity", "p_status", "s_status"]  # a data set has a column for each that any record has
_COLUMNS = ["sensor", "event", "start", "end", "P", "S", *REMARKS]
_UNLABELLED = (np.nan, np.nan, "", "", "")


def attach_picks(labels: Labels) -> pd.DataFrame:
    """Give each pick a ``fault``, and one without an event id the last event before it."""
    events, picks = labels.events, labels.picks
    by_time = events.sort_values("time")
    last = by_time.iloc[np.maximum(by_time["time"].searchsorted(picks["time"], "right") - 1, 0)]
    near = (picks["time"] - last["time"].to_numpy()).between(0, _LONGEST_TRAVEL_S) & ~picks["unassociated"]
    picks = picks.assign(event=picks["event"].mask((picks["event"] == "") & near, last["event"].to_numpy()))
    travel = picks["time"] - picks["event"].map(events.set_index("event")["time"]).astype(float)
    faults = {
        "its table says that it belongs to no event": picks["unassociated"],
        "its event is left out": picks["event"].isin(labels.left_out["event"]),
        "its event is not in the bulletin": travel.isna(),
        "it is not a first P or S": ~picks["phase"].isin(["P", "S"]),
        "the bulletin gives it no weight": picks["time_weight"] == 0,
        "it is before its event's origin, or over 30 minutes after": ~travel.between(-1, 1800),
    }
    return picks.assign(
        fault=picks["fault"].mask(picks["fault"] == "", np.select(list(faults.values()), list(faults), ""))
    )


def event_windows(
    events: pd.DataFrame, picks: pd.DataFrame, waveforms: Waveforms, options: ImportOptions
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A window for each event and sensor with a pick, and for an event without picks one on every sensor.

    Also gives the picks that no window uses, with their ``fault``.
    """
    picks = picks.copy()
    (arrivals, remarks), rows = _first_arrivals(picks, waveforms), []
    at_site: dict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
    for (sensor, event), times in arrivals.items():
        at_site[*sensor[:2], event] |= times
    for (sensor, event), own in arrivals.items():
        times = at_site[*sensor[:2], event] | own  # S is often picked on another sensor than P
        onset = times.get("P") or times["S"] - _S_ONLY_LEAD_S
        span = onset - options.before_s, onset + options.after_s
        said = [remarks.get((sensor, event, name), "") for name in REMARKS]
        rows.append((sensor, event, *span, times.get("P", np.nan), times.get("S", np.nan), *said))
    unpicked = events[~events["event"].isin([event for _, event in arrivals])]
    for sensor, spans in waveforms.worth_reading().items():
        recorded = unpicked[_overlaps(unpicked["time"], unpicked["time"] + FROM_ORIGIN_S, spans)]
        rows += [(sensor, e, t, t + FROM_ORIGIN_S, *_UNLABELLED) for e, t in recorded[["event", "time"]].to_numpy()]
    return pd.DataFrame(rows, columns=_COLUMNS), picks[picks["fault"] != ""]


def _first_arrivals(
    picks: pd.DataFrame, waveforms: Waveforms
) -> tuple[dict[tuple[Sensor, str], dict[str, float]], dict[tuple[Sensor, str, str], str]]:
    """Return each phase's time by sensor and event, and each of the `REMARKS` by those and its name.

    A pick that no sensor recorded gets its ``fault`` in place.
    """
    remarks: dict[tuple[Sensor, str, str], str] = {}
    sites = Sites(waveforms, waveforms.worth_reading())
    arrivals: dict[tuple[Sensor, str], dict[str, float]] = defaultdict(dict)
    recorded_by: dict[int, list[Sensor]] = {}
    for codes, group in picks[picks["fault"] == ""].groupby(CODES):
        recording = {s: _overlaps(group["time"], group["time"], waveforms.spans[s]) for s in sites.at(codes)}
        for number, pick in enumerate(group.itertuples()):
            recorded_by[pick.Index] = named_among(codes, [s for s, active in recording.items() if active[number]])
            for times in (arrivals[sensor, pick.event] for sensor in recorded_by[pick.Index]):
                times[pick.phase] = min(pick.time, times.get(pick.phase, pick.time))
    for pick in picks.loc[list(recorded_by)].itertuples():
        if not recorded_by[pick.Index]:
            picks.at[pick.Index, "fault"] = "its station has no waveforms at that time"
        elif all(pick.time - arrivals[sensor, pick.event][pick.phase] > 0.005 for sensor in recorded_by[pick.Index]):
            picks.at[pick.Index, "fault"] = "an earlier pick of that phase is used"
        else:
            status = pick.mode or ("automatic" if pd.notna(pick.probability) else "")
            said = {f"{pick.phase.lower()}_status": status, "polarity": pick.polarity * (pick.phase == "P")}
            remarks |= {
                (s, pick.event, name): word for s in recorded_by[pick.Index] for name, word in said.items() if word
            }
    return arrivals, remarks


def _overlaps(starts: pd.Series | np.ndarray, ends: pd.Series | np.ndarray, spans: list[Span]) -> np.ndarray:
    """Whether each interval meets any of the spans."""
    first, last = (np.sort([span[side] for span in spans]) for side in (0, 1))
    return np.searchsorted(first, ends) > np.searchsorted(last, starts, "right")


def busy_span(time: pd.Series, magnitude: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return from when to when each event may show at some station, with its coda."""
    coda_s = 60 * 10 ** (0.35 * (magnitude.astype(float).fillna(2).clip(1, 9) - 1))
    return time - 10, time + _LONGEST_TRAVEL_S + coda_s


def noise_windows(labels: Labels, windows: pd.DataFrame, waveforms: Waveforms, options: ImportOptions) -> pd.DataFrame:
    """Windows clear of every event, its coda and every pick, within an hour of the time that the bulletin covers."""
    events = pd.concat([labels.events, labels.left_out]).dropna(subset="time")
    length = options.before_s + options.after_s
    busy = [Span(*span, None) for span in zip(*busy_span(events["time"], events["magnitude"]), strict=True)]
    busy += [Span(start, end, None) for start, end in zip(windows["start"], windows["end"], strict=True)]
    busy += [Span(time - 10, time + 60, None) for time in labels.picks["time"].dropna()]
    earliest, latest = events["time"].min() - 3600, events["time"].max() + 3600
    wanted = round(len(windows) * options.noise_share / (1 - options.noise_share))
    rng, rows = np.random.default_rng(0), []
    for sensor, spans in waveforms.worth_reading().items():
        # On one grid of absolute time, so that no two of a sensor's windows overlap.
        slots = [np.arange(np.ceil(max(s.start, earliest) / length), min(s.end, latest) // length) for s in spans]
        starts = np.unique(np.concatenate(slots)) * length
        starts = rng.permutation(starts[~_overlaps(starts, starts + length, busy)])[:wanted]
        rows += [(sensor, "", start, start + length, *_UNLABELLED) for start in starts]
    return pd.DataFrame([rows[i] for i in rng.permutation(len(rows))[:wanted]], columns=_COLUMNS)


def windows_around(picks: pd.DataFrame, waveforms: Waveforms, options: ImportOptions) -> pd.DataFrame:
    """Return a window of noise for each of ``picks``, which has the pick where an event's has P."""
    sites, rows = Sites(waveforms, waveforms.worth_reading()), []
    for *codes, time in picks[[*CODES, "time"]].itertuples(index=False):
        span = time - options.before_s, time + options.after_s
        rows += [(sensor, "", *span, *_UNLABELLED) for sensor in named_among(tuple(codes), sites.at(tuple(codes)))]
    return pd.DataFrame(rows, columns=_COLUMNS)


def mark_other_events(windows: pd.DataFrame, events: pd.DataFrame) -> pd.Series:
    """Whether another event arrives in a window: by its picks at that site, or without any by its origin."""
    marked = pd.Series(False, windows.index)
    origins = events.set_index("event")["time"]
    for _, site in windows.groupby(windows["sensor"].map(lambda sensor: sensor[:2])):
        picked = pd.concat([site.set_index("event")[phase].dropna() for phase in "PS"])
        arrivals = pd.concat([picked, origins[~origins.index.isin(picked.index)]]).sort_values()
        for row in site.itertuples():
            inside = arrivals.index[arrivals.searchsorted(row.start) : arrivals.searchsorted(row.end)]
            marked[row.Index] = (inside != row.event).any()
    return marked


def split_windows(windows: pd.DataFrame) -> pd.DataFrame:
    """Add ``split``, by time, and ``split_group``: windows of one event, or with samples in common, share one."""
    windows = windows.assign(site=windows["sensor"].map(lambda sensor: ".".join(sensor[:2])))
    ordered = windows.sort_values(["site", "start"])
    reach = ordered.groupby("site")["end"].cummax().groupby(ordered["site"]).shift()
    chain = (~(ordered["start"] < reach)).cumsum()[windows.index].to_numpy()
    is_noise = windows["event"] == ""
    event = pd.factorize(windows["event"].mask(is_noise, "\0" + windows["start"].astype("str")))[0] + chain.max() + 1
    links = sparse.coo_array((np.ones(len(chain)), (chain, event)), shape=(event.max() + 1,) * 2)
    component = pd.Series(sparse.csgraph.connected_components(links, directed=False)[1][chain], windows.index)
    group = windows["start"].groupby(component).transform("min").rank(method="dense").astype(int)
    windows["split_group"] = "group" + group.astype("str").str.zfill(6)
    for rows in (~is_noise, is_noise):
        sizes = windows[rows].groupby("split_group")["event"].nunique()
        windows.loc[rows, "split"] = windows.loc[rows, "split_group"].map(cut_in_order(sizes, Split()))
    return windows.drop(columns="site")
