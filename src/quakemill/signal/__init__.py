"""Arrays in, arrays out: the one path from ground motion to a network's input."""
