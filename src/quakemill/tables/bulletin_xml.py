"""A bulletin's events as QuakeML, with all that they say: for a catalogue that has to keep them."""

import glob
import io
import re
import warnings
from itertools import count
from pathlib import Path

import obspy
import pandas as pd
from lxml import etree
from obspy.core.event.header import EventType

from quakemill.tables.bulletins import without_types
from quakemill.tables.obspy_files import parse_xml

BED = "http://quakeml.org/xmlns/bed/1.2"
_EVENTS = f"{{{BED}}}eventParameters/{{{BED}}}event"
_MADE_UP_ID = re.compile(rb"smi:local/[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def events_as_xml(path: Path, kind: str, events: pd.DataFrame) -> dict[str, bytes]:
    """Return each event's element by its name. ``events`` is the table that `read_bulletin` made of the same file."""
    elements = parse_xml(path).findall(_EVENTS) if kind == "QUAKEML" else []
    if len(elements) == len(events):
        return {name: etree.tostring(one, with_tail=False) for name, one in zip(events["event"], elements, strict=True)}
    with warnings.catch_warnings(action="ignore"):  # they were shown when the table was made
        source = without_types(path)[0] if kind in ("QUAKEML", "SCML", "SC3ML") else glob.escape(str(path))
        catalog = obspy.read_events(source, kind, check_compression=False)
        for event, stated in zip(catalog, events["type"], strict=True):
            event.event_type = EventType(stated) or event.event_type
        catalog.write(text := io.BytesIO(), "QUAKEML")
    elements = etree.fromstring(text.getvalue()).findall(_EVENTS)
    return {
        name: _with_steady_ids(etree.tostring(one, with_tail=False), name)
        for name, one in zip(events["event"], elements, strict=True)
    }


def _with_steady_ids(element: bytes, name: str) -> bytes:
    """ObsPy makes up a random id where a format has none, and each run has to write the same."""
    prefix = b"smi:local/" + re.sub(r"[^\w.-]", "_", name, flags=re.ASCII).encode()
    steady = {
        old: prefix + b"/%d" % number * bool(number)
        for old, number in zip(dict.fromkeys(_MADE_UP_ID.findall(element)), count())
    }
    return _MADE_UP_ID.sub(lambda found: steady[found[0]], element)
