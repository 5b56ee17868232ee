"""What the classifiers share: one z-score for the whole window, and the augmentation that follows it."""

import torch
from torch import Tensor

from quakemill.errors import QuakemillError
from quakemill.models.network import Network
from quakemill.models.options import ClassifierOptions
from quakemill.models.outputs import Outputs

SHORTEST = 512
_SCALES, _SNR_DB = (0.8, 1.2), (15.0, 40.0)


def uniform(like: Tensor, low: float, high: float) -> Tensor:
    """A draw for each window, (batch, 1, 1)."""
    return like.new_empty(len(like), 1, 1).uniform_(low, high)


def z_score(windows: Tensor) -> Tensor:
    """One scale for all three channels, which keeps their ratios."""
    centred = windows - windows.mean(-1, keepdim=True)
    centred = centred / centred.abs().amax((1, 2), keepdim=True).clamp_min(1e-30)  # or squaring could overflow
    live = centred.any(-1, keepdim=True).sum(1, keepdim=True).clamp_min(1)
    return centred / (centred.square().mean(-1, keepdim=True).sum(1, keepdim=True) / live).sqrt().clamp_min(1e-6)


def scale_and_add_noise(waveform: Tensor) -> Tensor:
    """After the z-score, which would undo a scaling. A missing channel stays silent."""
    noise = torch.randn_like(waveform) * 10 ** (-uniform(waveform, *_SNR_DB) / 20) * waveform.any(-1, keepdim=True)
    return (waveform + noise) * uniform(waveform, *_SCALES)


class Classifier(Network):
    """Takes filtered ground motion (batch, 3, 512 or more). A subclass writes ``class_logits``."""

    task = "classification"
    channels: Tensor  # 1 for those that the training data had

    def __init__(self, name: str, options: ClassifierOptions) -> None:
        super().__init__(name, options)
        self.augments = options.augment
        self.register_buffer("channels", torch.ones(3))

    @property
    def augmenting(self) -> bool:
        return self.training and self.augments

    def class_logits(self, waveform: Tensor) -> Tensor:
        raise NotImplementedError

    def outputs(self, windows: Tensor, temporal: bool = True) -> Outputs:
        if windows.ndim != 3 or windows.shape[1] != 3 or windows.shape[2] < SHORTEST:
            raise QuakemillError(
                f"{self.card.architecture} takes (batch, 3, {SHORTEST} or more), not {tuple(windows.shape)}. "
                "Give Z, N and E at 100 Hz, with zeros for a missing channel."
            )
        waveform = z_score(windows * self.channels[:, None])
        logits = self.class_logits(scale_and_add_noise(waveform) if self.augmenting else waveform).float()
        return Outputs(torch.full_like(logits[:, 0], torch.nan), class_logits=logits)

    def forward(self, x: Tensor) -> Tensor | None:
        """Logits (batch, classes), in the order of ``card.classes``."""
        return self.outputs(x).class_logits
