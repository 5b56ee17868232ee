"""The direction of P's first motion on the vertical, in QuakeML's words."""

UP, DOWN, UNDECIDABLE = "positive", "negative", "undecidable"
SURE = 0.85  # the probability from which a direction is named
# As data sets write it, in lower case. C is compression, and R rarefaction.
SIGNS = dict.fromkeys([UP, "up", "u", "c", "+", "1", "+1", "1.0"], 1.0)
SIGNS |= dict.fromkeys([DOWN, "down", "d", "r", "-", "-1", "-1.0"], -1.0)
NO_SIGN = {"", UNDECIDABLE, "undecided", "unknown", "n", "x", "?", ".", "0", "0.0"}


def name_of(up_probability: float) -> str:
    return UP if up_probability >= SURE else DOWN if up_probability <= 1 - SURE else UNDECIDABLE


def polarity_of(pick: object) -> str | None:
    """Return the polarity of a row in a table of picks. An S has none, nor has any pick of a model that gives none."""
    polarity = getattr(pick, "polarity", None)
    return polarity if isinstance(polarity, str) and polarity else None
