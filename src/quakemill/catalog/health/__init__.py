"""Signs that a station is broken. Each module looks for one kind of fault."""

from typing import NamedTuple

import numpy as np

CLOCK, COORDINATES, GAIN = "clock", "coordinates", "gain"
REVERSED, DEAD, OUTAGE = "reversed_polarity", "dead_channel", "outage"
# The column of health.csv that has the figure behind each flag.
FIGURES = {
    CLOCK: "clock_offset_s",
    GAIN: "gain_factor",
    COORDINATES: "misplaced_km",
    REVERSED: "reversed_share",
    DEAD: "dead_hours",
    OUTAGE: "outage_hours",
}


class Fault(NamedTuple):
    site: str
    flag: str
    figure: float = np.nan
    sensor: str = ""  # if the site's other sensors are sound


def sites_with(faults: list[Fault], *flags: str) -> set[str]:
    return {fault.site for fault in faults if fault.flag in flags}


def on_picks(flag: str) -> str:
    """Return the flag that a faulty station's picks and amplitudes get."""
    return f"station_{flag}"


def describe(station: str, flag: str, figure: float) -> str:
    """Return a sentence on a fault, and on what was done about it."""
    side = "late" if figure > 0 else "early"
    sentences = {
        CLOCK: f"its clock is {abs(figure):.2f} s {side}, so it is left out of locations",
        GAIN: f"its gain is off by a factor of {figure:.3g}, so it is left out of magnitudes",
        COORDINATES: f"its coordinates are wrong, by some {figure:,.0f} km or more, so it is left out",
        REVERSED: "its polarity is reversed, so its first motions are left out",
        DEAD: "has a dead channel" + f" for {figure:,.2f} hours" * bool(figure),
        OUTAGE: f"has an outage of {figure:,.2f} hours",
    }
    return f"{station}: {sentences[flag]}"
