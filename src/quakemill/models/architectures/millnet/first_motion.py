"""Whether the ground first moved up or down, from a second of the vertical channel at the full rate."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

_BEFORE, _AFTER = 48, 48  # samples
_QUIET = 32  # of the first ones, which hold no P even if the pick is late
_WIDTH = 24


class FirstMotion(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        layers: list[nn.Module] = [nn.Conv1d(3, _WIDTH, 7, padding=3), nn.ReLU()]
        for _ in range(3):
            layers += [nn.Conv1d(_WIDTH, _WIDTH, 7, 2, 3), nn.ReLU()]
        flat = _WIDTH * (_BEFORE + _AFTER) // 8
        self.layers = nn.Sequential(*layers, nn.Flatten(), nn.Linear(flat, 32), nn.ReLU(), nn.Linear(32, 1, bias=False))

    def forward(self, vertical: Tensor, p_sample: Tensor) -> Tensor:
        """The log odds of up (batch,), from (batch, samples). Turning a record over reverses them exactly."""
        places = p_sample.long().clamp(0, vertical.shape[1] - 1)[:, None]
        around = F.pad(vertical, (_BEFORE, _AFTER)).gather(1, places + torch.arange(_BEFORE + _AFTER).to(places))
        around = around - around[:, :_QUIET].mean(1, keepdim=True)
        around = around / around.abs().amax(1, keepdim=True).clamp_min(1e-30)
        steps = F.pad(around.diff(dim=1), (1, 0))
        # Against the peak, the size of a first swing shows. Against the noise, a faint one does.
        views = torch.stack([3 * around, _against_noise(around), _against_noise(steps)], 1)
        upright, turned = self.layers(torch.cat([views, -views])).float().view(2, -1)
        return upright - turned


def _against_noise(motion: Tensor) -> Tensor:
    noise = motion[:, :_QUIET].square().mean(1, keepdim=True).sqrt()
    return (motion / (2 * noise + 1e-3)).asinh() / 2
