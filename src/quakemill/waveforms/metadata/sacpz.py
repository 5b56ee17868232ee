"""SAC's files of poles and zeros, with the header comments that rdseed and data centres write, or without."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from obspy import UTCDateTime
from obspy.core.inventory import PolesZerosResponseStage, Response

from quakemill.data.units import physical_unit
from quakemill.errors import QuakemillError
from quakemill.tables.codes import ANY
from quakemill.waveforms.metadata.epochs import Epoch, as_direction, as_place
from quakemill.waveforms.metadata.gain import Gain, agree, read_gain, stage_shape
from quakemill.waveforms.sensor import Codes, channel_parts

_KEYWORDS = ("ZEROS", "POLES", "CONSTANT")
_MOST_ROOTS = 100
_FILE_NAMES = (
    r"SAC_PZs_(?P<network>\w*?)_(?P<station>[^_]+)_(?P<channel>[^_]{3})(_(?P<location>[^_.]{0,2}|__)(?=_|$))?",
    r"(SAC_?PZ\.|PZ\.)?(?P<network>\w{0,2})\.(?P<station>\w+)\.(?P<location>[\w-]{0,2})\.(?P<channel>\w{3})(\.|$)",
)
_NAME_DATES = r"_(\d{4})\.(\d{3})\.(\d\d)\.(\d\d)\.(\d\d)"


def is_sacpz(head: str) -> bool:
    return all(re.search(rf"(?mi)^\s*{word}\s+\d", head) for word in ("POLES", "ZEROS"))


def read_sacpz(path: Path) -> Iterator[Epoch]:
    try:
        for header, numbers in _blocks(path.read_text("latin-1").removeprefix("ï»¿")):
            yield _epoch(path, header, numbers)
    except (ValueError, KeyError, IndexError, TypeError) as error:
        raise QuakemillError(f"{path}: is not a whole file of poles and zeros ({error}). Fetch it again.") from error


def _blocks(text: str) -> Iterator[tuple[dict[str, str], dict[str, list[list[str]]]]]:
    """For each channel: its header's fields, and the lines from each keyword on."""
    header: dict[str, str] = {}
    numbers: dict[str, list[list[str]]] = {}
    for line in filter(None, map(str.strip, text.splitlines())):
        word = line.split()[0].upper()
        if len(numbers) == len(_KEYWORDS) and (line[0] == "*" or word in _KEYWORDS):
            yield header, numbers
            header, numbers = {}, {}
        if line[0] == "*":
            name, _, value = line[1:].partition(":")
            header[re.sub(r"\s*\((?!SEED).*\)", "", name).strip().upper()] = value.strip()
        elif word in _KEYWORDS:
            numbers[word] = [line.split()[1:]]
        else:
            list(numbers.values())[-1].append(line.split())
    if numbers:
        yield header, numbers


def _epoch(path: Path, header: dict[str, str], numbers: dict[str, list[list[str]]]) -> Epoch:
    codes = _codes(path, header)
    band, component = channel_parts(codes.channel)
    in_name = [
        UTCDateTime(year=year, julday=day).timestamp + 3600 * hour + 60 * minute + second
        for year, day, hour, minute, second in np.array(re.findall(_NAME_DATES, path.name), int).tolist()
        if 1 <= day <= 366
    ]
    start = UTCDateTime(header["START"]).timestamp if header.get("START", "")[:1].isdigit() else None
    end = UTCDateTime(header["END"]).timestamp if header.get("END", "")[:1].isdigit() else None
    response = _response(header, numbers)
    return Epoch(
        codes,
        start or (in_name[0] if in_name else -np.inf),
        end or (in_name[1] if len(in_name) > 1 else np.inf),
        str(path),
        _gain(header, float(numbers["CONSTANT"][0][0]), response, band),
        as_direction(component, _number(header, "AZIMUTH"), _dip(header, component)),
        _number(header, "SAMPLE RATE") or None,
        as_place(*(_number(header, name) for name in ("LATITUDE", "LONGITUDE", "ELEVATION"))),
        response=response,
    )


def _number(header: dict[str, str], name: str) -> float | None:
    match = re.match(r"[+-]?[\d.]+([eE][+-]?\d+)?", header.get(name, ""))
    return float(match[0]) if match else None


def _codes(path: Path, header: dict[str, str]) -> Codes:
    found = {name: header.get(name.upper(), "") for name in Codes._fields}
    found["channel"] = found["channel"] or header.get("COMPONENT", "")
    if not (found["station"] and found["channel"]):
        match = next(filter(None, (re.match(pattern, path.name) for pattern in _FILE_NAMES)), None)
        if match is None:
            raise QuakemillError(
                f"{path}: neither its header nor its name says which channel it is for. "
                "Name it like SAC_PZs_NET_STA_CHA_LOC or NET.STA.LOC.CHA.pz."
            )
        found = {name: ANY if match[name] is None else match[name] for name in Codes._fields}
    return Codes(**found | {"location": found["location"].strip("_?")})


def _dip(header: dict[str, str], component: str) -> float | None:
    """A plain DIP is counted from the horizontal by some programs, and from the vertical by others."""
    if "DIP (SEED)" in header:
        return _number(header, "DIP (SEED)")
    dip = _number(header, "DIP")
    if dip is None or component not in ("Z", "N", "E", "1", "2"):
        return None
    return dip if (abs(dip) == 90) == (component == "Z") else dip - 90


def _roots(lines: list[list[str]]) -> list[complex]:
    """Those that are counted and not listed lie at the origin."""
    count, listed = int(lines[0][0]), [complex(float(line[0]), float(line[1])) for line in lines[1:]]
    if not len(listed) <= count <= _MOST_ROOTS:
        raise ValueError(f"it counts {count} roots, and lists {len(listed)}")
    return listed + [0j] * (count - len(listed))


def _response(header: dict[str, str], numbers: dict[str, list[list[str]]]) -> Response:
    constant, unit = float(numbers["CONSTANT"][0][0]), header.get("INPUT UNIT") or "M"
    zeros, poles = _roots(numbers["ZEROS"]), _roots(numbers["POLES"])
    stage = PolesZerosResponseStage(1, 1, 1, unit, "COUNTS", "LAPLACE (RADIANS/SECOND)", 1, zeros, poles)
    at_1_hz = float(stage_shape(stage, 1.0))
    stage.stage_gain, stage.normalization_factor = constant * at_1_hz, 1 / at_1_hz
    return Response(response_stages=[stage])


def _gain(header: dict[str, str], constant: float, response: Response, band: str) -> Gain:
    gain = read_gain(response, band)._replace(note="")
    sensitivity, factor = _number(header, "SENSITIVITY"), _number(header, "A0")
    stated = physical_unit(header.get("SENSITIVITY", "").partition("(")[2].strip(") "))
    if not (gain.value and sensitivity and stated):
        return gain
    if stated[1] == gain.derivative and agree(gain.value, sensitivity * stated[0]):
        return gain._replace(value=sensitivity * stated[0])  # the number that StationXML would have
    if factor and not agree(constant, factor * sensitivity):
        return Gain(doubt=f"its CONSTANT is {constant:.4g}, and A0 times SENSITIVITY is {factor * sensitivity:.4g}")
    return gain
