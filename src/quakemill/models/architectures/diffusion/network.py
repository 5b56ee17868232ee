from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from quakemill.errors import QuakemillError
from quakemill.models.architectures.diffusion import DiffusionOptions, process
from quakemill.models.architectures.diffusion.scale import ScaleModel
from quakemill.models.architectures.diffusion.unet import UNet
from quakemill.models.network import Network
from quakemill.models.outputs import Outputs, TrainingBatch


def standardise(windows: Tensor) -> tuple[Tensor, Tensor]:
    """One scale for the three channels, and log10 of it."""
    scale = windows.double().square().mean((1, 2), keepdim=True).sqrt().clamp_min(1e-30)
    return (windows / scale).float(), scale.log10().flatten().float()


class Generator(Network):
    """A denoising diffusion model (Ho et al. 2020), conditioned on the magnitude.

    `generate` gives Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    """

    paper = "Ho et al. (2020), Denoising diffusion probabilistic models"
    magnitude_spread: Tensor  # the mean and the standard deviation in training

    def __init__(self, name: str, options: DiffusionOptions) -> None:
        super().__init__(name, options)
        self.samples, self.p_sample, self.objective = options.samples, options.p_sample, options.objective
        self.unet, self.scale = UNet(options), ScaleModel(options.p_sample)
        self.register_buffer("magnitude_spread", torch.tensor([0.0, 1.0]))

    def fit_scales(self, windows: Tensor, magnitude: Tensor) -> None:
        waveform, log_scale = standardise(windows)
        self.scale.fit(waveform, magnitude, log_scale)
        self.magnitude_spread.copy_(torch.stack([magnitude.mean(), magnitude.std(correction=0).clamp_min(0.1)]))

    def forward(self, x: Tensor, step: Tensor, magnitude: Tensor) -> Tensor:
        """The noise in ``x`` (batch, 3, samples), given each window's step and magnitude."""
        signal, spread = process.levels(step)
        # The U-Net gives signal × noise − spread × clean (Salimans and Ho 2022). Asked for the noise itself, its
        # errors at the last steps would come back 150 times as large in the clean waveform.
        return spread * x + signal * self._velocity(x, step, magnitude)

    def outputs(self, windows: Tensor, temporal: bool = True) -> Outputs:
        raise QuakemillError(f"{self.card.architecture} makes records, and reads none. Use `quakemill generate`.")

    def loss(self, outputs: Outputs, batch: TrainingBatch) -> dict[str, Tensor]:
        """Outside training the noise is always the same, on any device, so that epochs can be compared."""
        windows, magnitude = batch["windows"], batch["magnitude"]
        rng, drawn_on = (None, windows.device) if self.training else (torch.Generator().manual_seed(0), "cpu")
        clean, count = standardise(windows)[0], len(windows)
        # Spread evenly over the batch, which steadies the gradient.
        share = (torch.rand(1, generator=rng, device=drawn_on) + torch.arange(count, device=drawn_on) / count) % 1
        step = (process.STEPS * (share if self.objective == "noise" else share.square())).long().to(clean.device)
        noise = torch.randn(clean.shape, generator=rng, device=drawn_on).to(clean.device)
        signal, spread = process.levels(step)
        error = self._velocity(process.add_noise(clean, step, noise), step, magnitude) - signal * noise + spread * clean
        return {self.objective: (signal * error if self.objective == "noise" else error).square().mean()}

    @torch.no_grad()
    def generate(self, magnitudes: np.ndarray, seeds: Sequence[int], steps: int = 50) -> np.ndarray:
        """Ground motion (batch, 3, samples) in ``card.unit``. A record follows from its seed and its magnitude."""
        draws = np.stack([np.random.default_rng(seed).standard_normal(3 * self.samples + 1) for seed in seeds])
        normal, magnitude = (torch.tensor(v, dtype=torch.float32, device=self.device) for v in (draws, magnitudes))
        noise = normal[:, 1:].reshape(len(normal), 3, -1)
        waveform = standardise(process.sample(lambda x, step: self(x, step, magnitude), noise, steps))[0]
        return (waveform * 10 ** self.scale(waveform, magnitude, normal[:, 0])[:, None, None]).cpu().numpy()

    def _velocity(self, x: Tensor, step: Tensor, magnitude: Tensor) -> Tensor:
        mean, deviation = self.magnitude_spread
        return self.unet(x, step, (magnitude - mean) / deviation)
