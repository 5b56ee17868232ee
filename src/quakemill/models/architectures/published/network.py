import inspect
import math
import warnings
from typing import Any

import numpy as np
import torch
from obspy import Stream, Trace
from seisbench import models as seisbench
from torch import Tensor
from torch.nn import functional as F

from quakemill.errors import QuakemillError, private_attribute
from quakemill.models.architectures.published import PublishedOptions
from quakemill.models.network import MonitoringNetwork
from quakemill.models.outputs import LossWeights, Outputs
from quakemill.models.settings import AnyWindow
from quakemill.ops.recording import is_recording
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE

_CHANNELS = {"Z": 0, "N": 1, "1": 1, "E": 2, "2": 2}
_SHORTEST_WINDOW = 30 * SAMPLING_RATE
_MOST_PIECES = 512


class PublishedPicker(MonitoringNetwork):
    """One of SeisBench's pickers (Woollam et al. 2022), with its own filter, rate, components and normalisation.

    Takes Z, N and E velocity (batch, 3, any length) at 100 Hz, in any unit.
    Gives probabilities of P and S, and of detection if it has that, each (batch, samples) at 100 Hz.
    """

    paper = "Woollam et al. (2022), SeisBench: a toolbox for machine learning in seismology"
    loss_weights = LossWeights(scalar=0.0)
    has_quick_pass = False

    def __init__(self, name: str, options: PublishedOptions) -> None:
        super().__init__(name, options)
        kind, arguments = getattr(seisbench, options.picker), dict(options.model_args)
        own_order = inspect.signature(kind).parameters.get("component_order")
        if not arguments.get("component_order") and not (own_order and own_order.default):
            arguments["component_order"] = COMPONENTS  # or SeisBench would take it from the user's home folder
        if issubclass(kind, seisbench.VariableLengthPhaseNet):  # its `save` writes these, and it does not take them
            arguments = {k: v for k, v in arguments.items() if v or k not in ("norm_amp_per_comp", "norm_detrend")}
        self.body, self.lowpass_hz = kind(**arguments), options.lowpass_hz
        self.arguments = self.body.default_args | options.default_args
        labels = [label.lower() for label in self.body.labels or ()]
        # A picker for regional distances has an output for each branch, such as Pn and Pg.
        outputs = {"detection": ["detection"], "P": ["p", "pg", "pn"], "S": ["s", "sg", "sn"]}
        places = {name: [i for i, label in enumerate(labels) if label in own] for name, own in outputs.items()}
        if not (places["P"] and places["S"]):
            raise QuakemillError(f"its outputs ({', '.join(labels) or 'unnamed'}) do not include both P and S")
        self._places = {name: found for name, found in places.items() if found}
        self.curves = tuple(self._places)
        samples = max(math.ceil(self.body.in_samples * SAMPLING_RATE / self.body.sampling_rate), _SHORTEST_WINDOW)
        window = AnyWindow(samples=samples, highpass_hz=options.highpass_hz)
        thresholds = {name: self._threshold(name) for name in self.curves}
        self.card = self.card.model_copy(update={"window": window, "thresholds": thresholds})
        self.in_samples = samples

    def _arguments_and_defaults(self) -> dict[str, Any]:
        described = private_attribute(self.body, "_annotate_args", "seisbench")
        return {key: default for key, (_, default) in described.items()} | self.arguments

    def _threshold(self, curve: str) -> float:
        known = self._arguments_and_defaults()
        return float(known.get(f"{curve}_threshold", known.get("*_threshold", 0.3)))

    def outputs(self, windows: Tensor, temporal: bool = True) -> Outputs:
        if windows.ndim != 3 or windows.shape[1] != 3:
            raise QuakemillError(f"a picker takes (batch, 3, samples), not {tuple(windows.shape)}. Give Z, N and E.")
        # Its normalisation adds 1e-10, which is nothing in counts but much in m/s.
        peak = windows.abs().amax((1, 2), keepdim=True).clamp_min(1e-30)
        motion = self._as_it_was_trained(windows / peak * 1e4)
        with torch.autocast(windows.device.type, enabled=False):
            values, step = self._at_points(motion) if self.body.output_type == "point" else self._slid(motion)
        values = torch.stack([values[:, places].amax(1) for places in self._places.values()], 1)
        # From the picker's own steps to ours.
        samples = torch.arange(windows.shape[-1], device=windows.device, dtype=torch.float32)
        place = (samples * (self.body.sampling_rate / SAMPLING_RATE / step)).clamp_max(values.shape[-1] - 1)
        below, above = place.floor().long(), place.ceil().long()
        curves = torch.lerp(values[..., below], values[..., above], place - below)
        return Outputs(torch.full_like(peak.flatten(), torch.nan), logits=curves.logit(1e-7))

    def _as_it_was_trained(self, windows: Tensor) -> Tensor:
        """Its components in its order, filtered and at its rate. One that we lack, such as a hydrophone, is 0."""
        body = self.body
        has_own_features = type(body).annotate_stream_pre is not seisbench.WaveformModel.annotate_stream_pre
        has_filter = body.filter_args or body.filter_kwargs or self.lowpass_hz
        if has_own_features or has_filter or body.sampling_rate != SAMPLING_RATE:
            if is_recording():
                raise QuakemillError(f"{type(body).__name__} filters or resamples in ObsPy, which no graph can hold")
            prepared = np.stack([self._through_seisbench(window) for window in windows.detach().cpu().numpy()])
            return torch.from_numpy(prepared).to(windows.device)
        silence = torch.zeros_like(windows[:, 0])
        return torch.stack([windows[:, _CHANNELS[c]] if c in _CHANNELS else silence for c in body.component_order], 1)

    def _through_seisbench(self, window: np.ndarray) -> np.ndarray:
        order, rate = self.body.component_order, self.body.sampling_rate
        # Starting from 0 spares a filter a step, which would ring like an onset.
        window = np.where(window != 0, window - window[:, :1], 0).astype(float)
        headers = {c: {"channel": f"HH{c}", "sampling_rate": SAMPLING_RATE} for c in order if c in _CHANNELS}
        stream = Stream([Trace(window[_CHANNELS[c]], header) for c, header in headers.items()])
        if self.lowpass_hz:
            stream.filter("lowpass", freq=self.lowpass_hz)
        with warnings.catch_warnings(action="ignore"):
            stream = self.body.annotate_stream_pre(stream, self.arguments)
        out = np.zeros((len(order), math.ceil(window.shape[-1] * rate / SAMPLING_RATE)), np.float32)
        for trace in stream:
            first = round(trace.stats.starttime.timestamp * rate)
            samples = np.nan_to_num(trace.data[: out.shape[1] - first])
            out[order.index(trace.stats.channel[-1]), first : first + len(samples)] = samples
        return out

    def _run(self, pieces: Tensor) -> Tensor:
        """Probabilities (pieces, labels, samples), or (pieces, labels) from a picker of single points."""
        results = []
        for part in [pieces] if is_recording() else pieces.split(_MOST_PIECES):
            values = self.body(self.body.annotate_batch_pre(part.clone(), self.arguments))
            results.append(torch.stack(values, 1) if isinstance(values, tuple) else values)
        return torch.cat(results)

    def _slid(self, motion: Tensor) -> tuple[Tensor, int]:
        """Half-overlapping pieces, blended so that their middles count most. Usually there is one."""
        length = self.body.in_samples
        motion = F.pad(motion, (0, max(length - motion.shape[-1], 0)))
        total = motion.shape[-1]
        starts = [*range(0, total - length, length // 2), total - length]
        values = (
            self._run(torch.cat([motion[..., start : start + length] for start in starts]))
            .unflatten(0, (len(starts), -1))
            .unbind()
        )
        ramp = torch.arange(1.0, length + 1.0, device=motion.device)
        weight = torch.minimum(ramp, ramp.flip(0))
        margins = [(start, total - length - start) for start in starts]
        sums = torch.stack([F.pad(piece * weight, pad) for piece, pad in zip(values, margins, strict=True)]).sum(0)
        return sums / torch.stack([F.pad(weight, pad) for pad in margins]).sum(0), 1

    def _at_points(self, motion: Tensor) -> tuple[Tensor, int]:
        """A probability every so many samples, and that number."""
        length, point = self.body.in_samples, self.body.pred_sample
        step = self._arguments_and_defaults()["stride"]
        mirrored = F.pad(motion, (point, length - point), "reflect")
        pieces = mirrored.unfold(-1, length, step).transpose(1, 2)
        return self._run(pieces.flatten(0, 1)).unflatten(0, pieces.shape[:2]).mT, step
