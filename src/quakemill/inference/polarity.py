"""The first motion of each P pick."""

from typing import Any

import numpy as np

from quakemill.inference.doubts import p_at
from quakemill.inference.scan import windows_at
from quakemill.models.network import Network
from quakemill.signal.polarity import name_of
from quakemill.waveforms.motion import Motion

POLARITY_TYPES = {"polarity": "str", "up_probability": float}
_BATCH = 32


def add_polarities(model: Network, motion: Motion, picks: list[dict[str, Any]]) -> None:
    lead = p_at(model.card.window.samples)
    for batch in (picks[i : i + _BATCH] for i in range(0, len(picks), _BATCH)):
        samples = np.array([motion.index(pick["time"]) for pick in batch])
        up = model.up_probability(windows_at(model, motion, samples - lead), np.full(len(batch), lead))
        # The first sample after a gap is a step, and no first motion.
        for pick, probability in zip(batch, np.where(motion.pickable[samples], up, 0.5).tolist(), strict=True):
            pick |= {"polarity": name_of(probability), "up_probability": probability}
