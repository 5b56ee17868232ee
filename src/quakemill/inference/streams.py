"""SeisBench's ``annotate`` and ``classify``, on the same path as `quakemill predict`."""

import os
import warnings
from typing import Any

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime
from seisbench.util import ClassifyOutput, Detection, DetectionList, Pick, PickList

from quakemill.errors import QuakemillError, suggest
from quakemill.evaluation.picking import DEFAULT_THRESHOLD
from quakemill.inference.given_picks import GivenPicks
from quakemill.inference.monitor import Monitor, Result
from quakemill.models.network import Network
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.signal.polarity import DOWN, UNDECIDABLE, UP, polarity_of
from quakemill.tables.any_picks import read_any_picks
from quakemill.waveforms.archive import InMemory
from quakemill.waveforms.renaming import Renaming
from quakemill.waveforms.stations import read_stations

_THRESHOLDS = {f"{name}_threshold": name for name in ("detection", "P", "S")}
_OPTIONS = ["inventory", "unit", "picks", "picker", "rename", *_THRESHOLDS]
_MAGNITUDE_SHOWN_S = 20
_SEISBENCH_POLARITY = {UP: "U", DOWN: "D", UNDECIDABLE: "N"}


def classify(model: Network, stream: Stream, **options: Any) -> ClassifyOutput:
    monitor = _monitor(model, stream, options)
    threshold, detections = monitor.thresholds.get("detection", DEFAULT_THRESHOLD), DetectionList()
    for result in filter(None, monitor.results()):
        _add_detections(detections, result, threshold)
    table = _finish(monitor)
    picks = PickList()
    for row in table.itertuples():
        time = UTCDateTime(row.time.timestamp())
        pick = Pick(row.station, time, time, time, row.probability, row.phase)
        pick.magnitude, pick.flags = row.magnitude, row.flags.split()
        pick.magnitude_interval = (row.magnitude_low90, row.magnitude_high90)
        if (polarity := polarity_of(row)) is not None:
            up = getattr(row, "up_probability", np.nan)
            pick.polarity, pick.polarity_value = _SEISBENCH_POLARITY[polarity], 1.0 if np.isnan(up) else max(up, 1 - up)
        picks.append(pick)
    return ClassifyOutput(model.card.architecture, picks=picks, detections=detections, table=table)


def annotate(model: Network, stream: Stream, **options: Any) -> Stream:
    monitor, annotations = _monitor(model, stream, options), Stream()
    for result in filter(None, monitor.results()):
        motion, sensor, curves = result.motion, result.motion.sensor, dict(result.curves)
        if monitor.sizes:
            curves["magnitude"] = np.full(motion.samples.shape[-1], np.nan, np.float32)
            for pick in result.picks:
                if "magnitude" in pick:
                    first = motion.index(pick["time"])
                    curves["magnitude"][first : first + _MAGNITUDE_SHOWN_S * SAMPLING_RATE] = pick["magnitude"]
        header: dict[str, Any] = {"network": sensor.network, "station": sensor.station, "location": sensor.location}
        header |= {"sampling_rate": SAMPLING_RATE, "starttime": UTCDateTime(motion.time(result.span.start))}
        for name, values in curves.items():
            channel = f"{model.card.architecture}_{sensor.band}_{name}"
            annotations += Trace(values[result.span], header | {"channel": channel})
    _finish(monitor)
    return annotations.merge(-1)


def _monitor(model: Network, stream: Stream, options: dict[str, Any]) -> Monitor:
    for name in options.keys() - _OPTIONS:
        raise QuakemillError(f"unknown option '{name}'. {suggest(name, _OPTIONS)}")
    inventory, picks, picker = (options.get(name) for name in ("inventory", "picks", "picker"))
    renaming = Renaming(options.get("rename"))
    stations = read_stations(inventory, renaming)
    if isinstance(picker, str | os.PathLike):
        import quakemill

        picker = quakemill.load_model(picker)
    if picker is not None and not isinstance(picker, Network) and picks is None:  # any of SeisBench's pickers
        picks, picker = picker.classify(stream).picks, None
    waveforms = InMemory(Stream([stream]) if isinstance(stream, Trace) else stream, renaming)
    given = None if picks is None else GivenPicks(read_any_picks(picks), waveforms, stations)
    thresholds = {name: options[key] for key, name in _THRESHOLDS.items() if options.get(key) is not None}
    return Monitor(model, waveforms, picker, given, stations, options.get("unit"), thresholds, exact_curves=True)


def _add_detections(detections: DetectionList, result: Result, threshold: float) -> None:
    curve, name = result.curves.get("detection", np.zeros(0))[result.span], result.motion.sensor.name
    for on, off in np.flatnonzero(np.diff(curve >= threshold, prepend=False, append=False)).reshape(-1, 2):
        start, end = (UTCDateTime(result.motion.time(result.span.start + index)) for index in (on, off))
        peak = float(curve[on:off].max())
        if detections and detections[-1].trace_id == name and abs(start - detections[-1].end_time) < 0.02:
            earlier = detections.pop()  # it went on from the hour before
            start, peak = earlier.start_time, max(peak, earlier.peak_value)
        detections.append(Detection(name, start, end, peak))


def _finish(monitor: Monitor) -> pd.DataFrame:
    table = monitor.table()
    for message in (*monitor.faults(), *monitor.notes()):
        warnings.warn(f"{message}.", stacklevel=4)
    return table
