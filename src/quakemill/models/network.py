"""The base class of every magnitude network."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from seisbench.models import WaveformModel
from torch import Tensor

from quakemill.errors import QuakemillError
from quakemill.models.amplitude import Amplitude, Scale, normalise
from quakemill.models.card import Card, Estimate
from quakemill.models.options import NetworkOptions
from quakemill.models.storage import read_model, save_model
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE
from quakemill.signal.window import cut_windows


class Outputs(NamedTuple):
    magnitude: Tensor  # (batch,)
    temporal: Tensor | None = None  # (batch, samples): 0 before P, the magnitude after
    log_variance: Tensor | None = None  # (batch,)


class LossWeights(NamedTuple):
    scalar: float = 1.0
    temporal: float = 0.0
    uncertainty: float = 0.0


class MagnitudeNetwork(WaveformModel):
    """Filtered ground motion (batch, 3, 3000 or 3001) in, ZNE at 100 Hz; magnitudes (batch,) out.

    A subclass builds its layers and writes ``read``.
    """

    paper: str | None = None
    loss_weights = LossWeights()

    def __init__(self, name: str, options: NetworkOptions) -> None:
        self.card = Card(architecture=name, options=options.model_dump(mode="json"))
        super().__init__(
            citation=self.paper,
            component_order=COMPONENTS,
            sampling_rate=SAMPLING_RATE,
            in_samples=self.card.window.samples,
            output_type="regression",
        )
        self.norm = options.norm
        self.amplitude = Amplitude(options.amplitude)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        """The network itself, given normalised (batch, 3, samples) and what it may know of the scale."""
        raise NotImplementedError

    def outputs(self, windows: Tensor) -> Outputs:
        if windows.ndim != 3 or windows.shape[1] != 3 or windows.shape[2] not in (3000, 3001):
            raise QuakemillError(
                f"{self.card.architecture} takes (batch, 3, 3000 or 3001), not {tuple(windows.shape)}. "
                "Give 30 s of Z, N and E at 100 Hz."
            )
        waveform, log_scale = normalise(windows, self.norm)
        return self.read(waveform, self.amplitude(log_scale))

    def forward(self, x: Tensor, return_temporal: bool = False, return_all: bool = False) -> Any:
        """Magnitudes; with ``return_temporal`` also the temporal output; with ``return_all`` also log variance.

        A head that the network lacks gives None.
        """
        outputs = self.outputs(x)
        if return_all:
            return tuple(outputs)
        return tuple(outputs[:2]) if return_temporal else outputs.magnitude

    @torch.no_grad()
    def infer(self, windows: np.ndarray) -> Outputs:
        """Every head's output for filtered windows, in evaluation mode."""
        training = self.training
        try:
            return self.eval().outputs(torch.from_numpy(windows).to(self.device))
        finally:
            self.train(training)

    def estimate(self, windows: np.ndarray, distance_km: np.ndarray) -> Estimate:
        """The distance is for baselines: no network sees it."""
        magnitude, _, log_variance = self.infer(windows)
        sigma = torch.ones_like(magnitude) if log_variance is None else (log_variance / 2).exp()
        return Estimate(magnitude.cpu().numpy(), sigma.cpu().numpy())

    def annotate_batch_pre(self, batch: Tensor, argdict: dict[str, Any]) -> Tensor:
        """Detrend and filter unfiltered windows as in training, ready for ``forward``."""
        starts = np.zeros(len(batch), dtype=int)
        windows = cut_windows(batch.cpu().numpy(), starts, batch.shape[-1], self.card.window.highpass_hz)
        return torch.from_numpy(windows).to(batch.device)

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
