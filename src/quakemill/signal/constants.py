"""What every conditioned record has in common."""

SAMPLING_RATE = 100
COMPONENTS = "ZNE"
VELOCITY = "m/s"
# A channel this many decades below the loudest one counts as dead, and its scale is floored there.
DEAD_DECADES = 2.0
