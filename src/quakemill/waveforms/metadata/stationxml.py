"""Mend what would make ObsPy refuse a StationXML file, or leave one of its channels out."""

import io
import math
from pathlib import Path
from typing import Any

from lxml import etree

from quakemill.tables.obspy_files import parse_xml

_NO_HEIGHT = 123456  # as ObsPy has it for formats without coordinates


def mended(path: Path) -> io.BytesIO:
    """A coordinate that is missing or impossible becomes the placeholder that ``as_place`` knows."""
    tree = parse_xml(path)
    for node in tree.iter("{*}Station", "{*}Channel"):
        latitude, longitude = _number(node, "Latitude"), _number(node, "Longitude")
        if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
            _set(node, "Latitude", 0)
            _set(node, "Longitude", 0)
        elif longitude > 180:
            _set(node, "Longitude", longitude - 360)
        if not math.isfinite(_number(node, "Elevation")):
            _set(node, "Elevation", _NO_HEIGHT)
    for channel in tree.iter("{*}Channel"):
        channel.set("locationCode", channel.get("locationCode", ""))
        if not math.isfinite(_number(channel, "Depth")):
            _set(channel, "Depth", 0)
        azimuth, dip = _number(channel, "Azimuth"), _number(channel, "Dip")
        _set(channel, "Azimuth", azimuth % 360 if -360 <= azimuth <= 720 else None)
        _set(channel, "Dip", dip if abs(dip) <= 90 else None)
    return io.BytesIO(etree.tostring(tree))


def _tag(node: Any, name: str) -> str:
    return etree.QName(etree.QName(node).namespace, name).text


def _number(node: Any, name: str) -> float:
    try:
        return float(node.findtext(_tag(node, name)))
    except (TypeError, ValueError):
        return math.nan


def _set(node: Any, name: str, value: float | None) -> None:
    for old in node.findall(_tag(node, name)):
        node.remove(old)
    if value is not None:
        etree.SubElement(node, _tag(node, name)).text = repr(value)
