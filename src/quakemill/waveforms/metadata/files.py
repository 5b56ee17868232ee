"""The formats of station metadata."""

import glob
import re
import warnings
from pathlib import Path

import obspy

from quakemill.errors import OtherKindError, QuakemillError
from quakemill.tables.obspy_files import detect_format
from quakemill.tables.stations import read_station_table
from quakemill.waveforms.metadata.epochs import Epoch, from_inventory, from_table
from quakemill.waveforms.metadata.sacpz import is_sacpz, read_sacpz
from quakemill.waveforms.metadata.stationxml import mended

_OBSPY_FORMATS = ("SEED", "RESP", "XSEED", "SCML", "SC3ML", "INVENTORYXML", "STATIONTXT")
FORMAT_NAMES = "StationXML, dataless SEED, RESP, SAC poles and zeros, or a table of stations"


def metadata_format(path: Path) -> str | None:
    """None for a plain table too, which can only be told by reading it."""
    with path.open("rb") as file:
        head = file.read(16_384).decode("latin-1")
    if re.search(r"<(\w+:)?FDSNStationXML", head.replace("\0", "")):
        return "STATIONXML"
    if is_sacpz(head):
        return "SACPZ"
    kind = detect_format(path, "inventory", _OBSPY_FORMATS)
    # SeisComP's XML may be a bulletin.
    return None if kind in ("SCML", "SC3ML") and "<Inventory" not in head and "EventParameters" in head else kind


def read_epochs(path: Path) -> list[Epoch]:
    kind = metadata_format(path)
    if kind is None:
        try:
            return list(from_table(read_station_table(path), str(path)))
        except OtherKindError as error:
            cause = str(error).removeprefix(f"{path}: ").partition(". ")[0]
            raise OtherKindError(
                f"{path}: is not an inventory, and as a table it {cause}. Give {FORMAT_NAMES}."
            ) from None
    epochs = list(read_sacpz(path) if kind == "SACPZ" else from_inventory(_inventory(path, kind), str(path)))
    if not epochs:
        raise QuakemillError(f"{path}: is not an inventory with stations. Ask for it at level channel or response.")
    return epochs


def _inventory(path: Path, kind: str) -> obspy.Inventory:
    try:
        with warnings.catch_warnings(action="ignore"):
            source = mended(path) if kind == "STATIONXML" else glob.escape(str(path))
            return obspy.read_inventory(source, kind, check_compression=False)
    except Exception as error:  # each reader fails in its own way
        cause = " ".join(str(error).split())[:160]
        raise QuakemillError(f"{path}: is not an inventory that can be read ({cause}). Fetch it again.") from error
