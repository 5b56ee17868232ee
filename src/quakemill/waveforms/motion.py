"""From one sensor's traces to ground motion: Z, N and E at 100 Hz, and all that is doubtful about it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from obspy import Trace

from quakemill.data.units import COUNTS, physical_unit
from quakemill.signal.conditioning import LOWEST_RATE, condition, dead_channels, detrend, order_fault, to_zne
from quakemill.signal.constants import SAMPLING_RATE, VELOCITY
from quakemill.waveforms.grid import bridge_gaps, is_clipped, lay_out
from quakemill.waveforms.sensor import Sensor, identify
from quakemill.waveforms.stations import Channel, Stations, sensitivity

_OUTPUTS = {"DISP": -1, "VEL": 0, "ACC": 1}


class UnusableError(Exception):
    """A sensor cannot be processed. The message gives the cause and the cure."""


@dataclass
class Motion:
    sensor: Sensor
    start: float  # seconds since 1970
    samples: np.ndarray  # (3, time), unfiltered
    present: np.ndarray  # (recorded channels, time): False in gaps
    unit: str
    oriented: bool
    raw: np.ndarray  # (recorded channels, time at the sensor's rate), with NaN in gaps
    gains: np.ndarray

    @cached_property
    def has_data(self) -> np.ndarray:
        """(time,): whether any channel has a sample."""
        return np.asarray(self.present.any(0))

    def index(self, time: float) -> int:
        return round((time - self.start) * SAMPLING_RATE)

    def time(self, index: Any) -> Any:
        return self.start + index / SAMPLING_RATE

    def flags(self, first: int, last: int) -> list[str]:
        """What is wrong with the samples from ``first`` to ``last``."""
        first, ratio = max(first, 0), self.sensor.rate / SAMPLING_RATE
        present, raw = self.present[:, first:last], self.raw[:, int(first * ratio) : int(np.ceil(last * ratio))]
        recorded = present.any(-1)
        # On the recorded channels: rotation would spread a live one over a dead one.
        levels = np.diff(detrend(raw, np.isfinite(raw)) / self.gains[:, None])[recorded]
        faults = {
            "missing_component": recorded.sum() < 3,
            "dead_component": bool(levels.size) and dead_channels(levels).any(),
            "gap": not present[recorded].all(),
            "clipped": any(is_clipped(channel) for channel in raw),
            "unoriented": not self.oriented,
        }
        return [name for name, found in faults.items() if found]


def ground_motion(
    traces: list[Trace],
    start: float,
    end: float,
    stations: Stations,
    stated_unit: str | None,
    keep_counts: bool = False,
) -> Motion | None:
    """None if there is no sample between ``start`` and ``end``.

    ``stated_unit`` is the user's word for what the samples are in. With ``keep_counts`` no gain is removed.
    """
    sensor = identify(traces[0].stats)[0]
    if sensor.rate < LOWEST_RATE:
        raise UnusableError(f"is sampled at {sensor.rate:g} Hz. Give channels of {LOWEST_RATE:g} Hz or more")
    first, rate, channels = lay_out(traces, start, end)
    channels = {name: channels[name] for name in sorted(channels) if np.isfinite(channels[name]).sum() > 1}
    if not channels:
        return None
    raw = np.stack(list(channels.values()))
    middle = first + raw.shape[-1] / rate / 2
    described = [stations.channel(sensor, component, middle) for component in channels]
    stats = {identify(trace.stats)[1]: trace.stats for trace in traces}
    scales = [_scale(stats[c], known, stated_unit, keep_counts) for c, known in zip(channels, described, strict=True)]
    calibrated = all(gain is not None for gain, _ in scales)
    gains = np.array([gain if calibrated else 1.0 for gain, _ in scales])
    derivative = next((order for _, order in scales if order is not None), int(sensor.band[1:] in ("N", "G")))

    zne, oriented = _orient(np.stack([bridge_gaps(c) for c in raw]) / gains[:, None], "".join(channels), described)
    samples = condition(zne, rate, derivative=derivative)
    position = np.minimum(np.arange(samples.shape[-1]) * rate / SAMPLING_RATE, raw.shape[-1] - 1)
    known = np.isfinite(raw)
    present = known[:, np.floor(position).astype(int)] & known[:, np.ceil(position).astype(int)]
    return Motion(sensor, first, samples, present, VELOCITY if calibrated else COUNTS, oriented, raw, gains)


def _scale(stats: Any, channel: Channel | None, stated_unit: str | None, keep_counts: bool) -> tuple[Any, int | None]:
    """The gain to divide by (None if unknown), and which derivative of velocity the samples are."""
    if stated := physical_unit(stated_unit or ""):
        return stated
    if "knet" in stats:
        return 1 / stats.calib, 1
    gain, derivative = (channel.gain, channel.derivative) if channel else sensitivity(stats.get("response"))
    # ObsPy notes what was done to a trace, so a gain that it has removed is not removed twice.
    for step in stats.get("processing", ()):
        if "remove_response(" in step:
            return 1.0, next((order for name, order in _OUTPUTS.items() if f"output='{name}'" in step), derivative)
        if "remove_sensitivity(" in step:
            return 1.0, derivative
    return None if keep_counts else gain, derivative


def _orient(samples: np.ndarray, components: str, described: list[Channel | None]) -> tuple[np.ndarray, bool]:
    directions = [channel.direction for channel in described if channel and channel.direction]
    if len(directions) == len(samples) and np.linalg.svd(directions, compute_uv=False).min() > 0.3:
        return np.linalg.pinv(directions) @ samples, True
    fault = order_fault(components) if len(components) == len(samples) else "a channel has no name"
    if fault or set(components) - set("ZNE12"):
        raise UnusableError(
            f"has the components {', '.join(components)}, and nothing says which is vertical or how they point. "
            "Give --inventory with their azimuths and dips"
        )
    return to_zne(samples, components), not set(components) & set("12")
