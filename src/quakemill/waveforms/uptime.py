"""When each sensor recorded, and for how long one of its channels was dead."""

from collections import Counter, defaultdict

import numpy as np

from quakemill.signal.constants import SAMPLING_RATE
from quakemill.waveforms.motion import Motion

Periods = list[tuple[float, float]]  # in seconds since 1970
_PROBE_SAMPLES, _PROBE_EVERY = 20 * SAMPLING_RATE, 600 * SAMPLING_RATE


def merged(periods: Periods, within_s: float = 1.0) -> Periods:
    joined: Periods = []
    for start, end in sorted(periods):
        if joined and start <= joined[-1][1] + within_s:
            start, before = joined.pop()
            end = max(end, before)
        joined.append((start, end))
    return joined


class Uptime:
    def __init__(self) -> None:
        self.recorded: dict[str, Periods] = defaultdict(list)
        self.dead_s: Counter[str] = Counter()

    def add(self, motion: Motion, span: slice, counted: slice, channels: int) -> None:
        """Note the ``span`` of a sensor that has so many ``channels``. Only a dead one within ``counted`` counts."""
        name = motion.sensor.name
        edges = span.start + np.flatnonzero(np.diff(motion.has_data[span], prepend=False, append=False))
        periods = [(start, end) for start, end in motion.time(edges).round(2).reshape(-1, 2).tolist()]
        self.recorded[name] = merged(self.recorded[name] + periods)
        for first in range(counted.start, min(counted.stop, len(motion.has_data)), _PROBE_EVERY):
            samples = np.flatnonzero(motion.has_data[first : min(first + _PROBE_EVERY, counted.stop)])
            if len(samples) >= _PROBE_SAMPLES:
                probe = slice(at := first + samples[(len(samples) - _PROBE_SAMPLES) // 2], at + _PROBE_SAMPLES)
                is_lacking = motion.present[:, probe].any(1).sum() < min(channels, 3)
                if is_lacking or "dead_component" in motion.flags(probe.start, probe.stop):
                    self.dead_s[name] += round(len(samples) / SAMPLING_RATE / motion.time_scale)
