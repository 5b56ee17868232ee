"""The waveforms that the page draws."""

import base64
from collections.abc import Collection, Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy
from pydantic import BaseModel, Field

from quakemill.archive.days import Period
from quakemill.archive.reviewed_event import Instruments, sizing_period
from quakemill.data.geography import distance_km
from quakemill.decisions.changes import Seconds
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.tables.codes import split_id
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.motion import UnusableError, ground_motion
from quakemill.waveforms.sensor import Sensor

LONGEST_S, MOST_SITES = 600, 100
# In Hz. They are causal, so that nothing rings before an onset.
FILTERS: dict[str, Any] = {
    "none": None,
    "above 2 Hz": 2,
    "2 to 15 Hz": (2, 15),
    "5 to 30 Hz": (5, 30),
    "0.5 to 5 Hz": (0.5, 5),
}
_SETTLING_S = 5


class Window(BaseModel):
    """The nearest ``sites`` to a place are shown, and the ``sensors`` that are named."""

    event: str | None = None  # for whose waves the due times are wanted
    start: Seconds
    seconds: float = Field(gt=0, le=LONGEST_S)
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-360, le=360)
    sites: int = Field(24, ge=1, le=MOST_SITES)
    sensors: list[str] = Field([], max_length=3 * MOST_SITES)
    filter: Literal[tuple(FILTERS)] = "above 2 Hz"  # type: ignore[valid-type]


def station_places(instruments: Instruments) -> pd.DataFrame:
    """Return each station's code, name and latest place."""
    epochs = (epoch for own in instruments.inputs.stations.epochs.values() for epoch in own if epoch.place)
    rows = [(e.codes.station, ".".join(e.codes[:2]), *e.place[:2]) for e in sorted(epochs, key=lambda e: e.start)]  # type: ignore[index]
    return pd.DataFrame(rows, columns=["code", "station", "latitude", "longitude"]).drop_duplicates(
        "station", keep="last"
    )


def read_traces(instruments: Instruments, places: pd.DataFrame, window: Window) -> dict[str, Any]:
    scale = instruments.setup.time_scale
    start, end = window.start - _SETTLING_S / scale, window.start + min(window.seconds, LONGEST_S / scale)
    apart = distance_km(window.latitude, window.longitude, places["latitude"], places["longitude"])
    nearest = places["code"].iloc[np.argsort(np.asarray(apart), kind="stable")].drop_duplicates()
    wanted = {split_id(name)[1].upper() for name in window.sensors if "." in name}
    # An inventory may list more stations than the archive has, and those must not use up the places.
    recorded = instruments.excerpts.codes(start, end)
    nearest = nearest[nearest.isin(recorded)] if recorded else nearest
    wanted |= set(nearest[: window.sites])
    # More is read than is drawn, so that a pick anywhere in sight does not have to wait for the archive.
    waveforms = instruments.excerpts.read(*sizing_period(start, end, scale), wanted)
    faults, rows = [f"{name}: {cause}." for name, cause in waveforms.faults.items()], []
    for sensor in _shown(waveforms, wanted, window.sensors, (window.start, end)):
        try:
            traces = waveforms.load(sensor, start, end)
            inputs = instruments.inputs
            motion = ground_motion(traces, start, end, inputs.stations, inputs.options.unit, time_scale=scale)
        except UnusableError as error:
            faults.append(f"{sensor.name}: {error}.")
            continue
        first = max(motion.index(window.start), 0) if motion else 0
        if motion and motion.has_data[first:].any():
            samples = np.where(motion.has_data, _filtered(motion.samples, FILTERS[window.filter]), np.nan)[:, first:]
            place = inputs.stations.place(sensor.name, window.start) or (None, None)
            rows.append(
                {
                    "sensor": sensor.name,
                    "latitude": place[0],
                    "longitude": place[1],
                    "start": motion.time(first),
                    "rate": SAMPLING_RATE * scale,
                    "unit": motion.unit,
                    "samples": base64.b64encode(samples.astype("<f4").tobytes()).decode(),
                }
            )
    return {"traces": rows, "faults": faults[:2], "has_more": len(nearest) > window.sites and window.sites < MOST_SITES}


def _shown(waveforms: Waveforms, codes: Collection[str], named: Collection[str], period: Period) -> Iterator[Sensor]:
    """Yield the named sensors, and of each other site the best: a seismometer, with three components, sampled fast.

    Only those count that have data in ``period``, since ``waveforms`` holds more.
    """
    sensors = [s for s in waveforms.worth_reading() if s.station.upper() in codes and waveforms.load(s, *period)]
    sensors.sort(key=lambda s: (s.name not in named, s.is_accelerometer, -len(waveforms.segments[s]), -s.rate))
    seen: set[object] = set()
    for sensor in sensors:
        if sensor.name not in seen and (sensor.name in named or sensor[:2] not in seen):
            seen |= {sensor.name, sensor[:2]}
            yield sensor


def _filtered(samples: np.ndarray, corners: Any) -> np.ndarray:
    if corners is None:
        return samples - np.median(samples, axis=1, keepdims=True)
    kind = "bandpass" if isinstance(corners, tuple) else "highpass"
    sections = scipy.signal.butter(2, corners, kind, fs=SAMPLING_RATE, output="sos")
    return scipy.signal.sosfilt(sections, samples - samples[:, :1])
