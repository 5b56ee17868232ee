"""A channel's gain, from an ObsPy response that may contradict itself."""

import re
from typing import Any, NamedTuple

import numpy as np

from quakemill.data.units import physical_unit

TOLERANCE = 1.25  # a tenth of a magnitude unit
MOTIONS = {-1: "displacement", 0: "velocity", 1: "acceleration"}
_FREQUENCIES = np.geomspace(0.1, 100, 61)
_LEAST_VELOCITY_GAIN = 1e7  # accelerometers have 1e3 to 1e7 counts for each m/s², seismometers more for each m/s


class Gain(NamedTuple):
    value: float | None = None  # counts for each SI unit, where the response is flat
    derivative: int | None = None  # of velocity: 1 for an accelerometer
    note: str = ""  # what was derived or corrected
    doubt: str = ""  # why there is no value


def agree(one: float | None, other: float | None) -> bool:
    return bool(one and other and 1 / TOLERANCE < abs(one / other) < TOLERANCE)


def read_gain(response: Any, band: str) -> Gain:
    """``band`` is the band and instrument code, which is one more witness to what the sensor measures."""
    overall = getattr(response, "instrument_sensitivity", None)
    stages = sorted(getattr(response, "response_stages", None) or (), key=lambda s: s.stage_sequence_number or 0)
    if overall is None and not stages:
        return Gain()
    spellings = [part.input_units or "" for part in ([overall] if overall else []) + stages[:1]]
    units = {unit for spelling in spellings if (unit := physical_unit(spelling))}
    if len(units) > 1:
        return Gain(doubt=f"its sensitivity is for {spellings[0]}, and its first stage for {spellings[1]}")
    if not units:
        return Gain(doubt=f"its response starts from '{spellings[0]}', which is not a unit of ground motion")
    per_si, derivative = units.pop()
    sensor = _Sensor(stages, derivative)
    gain = _level(overall, stages, sensor)
    if gain.value is None:
        return gain
    gain = gain._replace(value=gain.value * per_si, derivative=derivative + sensor.slope)
    return checked_against_code(gain, band, sensor.has_shape)


def passband_slope(response: Any) -> int | None:
    """The power of frequency that its poles and zeros follow in the passband. None if it has none that tell."""
    stages = sorted(response.response_stages, key=lambda stage: stage.stage_sequence_number or 0)
    parts = (stages[0], response.instrument_sensitivity)
    unit = next(filter(None, (physical_unit(part.input_units or "") for part in parts if part)), None)
    sensor = _Sensor(stages, unit[1]) if unit else None
    return sensor.slope if sensor and sensor.has_shape else None


def checked_against_code(gain: Gain, band: str, has_shape: bool = False) -> Gain:
    expected = {"H": 0, "P": 0, "N": 1}.get(band[1:])  # L and G are used for both kinds
    if expected in (None, gain.derivative) or gain.value is None or gain.derivative is None:
        return gain
    conflict = f"its code says {MOTIONS[expected or 0]}, and its response {MOTIONS[gain.derivative]}"
    if (gain.derivative == 1 and abs(gain.value) < _LEAST_VELOCITY_GAIN) or (gain.derivative == -1 and has_shape):
        return gain._replace(note=f"{conflict}, which its gain or its poles bear out")
    return Gain(doubt=conflict)


class _Sensor:
    """The analogue stages' poles and zeros. ``slope`` is the power of frequency that they follow in the passband."""

    def __init__(self, stages: list[Any], derivative: int) -> None:
        self.stages = [s for s in stages if str(getattr(s, "pz_transfer_function_type", "")).startswith("LAPLACE")]
        self.has_shape = any(stage.poles or stage.zeros for stage in self.stages)
        with np.errstate(all="ignore"):
            shape = self.at(_FREQUENCIES)
            slopes = np.gradient(np.log(shape), np.log(_FREQUENCIES))
        flat = {motion - derivative: np.abs(slopes - (motion - derivative)) < 0.15 for motion in MOTIONS}
        self.slope = max(flat, key=lambda slope: (flat[slope].sum(), slope == 0))
        if not flat[self.slope].any():  # nothing to learn from them
            self.stages, self.has_shape, self.slope, self.plateau = [], False, 0, 1.0
        else:
            self.plateau = float(np.median((shape / (2 * np.pi * _FREQUENCIES) ** self.slope)[flat[self.slope]]))

    def at(self, frequency: Any) -> Any:
        shape = np.ones_like(frequency, dtype=float)
        for stage in self.stages:
            shape = shape * stage_shape(stage, frequency)
        return shape

    def from_frequency(self, value: float, frequency: float | None) -> float | None:
        """The passband's gain, given that at one frequency."""
        with np.errstate(all="ignore"):
            there = float(self.at(float(frequency or 0)))
        return value * self.plateau / there if 0 < there < np.inf else None

    def normalised(self, value: float) -> float:
        """The passband's gain, if the normalisation factors are right."""
        return value * self.plateau * float(np.prod([stage.normalization_factor or 1 for stage in self.stages]))

    def from_stages(self, product: float) -> float | None:
        """The passband's gain, if each stage's gain holds at its own frequency."""
        with np.errstate(all="ignore"):
            there = np.prod([stage_shape(stage, float(stage.stage_gain_frequency or 0)) for stage in self.stages])
        return product * self.plateau / float(there) if 0 < there < np.inf else None


def stage_shape(stage: Any, frequency: Any) -> Any:
    s = 1j * np.asarray(frequency) * (1 if "HERTZ" in stage.pz_transfer_function_type else 2 * np.pi)
    zeros, poles = (np.array(roots, complex) for roots in (stage.zeros, stage.poles))
    return np.abs(np.prod(s[..., None] - zeros, -1) / np.prod(s[..., None] - poles, -1))


def _is_volts(unit: str | None) -> bool:
    return bool(re.fullmatch(r"[mu]?v|volts?", (unit or "").strip().lower()))


def _level(overall: Any, stages: list[Any], sensor: _Sensor) -> Gain:
    """In the file's own unit."""
    stated = overall.value if overall and overall.value and np.isfinite(overall.value) else None
    gains = [stage.stage_gain for stage in stages]
    last_unit = next((stage.output_units for stage in stages[::-1] if stage.output_units), None)
    product = float(np.prod(gains)) if gains and all(gains) and not _is_volts(last_unit) else None
    if stated and product == 1:  # the stages' gains were left at their default
        product = None
    if stated is None or (stated == 1 and product):
        if product is None:
            return Gain(doubt="it has no sensitivity, and its stages do not lead to counts")
        gain = _in_passband(product, sensor.from_stages(product), sensor.normalised(product), sensor)
        return gain._replace(note="it has no sensitivity, so that of its stages is used") if gain.value else gain
    if _is_volts(overall.output_units) and not agree(stated, product):
        return Gain(doubt="its sensitivity ends in volts, so the digitiser's gain is missing")
    literal = sensor.from_frequency(stated, overall.frequency)
    gain = _in_passband(stated, literal, sensor.normalised(product or stated), sensor)
    if product and gain.value:
        readings = (sensor.from_stages(product), sensor.normalised(product), None if sensor.slope else product)
        if not any(agree(gain.value, reading) for reading in readings):
            return Gain(doubt=f"its sensitivity is {stated:.4g}, and its stages multiply to {product:.4g}")
    return gain


def _in_passband(number: float, literal: float | None, normalised: float, sensor: _Sensor) -> Gain:
    """A gain may be quoted at a frequency outside the passband. The normalisation says whether that is meant."""
    if not sensor.slope and (literal is None or agree(number, literal)):
        return Gain(number)
    if sensor.slope and literal:
        return Gain(literal, note="its response is written for another kind of motion, and is converted")
    if agree(literal, normalised):
        return Gain(literal, note="its sensitivity is quoted outside the passband, so the passband's is used")
    if not sensor.slope and agree(number, normalised):
        return Gain(number)
    return Gain(doubt="its sensitivity is quoted outside the passband, and its poles and zeros do not bear it out")
