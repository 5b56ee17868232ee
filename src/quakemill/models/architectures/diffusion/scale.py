"""The amplitude of a generated record, which its z-scored samples lack."""

import torch
from torch import Tensor, nn

_FEATURES = 7


def _shape_features(waveform: Tensor, p_sample: int) -> Tensor:
    """What tells of the distance: how quiet it is before P, how rough the motion is, and when its energy arrives."""
    power = waveform.square().mean(1).double()
    total = power.mean(-1).clamp_min(1e-30)
    roughness = waveform.diff().square().mean((1, 2)) / total
    quiet = power[:, : max(p_sample - 50, 1)].mean(-1) / total
    energy = power[:, p_sample:].cumsum(-1)
    arrivals = [(energy < share * energy[:, -1:]).sum(-1) + 10 for share in (0.1, 0.5, 0.9)]
    first_second = power[:, p_sample : p_sample + 100].mean(-1) / total
    return torch.column_stack([quiet + 1e-4, roughness + 1e-6, first_second + 1e-4, *arrivals]).log10()


class ScaleModel(nn.Module):
    """log10 of the standard deviation: linear in the magnitude and the waveform's shape, plus Gaussian scatter."""

    slopes: Tensor
    bounds: Tensor
    scatter: Tensor

    def __init__(self, p_sample: int) -> None:
        super().__init__()
        self.p_sample = p_sample
        self.register_buffer("slopes", torch.zeros(_FEATURES + 1))
        self.register_buffer("bounds", torch.zeros(2, _FEATURES - 1))
        self.register_buffer("scatter", torch.zeros(()))

    def fit(self, waveform: Tensor, magnitude: Tensor, log_scale: Tensor) -> None:
        shape = _shape_features(waveform, self.p_sample)
        self.bounds.copy_(shape.quantile(shape.new_tensor([0.01, 0.99]), 0))
        design = self._design(waveform, magnitude)
        self.slopes.copy_(torch.linalg.lstsq(design, log_scale.double()[:, None], driver="gelsd").solution[:, 0])
        self.scatter.copy_((design @ self.slopes.double() - log_scale).square().mean().sqrt())

    def forward(self, waveform: Tensor, magnitude: Tensor, normal: Tensor) -> Tensor:
        """``normal`` is a standard normal draw for each record."""
        return (self._design(waveform, magnitude) @ self.slopes.double() + self.scatter * normal).float()

    def _design(self, waveform: Tensor, magnitude: Tensor) -> Tensor:
        # A shape that training never had must not give an amplitude that it never had.
        shape = _shape_features(waveform, self.p_sample).clamp(*self.bounds.double())
        return torch.column_stack([torch.ones_like(magnitude), magnitude, shape])
