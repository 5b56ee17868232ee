"""Where an analyst would pick: at the first swing that can be seen, which may be later than the wave's arrival.

A network that is taught the true arrival learns to guess how much is hidden, and so picks early on recorded data.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from quakemill.signal.constants import SAMPLING_RATE

_VIEWS = [signal.butter(2, band, "bandpass", fs=SAMPLING_RATE, output="sos") for band in ((1, 30), (1, 6), (7, 30))]
_STANDS_OUT = 2.6  # times the background's root mean square
_SETTLING, _SEARCH = 2 * SAMPLING_RATE, SAMPLING_RATE


class Habit(NamedTuple):
    share: float  # that a swing must reach of the highest in the first second, which fills the analyst's screen
    lead: int  # samples: filters delay a swing, and an analyst marks the last quiet sample before it
    tries_every_view: bool  # or stops at the first in which the wave shows


# P is picked at its faintest trace. In P's coda a faint swing may be anything, so S is picked at a clear one.
FOR_P, FOR_S = Habit(0.05, 4, True), Habit(0.3, 6, False)


def visible_onset(wave: np.ndarray, recorded: np.ndarray, arrival: int, quiet: int, habit: Habit = FOR_P) -> int:
    """The sample at which ``wave`` starts to show in ``recorded``, against the ``quiet`` samples before it arrives.

    Both are (channels, samples). A wave that does not show within a second is picked at its arrival.
    """
    first, onsets = arrival - quiet - _SETTLING, []
    if arrival + _SEARCH > wave.shape[-1]:
        return arrival
    both = np.stack([wave, recorded])[..., first : arrival + _SEARCH]
    for view in _VIEWS:
        own, whole = signal.sosfilt(view, both - both[..., :1])[..., _SETTLING:]
        height = np.abs(own[:, quiet:]) / (whole[:, :quiet].std(-1, keepdims=True) + 1e-30)
        if len(shown := np.flatnonzero(height.max(0) > max(_STANDS_OUT, habit.share * height.max()))):
            swing = height[height[:, shown[0]].argmax(), : shown[0] + 1]
            onsets.append(np.flatnonzero(np.diff(swing, prepend=np.inf) <= 0)[-1])  # where that swing began
            if not habit.tries_every_view:
                break
    return arrival + int(min(onsets, default=0)) - habit.lead
