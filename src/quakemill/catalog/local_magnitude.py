"""ML as IASPEI defines it, from the largest swing of each horizontal on a Wood-Anderson seismometer."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import scipy

from quakemill.signal.constants import VELOCITY
from quakemill.signal.window import cut_windows
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.grid import bridge_gaps
from quakemill.waveforms.metadata.response import relative_response
from quakemill.waveforms.motion import Motion, UnusableError, ground_motion
from quakemill.waveforms.orientation import horizontals
from quakemill.waveforms.sensor import Sensor
from quakemill.waveforms.stations import Stations

ML_DOUBTS = {"clipped", "gap", "spike", "short", "dead_component", "other_rate", "other_event", "low_snr"}
AMPLITUDE_COLUMNS = {"event": "str", "station": "str", "component": "str", "time": float, "amplitude_nm": float}
AMPLITUDE_COLUMNS |= {"period_s": float, "snr": float, "hypocentral_km": float, "flags": "str"}
# These stay out of amplitudes.csv. The last is how the vertical and the radial motion of P correlate.
AMPLITUDE_COLUMNS |= {"site": "str", "peak_nm": float, "up_and_away": float}
_POLE = -5.49779 + 5.60886j  # a period of 0.8 s, and a damping of 0.7
_LOWEST_HZ, _HIGHEST_OF_NYQUIST = (0.05, 0.1), (0.8, 0.95)  # where the response's removal fades in and out
_WATER_LEVEL = 1e-3
_BEFORE_P_S, _NOISE_S, _AFTER_S_S, _FADE_S = 0.5, 4.0, 10.0, 10.0
_LEAST_SNR = 2.0
_HOUR_S = 3600
_ONSET_SAMPLES = 50


def local_magnitude(amplitude_nm: Any, hypocentral_km: Any, coefficients: tuple[float, float, float]) -> Any:
    spreading, attenuation, constant = coefficients
    return np.log10(amplitude_nm) + spreading * np.log10(hypocentral_km) + attenuation * hypocentral_km + constant


def plan_windows(picks: pd.DataFrame, time_scale: float = 1.0) -> pd.DataFrame:
    """Return a row for each event and sensor of located ``picks``, with ``start``, ``end`` and ``crowded``.

    A window runs from P to well after S, and stops early at the next event's P.
    """
    paths = picks.dropna(subset="p_time").drop_duplicates(["event", "station"])
    paths = paths[["event", "station", "site", "p_time", "s_time", "hypocentral_km", "azimuth_deg"]]
    paths = paths.sort_values(["station", "p_time"], ignore_index=True)
    lag, by_station = paths["s_time"] - paths["p_time"], paths.groupby("station")
    following, least = by_station["p_time"].shift(-1), paths["s_time"] + np.maximum(1 / time_scale, 0.3 * lag)
    end = np.maximum(np.fmin(paths["s_time"] + np.maximum(_AFTER_S_S / time_scale, lag), following), least)
    start = paths["p_time"] - _BEFORE_P_S / time_scale
    # The next event's P is small beside an S. It is an S of another event that may be the peak.
    crowded = (by_station["s_time"].shift(-1) < end) | (by_station["s_time"].shift(1) > start)
    return paths.assign(start=start, end=end, crowded=crowded)


@dataclass
class WoodAnderson:
    """Reads amplitudes. It remembers each response's filter, which takes far longer to compute than to apply."""

    stations: Stations
    unit: str | None = None
    time_scale: float = 1.0
    _filters: dict[tuple[Any, ...], tuple[np.ndarray, bool]] = field(default_factory=dict)

    def amplitudes(self, windows: pd.DataFrame, waveforms: Waveforms) -> pd.DataFrame:
        """``AMPLITUDE_COLUMNS``, a row a horizontal channel and window. ``windows`` are from ``plan_windows``."""
        rows: list[dict[str, Any]] = []
        for sensor in waveforms.worth_reading() if len(windows) else ():
            own = windows[windows["station"] == sensor.name]
            for _, of_hour in own.groupby(own["start"] // _HOUR_S):
                rows += self._of_hour(sensor, list(of_hour.itertuples()), waveforms)
        return pd.DataFrame(rows, columns=list(AMPLITUDE_COLUMNS)).astype(AMPLITUDE_COLUMNS)

    def _of_hour(self, sensor: Sensor, windows: list[Any], waveforms: Waveforms) -> Iterator[dict[str, Any]]:
        spans = [(window.start - _NOISE_S - _FADE_S, window.end + _FADE_S) for window in windows]
        traces = waveforms.load(sensor, spans[0][0], max(end for _, end in spans))
        changes = np.array([-np.inf, *self.stations.changes(sensor), np.inf])
        for window, (start, end) in zip(windows, spans, strict=True):
            start = max(start, changes[changes <= window.p_time].max())
            end = min(end, changes[changes > window.p_time].min())
            try:
                motion = (
                    ground_motion(traces, start, end, self.stations, self.unit, time_scale=self.time_scale)
                    if traces
                    else None
                )
            except UnusableError:  # picking has reported it
                continue
            if motion is not None and motion.unit == VELOCITY:
                yield from self._read(motion, window)

    def _read(self, motion: Motion, window: Any) -> Iterator[dict[str, Any]]:
        first, last = (round((time - motion.start) * motion.rate) for time in (window.start, window.end))
        flags = [f for f in motion.flags(motion.index(window.start), motion.index(window.end)) if f != "unoriented"]
        recorded = motion.raw.shape[-1]
        if "implausible_amplitude" in flags or (window.s_time - motion.start) * motion.rate >= recorded or last <= 0:
            return
        traces, is_flat = self.simulate(motion)
        found = {"short": last > recorded, "other_event": window.crowded, "flat_gain": is_flat}
        flags += [name for name, applies in found.items() if applies]
        first, up_and_away = max(first, 0), _up_and_away(motion, window)
        for component, trace in horizontals(motion.components, motion.orientation, traces).items():
            noise = np.abs(trace[max(first - round(_NOISE_S * motion.rate / self.time_scale), 0) : first]).max(
                initial=0
            )
            if swing := largest_swing(trace[first:last]):
                one, other = first + np.array(swing)
                peak = np.abs(trace[first:last]).max()
                snr = peak / noise if noise else np.nan
                yield {
                    "event": window.event,
                    "station": motion.sensor.name,
                    "site": window.site,
                    "component": component,
                    "time": motion.start + (one + other) / 2 / motion.rate,
                    "amplitude_nm": 1e9 * abs(trace[one] - trace[other]) / 2,
                    "peak_nm": 1e9 * peak,
                    "up_and_away": up_and_away,
                    "period_s": 2 * (other - one) / motion.rate,
                    "snr": snr,
                    "hypocentral_km": window.hypocentral_km,
                    "flags": " ".join([*flags, "low_snr"] if snr < _LEAST_SNR else flags),
                }

    def simulate(self, motion: Motion) -> tuple[np.ndarray, bool]:
        """Each recorded channel in metres, at a magnification of 1; and whether only a flat gain was known."""
        samples = scipy.signal.detrend(
            np.stack([bridge_gaps(channel) for channel in motion.raw]) / motion.gains[:, None]
        )
        length = samples.shape[-1]
        size = 2 ** int(np.ceil(np.log2(1.25 * length)))
        filters = [self._filter(motion, component, size) for component in motion.components]
        fade = scipy.signal.windows.tukey(length, min(_FADE_S * motion.rate / length, 0.1))
        traces = scipy.fft.irfft(scipy.fft.rfft(samples * fade, size) * np.stack([own for own, _ in filters]))
        return traces[:, :length], any(is_flat for _, is_flat in filters)

    def _filter(self, motion: Motion, component: str, size: int) -> tuple[np.ndarray, bool]:
        reading = self.stations.channel(motion.sensor, component, motion.start + motion.raw.shape[-1] / motion.rate / 2)
        response = None if self.unit else reading.response
        key = (id(response), motion.derivative, motion.sensor.rate, size)
        if key not in self._filters:
            frequencies = scipy.fft.rfftfreq(size, 1 / motion.sensor.rate)[1:]
            s, corners = 2j * np.pi * frequencies, [*_LOWEST_HZ, *np.multiply(_HIGHEST_OF_NYQUIST, frequencies[-1])]
            pendulum = s ** (1 - motion.derivative) / ((s - _POLE) * (s - np.conj(_POLE)))
            pendulum *= np.interp(frequencies, corners, [0, 1, 1, 0])
            shape = relative_response(response, reading.gain, frequencies)
            if shape is not None:
                pendulum *= np.exp(-1j * np.angle(shape)) / np.maximum(np.abs(shape), _WATER_LEVEL)
            self._filters[key] = np.append(0, pendulum), shape is None
        return self._filters[key]


def largest_swing(trace: np.ndarray) -> tuple[int, int] | None:
    """Return the samples of the peak and the trough that lie furthest apart, with one crossing of zero between them."""
    starts = np.flatnonzero(np.diff(trace > 0, prepend=trace[:1] <= 0))
    if len(starts) < 2:
        return None
    heights = np.maximum.reduceat(np.abs(trace), starts)
    first, middle, end = np.append(starts, len(trace))[(heights[:-1] + heights[1:]).argmax() :][:3]
    return first + int(np.abs(trace[first:middle]).argmax()), middle + int(np.abs(trace[middle:end]).argmax())


def _up_and_away(motion: Motion, window: Any) -> float:
    """Return the correlation of the vertical and the radial motion in P's onset, or NaN if that cannot be told."""
    p, s = motion.index(window.p_time), motion.index(window.s_time)
    if not motion.orientation.certain or len(motion.components) < 3 or s - p < _ONSET_SAMPLES + 20:
        return np.nan
    up, north, east = cut_windows([motion.samples], np.array([p - 300]), 300 + _ONSET_SAMPLES, 2.0)[0].astype(float)
    away = north * np.cos(np.radians(window.azimuth_deg)) + east * np.sin(np.radians(window.azimuth_deg))
    if not up[290:].std() > 3 * up[100:270].std():
        return np.nan
    # Against all horizontal motion, so that a ray that is nearly upright, or comes from aside, says nothing.
    level = np.sqrt(np.square(up[290:]).sum() * (np.square(north[290:]) + np.square(east[290:])).sum())
    return float(up[290:] @ away[290:] / level) if level else np.nan
