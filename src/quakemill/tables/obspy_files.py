"""Open files for ObsPy's readers without letting it guess, which would also try to unpickle them."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lxml import etree
from obspy.core.util.base import ENTRY_POINTS
from obspy.core.util.misc import buffered_load_entry_point


def detect_format(path: Path, group: str, kinds: Iterable[str]) -> str | None:
    """The first of these formats that the file has. ``group`` is waveform, inventory or event."""
    with warnings.catch_warnings(action="ignore"):
        for kind in (kind for kind in kinds if kind in ENTRY_POINTS[group]):
            try:
                if buffered_load_entry_point("obspy", f"obspy.plugin.{group}.{kind}", "isFormat")(str(path)):
                    return kind
            except Exception:  # a sniffer may raise anything on another format's bytes
                continue
    return None


def parse_xml(path: Path) -> Any:
    with path.open("rb") as file:
        return etree.parse(file, etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True))
