"""A method of your own: a picker with a focal loss, triangular labels and one augmentation.

docs/first-paper.md takes it from a search to a LaTeX table. Copy this file into a study, and add to its params.yaml:

plugins: [focal_picker.py]
monitoring:
  models:
    focal_picker: {}
"""

from itertools import pairwise
from typing import Any

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.plugin import MonitoringNetwork, MonitoringOptions, Outputs, Scale, TrainingBatch, register_model


class FocalPickerOptions(MonitoringOptions):
    """Each of these can be set in params.yaml, searched and ablated."""

    width: int = Field(16, ge=1)
    gamma: float = Field(2.0, ge=0)  # 0 gives plain cross-entropy
    label_width_s: float = Field(0.6, gt=0)  # the triangle's base
    tilt: float = Field(0.5, ge=0, le=1)  # how much the augmentation may sharpen or dull a window

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | {"schedule": "cosine", "learning_rate": 4e-3, "batch_size": 32}


def block(inputs: int, outputs: int, stride: int = 1) -> nn.Module:
    return nn.Sequential(nn.Conv1d(inputs, outputs, 7, stride, padding=3), nn.BatchNorm1d(outputs), nn.ReLU())


@register_model("focal_picker", FocalPickerOptions, gives_magnitude=False)
class FocalPicker(MonitoringNetwork):
    """A small U-Net, for windows of any length."""

    curves = ("P", "S")
    references = """
@inproceedings{lin2017focal,
  author = {Lin, Tsung-Yi and Goyal, Priya and Girshick, Ross and He, Kaiming and Doll{\\'a}r, Piotr},
  title = {Focal Loss for Dense Object Detection},
  booktitle = {Proceedings of the {IEEE} International Conference on Computer Vision},
  pages = {2980--2988},
  year = {2017}
}
"""

    def __init__(self, name: str, options: FocalPickerOptions) -> None:
        super().__init__(name, options)
        self.options = options
        widths = [options.width * factor for factor in (1, 2, 3, 4)]
        self.downs = nn.ModuleList(block(a, b, stride=4) for a, b in pairwise([3, *widths]))
        self.ups = nn.ModuleList(block(wide + narrow, narrow) for wide, narrow in pairwise(widths[::-1]))
        self.last = nn.Conv1d(widths[0], len(self.curves), 3, padding=1)
        nn.init.constant_(self.last.bias, -3)  # picks are rare

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        """From z-scored Z, N and E (batch, 3, samples) to logits (batch, 2, samples). It gives no magnitude."""
        levels = [waveform]
        for down in self.downs:
            levels.append(down(levels[-1]))
        x = levels.pop()
        for up, skip in zip(self.ups, levels[:0:-1], strict=True):
            x = up(torch.cat([F.interpolate(x, skip.shape[-1]), skip], 1))
        logits = F.interpolate(self.last(x).float(), waveform.shape[-1], mode="linear")
        return Outputs(magnitude=torch.full_like(scale.level, torch.nan), logits=logits)

    def pick_label(self, seconds: np.ndarray, phase: str) -> np.ndarray:
        """A triangle around each pick."""
        return (1 - 2 * np.abs(seconds) / self.options.label_width_s).clip(0)

    def augment(self, batch: TrainingBatch, rng: np.random.Generator) -> TrainingBatch:
        """Tilt each window's spectrum, as another site would, by mixing in the sample before."""
        windows = batch["windows"]
        shares = windows.new_tensor(rng.uniform(-self.options.tilt, self.options.tilt, (len(windows), 1, 1)))
        return batch | {"windows": windows + shares * F.pad(windows, (1, -1))}

    def loss(self, outputs: Outputs, batch: TrainingBatch) -> dict[str, Tensor]:
        """Cross-entropy that counts less where the network is already close. A label that is NaN is not known."""
        known, labels = batch["labels"].isfinite(), batch["labels"].nan_to_num()
        entropy = F.binary_cross_entropy_with_logits(outputs.logits, labels, reduction="none")
        focus = ((outputs.logits.sigmoid() - labels).abs() + 1e-6) ** self.options.gamma
        p, s = (focus * entropy * known).sum((0, 2)) / known.sum((0, 2)).clamp_min(1)
        return {"focal_p": p, "focal_s": s}
