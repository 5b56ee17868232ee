"""The codes that name a channel."""

ANY = "*"


def split_id(name: str) -> list[str]:
    """Network, station, location and channel, or as many as there are. Dots beyond three are the station's."""
    parts = name.split(".")
    return parts if len(parts) <= 4 else [parts[0], ".".join(parts[1:-2]), *parts[-2:]]
