"""An event's record section."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from quakemill.data.geography import distance_km
from quakemill.report.style import CURVE_COLOURS, MUTED, WIDTH
from quakemill.signal.window import cut_windows
from quakemill.tables.fields import seconds
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.motion import Motion, UnusableError, ground_motion
from quakemill.waveforms.stations import Stations

_MOST_SENSORS = 12
_BEFORE_S, _SETTLING_S, _HIGHPASS_HZ = 3, 5, 2.0


def record_section(
    event: Any, picks: pd.DataFrame, sensors: pd.DataFrame, waveforms: Waveforms, stations: Stations, time_scale: float
) -> Figure | None:
    """Draw the nearest sites, with or without a pick. ``picks`` are those of any event. None without waveforms."""
    picks = picks.assign(second=seconds(picks["time"]) - event.time)
    own = picks[picks["event"] == event.name_in_day]
    recording = {sensor.name: sensor for sensor in waveforms.worth_reading()}
    sensors = sensors[sensors.index.isin(list(recording))]
    sensors = sensors.assign(
        km=distance_km(
            event.latitude, event.longitude, sensors["latitude"].to_numpy(), sensors["longitude"].to_numpy()
        ),
        has_pick=sensors.index.isin(own["station"]) & sensors["site"].isin(own["site"]),
    )
    shown = sensors.sort_values("has_pick", ascending=False).drop_duplicates("site")
    shown = shown[~shown.index.duplicated()].nsmallest(_MOST_SENSORS, "km")  # a sensor that moved has two places
    latest = own.loc[own["station"].isin(shown.index), "s_time"].max() - event.time
    length_s = 1.3 * np.nan_to_num(latest, nan=10 / time_scale) + 2 / time_scale
    before_s = _BEFORE_S / time_scale
    span = event.time - before_s - _SETTLING_S / time_scale, event.time + length_s
    motions = {
        name: _motion(waveforms.load(recording[name], *span), span, stations, time_scale) for name in shown.index
    }
    if not (rows := {name: motion for name, motion in motions.items() if motion}):
        return None
    # Fitting the margins to the labels would draw all of it twice.
    figure = Figure(figsize=(WIDTH, height := 0.6 + 0.42 * len(rows)))
    figure.set_layout_engine("none")
    axis = figure.add_axes((0.17, 0.5 / height, 0.82, 1 - 0.55 / height))
    for row, (name, motion) in enumerate(rows.items()):
        traces = cut_windows([motion.samples], np.zeros(1, int), motion.samples.shape[-1], _HIGHPASS_HZ)[0]
        times = motion.time(np.arange(traces.shape[-1])) - event.time
        traces, times = traces[:, times > -before_s], times[times > -before_s]
        for trace, colour in ((traces[1 + traces[1:].std(1).argmax()], "#bbbbbb"), (traces[0], "#222222")):
            axis.plot(times, row - 0.48 * trace / max(np.abs(trace).max(initial=0), 1e-30), colour, linewidth=0.5)
        for pick in picks[(picks["station"] == name) & picks["second"].between(-before_s, length_s)].itertuples():
            colour = CURVE_COLOURS.get(pick.phase, MUTED)
            if pick.event == event.name_in_day:
                axis.plot([pick.second] * 2, [row - 0.45, row + 0.45], colour, linewidth=1.4, zorder=3)
            else:
                axis.plot(pick.second, row - 0.42, "v", color=colour, markersize=3.5, fillstyle="none")
        for path in own[own["station"] == name].head(1).itertuples():
            for phase, due in (("P", path.p_time), ("S", path.s_time)):
                axis.plot(due - event.time, row + 0.42, "^", color=CURVE_COLOURS[phase], markersize=3.5)
    axis.set_yticks(range(len(rows)), [f"{shown.at[name, 'site']}, {shown.at[name, 'km']:.1f} km" for name in rows])
    axis.set(xlim=(-before_s, length_s), ylim=(len(rows) - 0.4, -0.6), xlabel="Seconds after the origin")
    return figure


def _motion(traces: list[Any], span: tuple[float, float], stations: Stations, time_scale: float) -> Motion | None:
    try:
        motion = ground_motion(traces, *span, stations, None, time_scale=time_scale) if traces else None
    except UnusableError:
        return None
    return (
        motion if motion and motion.time(motion.samples.shape[-1]) > span[0] + (_SETTLING_S + 1) / time_scale else None
    )
