"""A very small network that learns where MillNet will pick, so that quiet stretches can be passed over."""

from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.models.layers.blocks import conv_norm_relu
from quakemill.models.layers.channels_last import Conv1d
from quakemill.models.layers.filter_bank import STEP

_ENERGIES = 32  # of the filter bank's features: those of the bands, and their rises
_WIDTH = 32


class Screen(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.near = nn.Sequential(conv_norm_relu(_ENERGIES, _WIDTH, 3), conv_norm_relu(_WIDTH, _WIDTH, 5, STEP))
        self.far = nn.Sequential(*(conv_norm_relu(_WIDTH, _WIDTH, 7) for _ in range(2)))
        self.out = Conv1d(_WIDTH, 1, 3, padding=1)
        nn.init.constant_(self.out.bias, -3)  # type: ignore[arg-type]

    def forward(self, features: Tensor) -> Tensor:
        """For each 0.64 s, the logit of the highest probability of P or S that is to be expected there."""
        pooled = F.avg_pool2d(features[:, :_ENERGIES, None], (1, STEP), ceil_mode=True)[:, :, 0]
        near = self.near(pooled)
        return self.out(near + self.far(near))[:, 0].float()
