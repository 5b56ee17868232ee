"""Export a picker as the pair of files that SeisBench's `load` opens."""

import warnings
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import scipy
import torch
from obspy import Stream, Trace
from seisbench import models as seisbench

from quakemill.errors import QuakemillError
from quakemill.exporting.trial import largest_difference, trial_windows
from quakemill.files import atomic
from quakemill.models.architectures.published import ARCHITECTURE as PUBLISHED
from quakemill.models.network import Network
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE

_SAMPLES = 3001  # of SeisBench's PhaseNet
_PEAK_COUNTS = 1e4


def export_seisbench(network: Network, out: Path) -> tuple[str, float]:
    """Write ``out``.json and ``out``.pt. Return SeisBench's class, and how far its `annotate` is from the network."""
    picker, card = _as_seisbench(network), network.card
    picker.default_args |= {f"{name}_threshold": value for name, value in card.thresholds.items()}
    with TemporaryDirectory() as folder:
        saved = Path(folder, "picker")
        picker.save(saved, f"Exported by Quakemill. Trained on {'simulated' if card.simulated else 'recorded'} data.")
        difference = _compare(type(picker).load(saved), network)
        with atomic(out.with_name(f"{out.name}.json")) as settings, atomic(out.with_name(f"{out.name}.pt")) as weights:
            for target in (settings, weights):
                target.write_bytes(saved.with_suffix(target.suffix).read_bytes())
    return type(picker).__name__, difference


def _as_seisbench(network: Any) -> Any:
    name, highpass_hz = network.card.architecture, network.card.window.highpass_hz
    if name == PUBLISHED:
        picker = deepcopy(network.body)
        picker.default_args = dict(network.arguments)
    elif name == "phasenet" and _SAMPLES not in network.lengths:
        raise QuakemillError(
            f"{name}: SeisBench's takes 30 s, and this one {network.in_samples} samples. Export it to ONNX."
        )
    elif name == "phasenet":
        picker = seisbench.PhaseNet(phases="NPS", component_order=COMPONENTS, norm=network.norm)
        picker.load_state_dict(network.unet.state_dict())
        if network.norm == "std":  # SeisBench's standard deviation divides by one sample fewer
            picker.inc.weight.data *= (_SAMPLES / (_SAMPLES - 1)) ** 0.5
    elif name == "eqtransformer" and network.norm == "peak":
        picker = seisbench.EQTransformer(in_samples=network.body.in_samples, component_order=COMPONENTS, norm="peak")
        picker.load_state_dict(network.body.state_dict())
        picker.default_args = {"overlap": picker.in_samples // 2, "blinding": (250, 250)}
    elif name == "eqtransformer":
        raise QuakemillError(
            f"{name}: SeisBench's cannot z-score each channel by itself, as this one was trained. "
            "Train it with `options: {norm: peak}`, or export it to ONNX."
        )
    else:
        raise QuakemillError(f"{name}: SeisBench has no such architecture. Export it to ONNX.")
    if highpass_hz and not picker.filter_args:
        picker.filter_args, picker.filter_kwargs = ["highpass"], {"freq": highpass_hz, "corners": 4}
    return picker


def _without_ends_or_trend(windows: np.ndarray) -> np.ndarray:
    """SeisBench tapers a window where Quakemill detrends it. On these windows, neither changes anything."""
    taper, time = scipy.signal.windows.tukey(windows.shape[-1], 0.1) ** 2, np.linspace(-1, 1, windows.shape[-1])
    windows = windows * taper
    for shape in (np.ones_like(time), time):
        windows -= (windows @ shape)[..., None] * taper * shape / (taper @ shape**2)
    return windows


def _compare(picker: Any, network: Network) -> float:
    samples = max(network.lengths[-1], _SAMPLES if network.card.architecture == PUBLISHED else 0)
    windows = _without_ends_or_trend(trial_windows(network.card, 4, samples))
    windows = (windows / np.abs(windows).max((1, 2), keepdims=True) * _PEAK_COUNTS).astype(np.float32)
    curves = network.estimate(network.annotate_batch_pre(torch.from_numpy(windows), {}).numpy()).curves
    theirs, ours = {}, {}
    for number, window in enumerate(windows):
        headers = ({"channel": f"HH{letter}", "sampling_rate": SAMPLING_RATE} for letter in COMPONENTS)
        with warnings.catch_warnings(action="ignore"):
            annotations = picker.eval().annotate(Stream(list(map(Trace, window, headers))), blinding=(0, 0))
        for phase in "PS":
            if not (traces := annotations.select(channel=f"*_{phase}")):
                raise QuakemillError(f"{type(picker).__name__}: its export gives no {phase} curve to compare.")
            key, at = f"{phase}_probability[{number}]", traces[0].times("timestamp") * SAMPLING_RATE
            theirs[key], ours[key] = traces[0].data, np.interp(at, np.arange(samples), curves[phase][number])
    return largest_difference(theirs, ours, network.card.architecture)
