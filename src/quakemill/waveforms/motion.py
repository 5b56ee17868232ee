"""From one sensor's traces to ground motion: Z, N and E at 100 Hz, and all that is doubtful about it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from obspy import Trace
from scipy import ndimage

from quakemill.data.units import COUNTS
from quakemill.signal.conditioning import LOWEST_RATE, condition, dead_channels, detrend, to_zne
from quakemill.signal.constants import SAMPLING_RATE, VELOCITY
from quakemill.waveforms.calibration import Scale, remarks_on, scale_of
from quakemill.waveforms.grid import bridge_gaps, lay_out
from quakemill.waveforms.orientation import NotOrientableError, Orientation, orientation
from quakemill.waveforms.quality import has_spike, is_clipped, is_implausible
from quakemill.waveforms.sensor import Sensor, identify
from quakemill.waveforms.stations import Stations

_UNLIKE_GAINS = 4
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
    orientation: Orientation
    components: list[str]  # of the recorded channels
    derivative: int  # of velocity, that they measure
    raw: np.ndarray  # (recorded channels, time at the sensor's rate), with NaN in gaps
    gains: np.ndarray
    rate: float  # of `raw`
    disputed_s: float
    time_scale: float = 1.0  # `samples` come this many times faster than 100 Hz
    metadata_flags: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)  # on the metadata, each with its channels' names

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
        return round((time - self.start) * SAMPLING_RATE * self.time_scale)

    def time(self, index: Any) -> Any:
        return self.start + index / (SAMPLING_RATE * self.time_scale)

    def flags(self, first: int, last: int) -> list[str]:
        """What is wrong with the samples from ``first`` to ``last``."""
        first, ratio = max(first, 0), self.rate / self.time_scale / SAMPLING_RATE
        present, raw = self.present[:, first:last], self.raw[:, int(first * ratio) : int(np.ceil(last * ratio))]
        recorded = present.any(-1)
        # On the recorded channels: rotation would spread a live one over a dead one.
        known = np.isfinite(raw)  # a trend does not change the spread of the differences, but for the step at a gap
        levels = np.diff((raw if known.all() else detrend(raw, known)) / self.gains[:, None])[recorded]
        faults = {
            "missing_component": recorded.sum() < 3,
            "dead_component": bool(levels.size) and dead_channels(levels).any(),
            "gap": not present[recorded].all(),
            "clipped": any(is_clipped(channel) for channel in raw),
            "spike": any(has_spike(channel) for channel in raw),
            "implausible_amplitude": self.unit == VELOCITY and is_implausible(self.samples[:, first:last]),
            "unoriented": not self.orientation.certain,
        }
        return [name for name, found in faults.items() if found] + sorted(self.metadata_flags)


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
    time_scale: float = 1.0,
) -> Motion | None:
    """None if there is no sample between ``start`` and ``end``.

    ``stated_unit`` is the user's word for what the samples are in. With ``keep_counts`` no gain is removed.
    """
    sensor = identify(traces[0].stats)[0]
    if sensor.rate < (lowest := LOWEST_RATE * time_scale):
        raise UnusableError(f"is sampled at {sensor.rate:g} Hz. Give channels of {lowest:g} Hz or more")
    first, rate, channels, disputed_s = lay_out(traces, start, end)
    channels = {name: channels[name] for name in sorted(channels) if np.isfinite(channels[name]).sum() > 1}
    if not channels and disputed_s:
        raise UnusableError(DISPUTED)
    if not channels:
        return None
    raw = np.stack(list(channels.values()))
    middle = first + raw.shape[-1] / rate / 2
    stats = {identify(trace.stats)[1]: trace.stats for trace in traces}
    scales = _believable([scale_of(stats[c], stations, middle, stated_unit, keep_counts) for c in channels], raw)
    calibrated = all(scale.gain is not None for scale in scales)
    gains = np.array([scale.gain if calibrated else 1.0 for scale in scales])
    derivative = scales[0].derivative
    if {scale.derivative for scale in scales} != {derivative} or abs(derivative) > 1:
        raise UnusableError("has channels that are not all displacement, velocity or acceleration. Give the raw data")
    try:
        turn = orientation(list(channels), [stations.channel(sensor, component, middle) for component in channels])
    except NotOrientableError as error:
        raise UnusableError(str(error)) from None

    present = known = np.isfinite(raw)
    recorded = (raw if known.all() else np.stack([bridge_gaps(channel) for channel in raw])) / gains[:, None]
    zne = to_zne(recorded, turn.names) if turn.matrix is None else turn.matrix @ recorded
    samples = condition(zne, rate / time_scale, derivative=derivative)
    if rate / time_scale != SAMPLING_RATE:
        position = np.minimum(np.arange(samples.shape[-1]) * rate / time_scale / SAMPLING_RATE, raw.shape[-1] - 1)
        present = known[:, np.floor(position).astype(int)] & known[:, np.ceil(position).astype(int)]
    unit = VELOCITY if calibrated else COUNTS
    motion = Motion(
        sensor,
        first,
        samples,
        present,
        unit,
        turn,
        list(channels),
        derivative,
        raw,
        gains,
        rate,
        disputed_s,
        time_scale,
    )
    motion.metadata_flags = {scale.flag for scale in scales if scale.flag}
    motion.remarks = remarks_on(sensor, dict(zip(channels, scales, strict=True)), turn.remark)
    return motion


def _believable(scales: list[Scale], raw: np.ndarray) -> list[Scale]:
    """One sensor's channels measure the same thing, and their gains bring their levels together, not apart."""
    derivative = next((scale.derivative for scale in scales if scale.gain), scales[0].derivative)
    if any(scale.gain is None for scale in scales):
        return [scale._replace(derivative=derivative) if scale.gain is None else scale for scale in scales]
    gains = np.abs([scale.gain or 1 for scale in scales])
    if gains.max() < _UNLIKE_GAINS * gains.min():
        return scales
    levels = np.nan_to_num(np.nanmedian(np.abs(np.diff(raw)), axis=-1))
    if not levels.all() or np.ptp(np.log(levels / gains)) < np.ptp(np.log(levels)) + np.log(2):
        return scales
    remark = f"their gains differ {gains.max() / gains.min():.3g}-fold, and their counts do not. Correct the inventory"
    return [Scale(None, scale.derivative, "doubtful_gain", remark) for scale in scales]
