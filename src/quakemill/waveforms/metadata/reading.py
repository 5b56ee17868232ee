"""What is believed of a channel at one time, out of all the epochs that cover it."""

from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quakemill.waveforms.metadata.epochs import SAME_PLACE_KM, Direction, Epoch, Place, apart_km
from quakemill.waveforms.metadata.gain import Gain

_SAME_GAIN = 1.05  # formats round differently, and one derived from poles is a little off the stated one
_SAME_DIRECTION = np.cos(np.radians(5))


class Reading(NamedTuple):
    gain: Gain = Gain()
    direction: Direction | None = None
    direction_doubt: str = ""
    other_rate: float | None = None  # the inventory's, where it is not the data's
    response: Any = None

    def is_like(self, other: "Reading") -> bool:
        """Whether data is processed the same way under both."""
        gains = self.gain.value or 0, other.gain.value or 0
        same_gain = np.isclose(*gains, rtol=1e-6, atol=0) and self.gain.derivative == other.gain.derivative
        return bool(same_gain) and (self.direction, self.other_rate) == (other.direction, other.other_rate)


def reading_of(epochs: list[Epoch], rate: float) -> Reading:
    """The order of ``epochs`` has no effect. Each may supply what the others lack."""
    fitting = [epoch for epoch in epochs if epoch.rate is None or abs(epoch.rate / rate - 1) < 0.02]
    others = [epoch for epoch in epochs if epoch.rate is not None and abs(epoch.rate / rate - 1) >= 0.02]
    if others and not any(epoch.gain.value or epoch.gain.doubt for epoch in fitting):
        return Reading(_gain(epochs), *_direction(epochs), max(epoch.rate or 0 for epoch in others), _response(epochs))
    gain = _gain(fitting)
    if others and gain.value and not _gain(epochs).value:
        gain = gain._replace(note=f"two epochs overlap, and the one for the data's {rate:g} Hz is used")
    return Reading(gain, *_direction(fitting), response=_response(fitting))


def _response(epochs: list[Epoch]) -> Any:
    """The fullest."""
    stated = [epoch for epoch in epochs if epoch.response is not None and epoch.gain.value]
    fullest = max(stated, key=lambda e: (len(e.response.response_stages), e.start, e.source), default=None)
    return fullest.response if fullest else None


def _sources(*epochs: Epoch) -> str:
    return " and ".join(sorted({Path(epoch.source).name for epoch in epochs}))


def _gain(epochs: list[Epoch]) -> Gain:
    if doubts := sorted(f"{epoch.gain.doubt} ({_sources(epoch)})" for epoch in epochs if epoch.gain.doubt):
        return Gain(doubt=doubts[0])
    stated = sorted((epoch for epoch in epochs if epoch.gain.value), key=lambda epoch: epoch.gain)
    for one, other in combinations(stated, 2):
        first, second = one.gain.value or 0, other.gain.value or 0
        if one.gain.derivative != other.gain.derivative or not 1 / _SAME_GAIN < first / second < _SAME_GAIN:
            return Gain(
                doubt=f"two epochs overlap, with gains of {first:.4g} and {second:.4g} ({_sources(one, other)})"
            )
    return min((epoch.gain for epoch in stated), key=lambda gain: bool(gain.note), default=Gain())


def _direction(epochs: list[Epoch]) -> tuple[Direction | None, str]:
    stated = sorted({epoch.direction for epoch in epochs if epoch.direction})
    if any(np.dot(one, other) < _SAME_DIRECTION for one, other in combinations(stated, 2)):
        return None, f"two epochs overlap, with different directions ({_sources(*epochs)})"
    return stated[0] if stated else None, ""


def place_of(epochs: list[Epoch]) -> tuple[Place | None, str]:
    """The place, and what is doubtful about it."""
    doubts = sorted(f"{epoch.place_doubt} ({_sources(epoch)})" for epoch in epochs if epoch.place_doubt)
    if any(epoch.place_doubt and epoch.place is None for epoch in epochs):
        return None, doubts[0]
    places = sorted({epoch.place for epoch in epochs if epoch.place}, key=lambda place: (np.isnan(place[2]), place))
    apart = max((apart_km(*pair) for pair in combinations(places, 2)), default=0)
    if apart > SAME_PLACE_KM:
        return None, f"it has places {apart:,.1f} km apart ({_sources(*epochs)})"
    heights = [place[2] for place in places if np.isfinite(place[2])]
    if heights and np.ptp(heights) > 1000 * SAME_PLACE_KM:
        return (*places[0][:2], np.nan), f"it has elevations of {min(heights):g} and {max(heights):g} m"
    return places[0] if places else None, doubts[0] if doubts else ""
