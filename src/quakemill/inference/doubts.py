"""The flags that put a station's magnitude in doubt. Free of torch, which a catalogue's tables do not need."""

from quakemill.signal.constants import p_latest

MAY_BE_FAR = "may_be_out_of_range"
# The intervals were calibrated on windows without these faults, so they would promise too much.
DOUBTS = {
    "missing_component", "dead_component", "gap", "clipped", "spike", "short", "other_event", "other_rate", MAY_BE_FAR,
}  # fmt: skip
# These magnitudes can be units too low, and never count for an event.
BEYOND = {"s_beyond_window", "distance_out_of_range"}


def p_at(samples: int) -> int:
    """Return the sample at which P is placed in a window that gives a magnitude. From 30 s on, that is at 5 s."""
    return p_latest(samples) // 2
