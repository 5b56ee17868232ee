"""The base classes of every network."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import torch
from seisbench.models.base import WaveformModel
from torch import Tensor

from quakemill.errors import QuakemillError
from quakemill.models import losses
from quakemill.models.amplitude import Amplitude, Scale, normalise
from quakemill.models.card import Card, Estimate
from quakemill.models.options import NetworkOptions
from quakemill.models.outputs import LossWeights, Outputs, TrainingBatch
from quakemill.models.registry import WINDOW_IN_THE_MAKING, find_architecture
from quakemill.models.settings import AnyWindow
from quakemill.models.storage import read_model, save_model
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE, USUAL_WINDOW
from quakemill.signal.labels import gaussian_label
from quakemill.signal.window import cut_windows

if TYPE_CHECKING:
    from obspy import Stream
    from seisbench.util import ClassifyOutput

SCREEN_STEP = 64  # samples


class Network(WaveformModel):
    """Takes filtered ground motion (batch, 3, ``in_samples``), ZNE at 100 Hz.

    A subclass builds its layers and writes ``read``. It may bring its own ``loss``, ``augment`` and ``pick_label``.
    """

    paper: str | None = None
    references = ""  # a plugin's BibTeX entries, which a study's methods then cite
    training_events: bytes | None = None
    loss_weights = LossWeights()
    curves: tuple[str, ...] = ()  # which of detection, P and S it gives at every sample
    magnitude_penalty = "mse"  # the trainer sets it to the recipe's `loss`
    curves_only = False  # set on a copy for scanning, which may then skip its other outputs
    has_quick_pass = True  # it is known to stay close in bfloat16
    gives_polarity = False
    has_screen = False

    def __init__(self, name: str, options: NetworkOptions) -> None:
        plugin = find_architecture(name).plugin
        window = WINDOW_IN_THE_MAKING.get(AnyWindow())
        window = window.of_length(options.window_samples() or window.samples)
        self.card = Card(architecture=name, options=options.model_dump(mode="json"), window=window, plugin=plugin)
        super().__init__(
            citation=self.paper,
            component_order=COMPONENTS,
            sampling_rate=SAMPLING_RATE,
            in_samples=self.card.window.samples,
            output_type="regression",
        )
        self.norm: Any = options.norm  # as in SeisBench's models
        self.amplitude = Amplitude(options.amplitude)

    @property
    def lengths(self) -> range:
        """The lengths of the windows that it takes. For 30 s those are 3000 samples, and SeisBench's 3001."""
        samples, usual = self.card.window.samples, range(USUAL_WINDOW, USUAL_WINDOW + 2)
        return usual if samples in usual else range(samples, samples + 1)

    def pick_label(self, seconds: np.ndarray, phase: str) -> np.ndarray:
        """Return what it is taught at these seconds after a pick of ``phase``, from 0 to 1."""
        return gaussian_label(seconds, phase)

    def augment(self, batch: TrainingBatch, rng: np.random.Generator) -> TrainingBatch:
        """Return a training batch with its own changes. Those of the recipe have been made already."""
        return batch

    def loss(self, outputs: Outputs, batch: TrainingBatch) -> dict[str, Tensor]:
        """Return the terms of its loss by name. Training lowers their sum."""
        magnitude, weights, terms = batch["magnitude"], self.loss_weights, dict[str, Tensor]()
        if self.card.gives_magnitude:
            terms |= losses.magnitude_terms(outputs, weights, magnitude, batch["p_sample"], self.magnitude_penalty)
        if outputs.distance_km is not None:
            misfit = losses.distance_loss(outputs.distance_km, batch["distance_km"], magnitude)
            terms["distance"] = weights.distance * misfit
        if outputs.logits is not None:
            terms |= losses.curve_terms(outputs.logits, self.curves, batch["labels"], weights.picks)
        if outputs.class_logits is not None:
            terms["class"] = losses.class_loss(outputs.class_logits, batch["target"], batch["weight"])
        return terms

    def first_motion(self, windows: Tensor, p_sample: Tensor) -> Tensor:
        """The log odds (batch,) that P's first motion is up, from a network that ``gives_polarity``."""
        raise NotImplementedError

    def screen(self, windows: Tensor) -> Tensor:
        """From a network that ``has_screen``: for each ``SCREEN_STEP``, a cheap guess at P's or S's highest logit."""
        raise NotImplementedError

    @torch.no_grad()
    def up_probability(self, windows: np.ndarray, p_sample: np.ndarray) -> np.ndarray:
        on_device = (torch.from_numpy(array).to(self.device) for array in (windows, p_sample))
        return self.first_motion(*on_device).sigmoid().cpu().numpy()

    def initialise(self) -> str | None:
        """Load any pretrained weights that the options name, and say where training starts from."""
        return None

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        """The network itself, given normalised (batch, 3, samples) and what it may know of the scale."""
        raise NotImplementedError

    def read_without_temporal(self, waveform: Tensor, scale: Scale) -> Outputs:
        """For a network that can save the work of its temporal output."""
        return self.read(waveform, scale)

    def outputs(self, windows: Tensor, temporal: bool = True) -> Outputs:
        return (self.read if temporal else self.read_without_temporal)(*self.normalised(windows))

    def normalised(self, windows: Tensor) -> tuple[Tensor, Scale]:
        if windows.ndim != 3 or windows.shape[1] != 3 or windows.shape[2] not in self.lengths:
            shortest = self.lengths[0]
            lengths = " or ".join(map(str, self.lengths)) if len(self.lengths) <= 2 else f"{shortest} or more"
            raise QuakemillError(
                f"{self.card.architecture} takes (batch, 3, {lengths}), not {tuple(windows.shape)}. "
                f"Give {shortest / SAMPLING_RATE:g} s of Z, N and E at 100 Hz."
            )
        waveform, log_scale = normalise(windows, self.norm)
        return waveform, self.amplitude(log_scale)

    @torch.no_grad()
    def infer(self, windows: np.ndarray, temporal: bool = True) -> Outputs:
        """Every head's output for filtered windows, in evaluation mode."""
        if not self.training:  # switching modes is slow, and is not safe between threads
            return self.outputs(torch.from_numpy(windows).to(self.device), temporal)
        try:
            return self.eval().infer(windows, temporal)
        finally:
            self.train()

    def estimate(self, windows: np.ndarray, distance_km: np.ndarray | None = None) -> Estimate:
        """The distance is for baselines: no network sees it."""
        return self.as_estimate(self.infer(windows, temporal=False))

    def as_estimate(self, outputs: Outputs) -> Estimate:
        magnitude, _, log_variance, logits, distance, class_logits, extra = outputs
        sigma = torch.ones_like(magnitude) if log_variance is None else (log_variance / 2).exp()
        curves = (
            {} if logits is None else dict(zip(self.curves, logits.sigmoid().cpu().numpy().swapaxes(0, 1), strict=True))
        )
        return Estimate(
            magnitude.cpu().numpy(),
            sigma.cpu().numpy(),
            curves,
            None if distance is None else distance.cpu().numpy(),
            None if class_logits is None else class_logits.softmax(1).cpu().numpy(),
            {name: value.float().cpu().numpy() for name, value in extra.items() if value.shape == magnitude.shape},
        )

    def annotate_batch_pre(self, batch: Tensor, argdict: dict[str, Any]) -> Tensor:
        """Detrend and filter unfiltered windows as in training, ready for ``forward``."""
        starts = np.zeros(len(batch), dtype=int)
        windows = cut_windows(batch.cpu().numpy(), starts, batch.shape[-1], self.card.window.highpass_hz)
        return torch.from_numpy(windows).to(batch.device)

    # SeisBench's own annotate and classify have another resampler, and merge the sensors of a site.
    def annotate(self, stream: "Stream", **options: Any) -> "Stream":
        """Probability and magnitude traces for each sensor. docs/predict.md lists the options."""
        from quakemill.inference.streams import annotate

        return annotate(self, stream, **options)

    def classify(self, stream: "Stream", **options: Any) -> "ClassifyOutput":
        """``picks``, ``detections``, and the ``table`` that `quakemill predict` writes."""
        from quakemill.inference.streams import classify

        return classify(self, stream, **options)

    async def annotate_async(self, stream: "Stream", **options: Any) -> "Stream":
        return self.annotate(stream, **options)

    async def classify_async(self, stream: "Stream", **options: Any) -> "ClassifyOutput":
        return self.classify(stream, **options)

    def export_weights(self) -> dict[str, np.ndarray]:
        return {name: tensor.cpu().numpy() for name, tensor in self.state_dict().items()}

    def import_weights(self, weights: dict[str, np.ndarray]) -> None:
        self.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})

    def get_model_args(self) -> dict[str, Any]:
        return dict(self.card.options)

    # SeisBench's own save and load would pickle the weights and lose the unit.
    def save(self, path: str | Path) -> None:
        """Write a folder that ``quakemill.load_model`` opens."""
        save_model(self, Path(path))

    @classmethod
    def load(cls, path: str | Path) -> Any:
        return read_model(Path(path))


class MagnitudeNetwork(Network):
    """Its ``read`` gives ``Outputs`` with magnitudes."""

    task = "magnitude"

    def forward(self, x: Tensor, return_temporal: bool = False, return_all: bool = False) -> Any:
        """Magnitudes (batch,); ``return_temporal`` adds the temporal output, and ``return_all`` the log variance.

        A head that the network lacks gives None.
        """
        outputs = self.outputs(x, temporal=return_temporal or return_all)
        if return_all:
            return tuple(outputs[:3])
        return tuple(outputs[:2]) if return_temporal else outputs.magnitude


class Monitoring(NamedTuple):
    """Probabilities (batch, samples), and magnitudes (batch,). What a network does not give is None."""

    detection: Tensor | None
    p: Tensor
    s: Tensor
    magnitude: Tensor | None


class MonitoringNetwork(Network):
    """Its ``read`` gives ``Outputs`` with ``logits`` for its ``curves``, and with magnitudes or NaN."""

    task = "monitoring"
    curves: tuple[str, ...] = ("detection", "P", "S")

    def forward(self, x: Tensor) -> Monitoring:
        outputs = self.outputs(x)
        assert outputs.logits is not None
        curves = dict(zip(self.curves, outputs.logits.sigmoid().unbind(1), strict=True))
        magnitude = outputs.magnitude if self.card.gives_magnitude else None
        return Monitoring(curves.get("detection"), curves["P"], curves["S"], magnitude)
