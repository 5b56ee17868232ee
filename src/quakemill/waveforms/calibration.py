"""What to divide a sensor's samples by, and what has to be said about that."""

from typing import Any, NamedTuple

from quakemill.data.units import physical_unit
from quakemill.waveforms.metadata.gain import Gain, read_gain
from quakemill.waveforms.metadata.reading import Reading
from quakemill.waveforms.sensor import Sensor, identify
from quakemill.waveforms.stations import Stations

_OUTPUTS = {"disp": -1, "vel": 0, "acc": 1}
_RESAMPLERS = ("resample(", "decimate(", "interpolate(")


class Scale(NamedTuple):
    gain: float | None  # None if it is not known
    derivative: int  # of velocity
    flag: str = ""
    remark: str = ""


def scale_of(stats: Any, stations: Stations, time: float, stated_unit: str | None, keep_counts: bool) -> Scale:
    """``stated_unit`` is the user's word for what the samples are in. With ``keep_counts`` no gain is removed."""
    if stated := physical_unit(stated_unit or ""):
        return Scale(*stated)
    sensor, component = identify(stats)
    reading = stations.channel(sensor, component, time)
    gain = reading.gain if reading.gain != Gain() else read_gain(stats.get("response"), sensor.band)
    derivative = int(sensor.is_accelerometer) if gain.derivative is None else gain.derivative
    # ObsPy notes what was done to a trace, so a gain that it has removed is not removed twice.
    history = " ".join(stats.get("processing", ())).lower()
    calculus = history.count("differentiate(") - history.count("integrate(")
    if "remove_response(" in history or "remove_sensitivity(" in history:
        derivative = next((order for name, order in _OUTPUTS.items() if f"output='{name}'" in history), derivative)
        return Scale(1.0, derivative + calculus)
    derivative += calculus
    if "knet" in stats:
        return Scale(1 / stats.calib, derivative)
    if keep_counts:
        return Scale(None, derivative)
    if gain.doubt:
        return Scale(None, derivative, "doubtful_gain", f"{gain.doubt}. Correct the inventory")
    if gain.value is None:
        return Scale(None, derivative, remark=stations.why_no_gain(sensor, component, time) if stations.epochs else "")
    if reading.other_rate and not any(step in history for step in _RESAMPLERS):
        return Scale(gain.value, derivative, "other_rate", _other_rate(reading, sensor.rate))
    return Scale(gain.value, derivative, remark=gain.note or ("its gain is negative" if gain.value < 0 else ""))


def remarks_on(sensor: Sensor, scales: dict[str, Scale], on_directions: str) -> list[str]:
    """What is said of several channels is said once."""
    remarks = [f"{sensor.name}: {on_directions}"] if on_directions else []
    for remark in dict.fromkeys(scale.remark for scale in scales.values() if scale.remark):
        first, *others = (component for component, scale in scales.items() if scale.remark == remark)
        remarks.append(", ".join([sensor.name + first, *(sensor.band + c for c in others)]) + f": {remark}")
    return remarks


def _other_rate(reading: Reading, rate: float) -> str:
    return f"it is sampled at {rate:g} Hz, and the inventory says {reading.other_rate:g}, so the gain may be another's"
