"""What every conditioned record has in common."""

SAMPLING_RATE = 100
COMPONENTS = "ZNE"
VELOCITY = "m/s"
USUAL_WINDOW = 30 * SAMPLING_RATE
SHORTEST_WINDOW, LONGEST_WINDOW = 10 * SAMPLING_RATE, 120 * SAMPLING_RATE
P_EARLIEST = SAMPLING_RATE  # the sample from which P may lie in a window that is scored
# A channel this many decades below the loudest one counts as dead, and its scale is floored there.
DEAD_DECADES = 2.0


def p_latest(samples: int) -> int:
    """Return the sample up to which P may lie in a window of this length: that at 10 s, or its first third."""
    return min(samples, USUAL_WINDOW) // 3
