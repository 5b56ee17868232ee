"""From one sensor's traces to ground motion: Z, N and E at 100 Hz, and all that is doubtful about it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from obspy import Trace
from scipy import ndimage

from quakemill.data.units import COUNTS, physical_unit
from quakemill.signal.conditioning import LOWEST_RATE, condition, dead_channels, detrend, order_fault, to_zne
from quakemill.signal.constants import SAMPLING_RATE, VELOCITY
from quakemill.waveforms.grid import bridge_gaps, lay_out
from quakemill.waveforms.quality import has_spike, is_clipped, is_implausible
from quakemill.waveforms.sensor import Sensor, identify
from quakemill.waveforms.stations import Channel, Stations, sensitivity

_OUTPUTS = {"disp": -1, "vel": 0, "acc": 1}
DISPUTED = "has overlapping traces that disagree, which count as a gap. Keep one version, and name each channel"
IMPLAUSIBLE = (
    "has amplitudes that no ground has. If the gain is already removed, give --unit; if it is not, leave --unit out"
)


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
    rate: float  # of `raw`
    disputed_s: float

    @cached_property
    def has_data(self) -> np.ndarray:
        """(time,): whether any channel has a sample."""
        return np.asarray(self.present.any(0))

    @cached_property
    def is_whole(self) -> bool:
        return bool(self.has_data.all())

    @cached_property
    def pickable(self) -> np.ndarray:
        """The samples that are at least 0.5 s from the start or end of any channel's data."""
        edges = np.asarray(np.diff(self.present, prepend=False, append=False).any(0))
        usable = self.has_data & ~_near(edges, SAMPLING_RATE // 2)[:-1]
        # Where every channel is flat there is nothing to pick, and z-scoring would only blow up rounding errors.
        moving = np.zeros(len(usable), bool)
        for channel in self.samples:
            moving |= np.abs(np.diff(channel, 2, prepend=0, append=0)) > 1e-12 * self.peak
            if moving.all():
                return usable
        return usable & _near(moving, 2 * SAMPLING_RATE)

    @cached_property
    def peak(self) -> float:
        return float(max(self.samples.max(), -self.samples.min()))

    def index(self, time: float) -> int:
        return round((time - self.start) * SAMPLING_RATE)

    def time(self, index: Any) -> Any:
        return self.start + index / SAMPLING_RATE

    def flags(self, first: int, last: int) -> list[str]:
        """What is wrong with the samples from ``first`` to ``last``."""
        first, ratio = max(first, 0), self.rate / SAMPLING_RATE
        present, raw = self.present[:, first:last], self.raw[:, int(first * ratio) : int(np.ceil(last * ratio))]
        recorded = present.any(-1)
        # On the recorded channels: rotation would spread a live one over a dead one.
        levels = np.diff(detrend(raw, np.isfinite(raw)) / self.gains[:, None])[recorded]
        faults = {
            "missing_component": recorded.sum() < 3,
            "dead_component": bool(levels.size) and dead_channels(levels).any(),
            "gap": not present[recorded].all(),
            "clipped": any(is_clipped(channel) for channel in raw),
            "spike": any(has_spike(channel) for channel in raw),
            "implausible_amplitude": self.unit == VELOCITY and is_implausible(self.samples[:, first:last]),
            "unoriented": not self.oriented,
        }
        return [name for name, found in faults.items() if found]


def _near(marked: np.ndarray, reach: int) -> np.ndarray:
    places = np.flatnonzero(marked)
    if len(places) * reach > len(marked):
        return ndimage.maximum_filter1d(marked, 2 * reach + 1)
    near = np.zeros(len(marked), bool)
    near[np.clip(places[:, None] + np.arange(-reach, reach + 1), 0, len(marked) - 1)] = True
    return near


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
    first, rate, channels, disputed_s = lay_out(traces, start, end)
    channels = {name: channels[name] for name in sorted(channels) if np.isfinite(channels[name]).sum() > 1}
    if not channels and disputed_s:
        raise UnusableError(DISPUTED)
    if not channels:
        return None
    raw = np.stack(list(channels.values()))
    middle = first + raw.shape[-1] / rate / 2
    described = [stations.channel(sensor, component, middle) for component in channels]
    stats = {identify(trace.stats)[1]: trace.stats for trace in traces}
    scales = [_scale(stats[c], known, stated_unit, keep_counts) for c, known in zip(channels, described, strict=True)]
    calibrated = all(gain is not None for gain, _ in scales)
    gains = np.array([gain if calibrated else 1.0 for gain, _ in scales])
    derivative = scales[0][1]
    if {order for _, order in scales} != {derivative} or abs(derivative) > 1:
        raise UnusableError("has channels that are not all displacement, velocity or acceleration. Give the raw data")

    zne, oriented = _orient(np.stack([bridge_gaps(c) for c in raw]) / gains[:, None], "".join(channels), described)
    samples = condition(zne, rate, derivative=derivative)
    present = known = np.isfinite(raw)
    if rate != SAMPLING_RATE:
        position = np.minimum(np.arange(samples.shape[-1]) * rate / SAMPLING_RATE, raw.shape[-1] - 1)
        present = known[:, np.floor(position).astype(int)] & known[:, np.ceil(position).astype(int)]
    return Motion(
        sensor, first, samples, present, VELOCITY if calibrated else COUNTS, oriented, raw, gains, rate, disputed_s
    )


def _scale(stats: Any, channel: Channel | None, stated_unit: str | None, keep_counts: bool) -> tuple[Any, int]:
    """The gain to divide by (None if unknown), and which derivative of velocity the samples are."""
    if stated := physical_unit(stated_unit or ""):
        return stated
    gain, derivative = (channel.gain, channel.derivative) if channel else sensitivity(stats.get("response"))
    gain = 1 / stats.calib if "knet" in stats else None if keep_counts else gain
    derivative = int(identify(stats)[0].is_accelerometer) if derivative is None else derivative
    # ObsPy notes what was done to a trace, so a gain that it has removed is not removed twice.
    history = " ".join(stats.get("processing", ())).lower()
    if "remove_response(" in history or "remove_sensitivity(" in history:
        gain = 1.0
        derivative = next((order for name, order in _OUTPUTS.items() if f"output='{name}'" in history), derivative)
    return gain, derivative + history.count("differentiate(") - history.count("integrate(")


def _orient(samples: np.ndarray, components: str, described: list[Channel | None]) -> tuple[np.ndarray, bool]:
    if len(components) != len(samples):
        raise UnusableError("has a channel without a name. Name each like HHZ, HHN and HHE")
    if len(samples) > 3:
        raise UnusableError(f"has the components {', '.join(components)}. Keep one set of three")
    directions = [channel.direction for channel in described if channel and channel.direction]
    complete = len(directions) == len(samples)
    # An inventory in which Z lies flat, or N or E stands upright, was filled in with defaults.
    believable = all(
        c not in "ZNE" or (abs(up) > 0.7) == (c == "Z") for c, (up, _, _) in zip(components, directions, strict=False)
    )
    if complete and believable and np.linalg.svd(directions, compute_uv=False).min() > 0.3:
        return np.linalg.pinv(directions) @ samples, True
    if order_fault(components) or set(components) - set("ZNE12"):
        raise UnusableError(
            f"has the components {', '.join(components)}, and nothing says which is vertical or how they point. "
            "Give an --inventory that has their azimuths and dips at that time"
        )
    return to_zne(samples, components), not complete and not set(components) & set("12")
