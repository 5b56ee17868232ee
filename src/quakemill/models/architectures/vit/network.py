import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.models.amplitude import Scale
from quakemill.models.architectures.vit import VitOptions
from quakemill.models.layers.channels_last import Conv1d, MaxPool1d
from quakemill.models.layers.dropout import SequenceDropout
from quakemill.models.layers.heads import ScalarHead
from quakemill.models.network import MagnitudeNetwork
from quakemill.models.outputs import Outputs

_WIDTH, _HEADS, _PATCH_SAMPLES, _PATCH_STEPS = 100, 4, 200, 5


class AveragedAttentionBlock(nn.Module):
    """A pre-norm transformer block whose heads each have the full width, and are averaged."""

    def __init__(self, dropout: float) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(_WIDTH)
        self.qkv = nn.Linear(_WIDTH, 3 * _HEADS * _WIDTH)
        self.project = nn.Sequential(nn.Linear(_WIDTH, _WIDTH), nn.Dropout(dropout))
        self.mlp = nn.Sequential(
            nn.LayerNorm(_WIDTH),
            *(nn.Linear(_WIDTH, 2 * _WIDTH), nn.GELU(), nn.Dropout(dropout)),
            *(nn.Linear(2 * _WIDTH, _WIDTH), nn.GELU(), nn.Dropout(dropout)),
            *(nn.Linear(_WIDTH, _WIDTH), nn.Dropout(dropout)),
        )

    def attention_and_values(self, tokens: Tensor) -> tuple[Tensor, Tensor]:
        query, key, value = self.qkv(self.norm(tokens)).unflatten(-1, (3, _HEADS, -1)).permute(2, 0, 3, 1, 4)
        return (query @ key.mT / _WIDTH**0.5).softmax(-1), value

    def forward(self, tokens: Tensor) -> Tensor:
        attention, value = self.attention_and_values(tokens)
        tokens = tokens + self.project((attention @ value).mean(1))
        return tokens + self.mlp(tokens)


class VisionTransformer(MagnitudeNetwork):
    """A vision transformer (Dosovitskiy et al. 2021) on patches of 2 s of convolutional features.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives magnitudes (batch,).
    """

    paper = "Dosovitskiy et al. (2021), An image is worth 16x16 words"

    def __init__(self, name: str, options: VitOptions) -> None:
        super().__init__(name, options)
        self.encoder = nn.Sequential(
            *(
                nn.Sequential(Conv1d(inputs, outputs, 3, padding=1), SequenceDropout(options.dropout), MaxPool1d(pool))
                for inputs, outputs, pool in [(3, 64, 2), (64, 32, 2), (32, 32, 2), (32, 32, 5)]
            )
        )
        self.embed = nn.Linear(32 * _PATCH_STEPS, _WIDTH)
        self.position = nn.Parameter(0.02 * torch.randn(math.ceil(self.lengths[0] / _PATCH_SAMPLES), _WIDTH))
        self.blocks = nn.Sequential(*(AveragedAttentionBlock(options.dropout) for _ in range(4)))
        self.head = ScalarHead(_WIDTH, self.amplitude, [1000, 500], options.head_dropout, nn.GELU)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        return Outputs(self.head(self.blocks(self._tokens(waveform)).mean(1), scale))

    def attention_maps(self, windows: Tensor) -> Tensor:
        """(batch, 4 blocks, 4 heads, patches, patches): the share of attention that each patch gives to each."""
        tokens, maps = self._tokens(self.normalised(windows)[0]), []
        for block in self.blocks:
            assert isinstance(block, AveragedAttentionBlock)
            maps.append(block.attention_and_values(tokens)[0])
            tokens = block(tokens)
        return torch.stack(maps, 1)

    def _tokens(self, waveform: Tensor) -> Tensor:
        count = len(self.position)
        whole_patches = F.pad(waveform, (0, count * _PATCH_SAMPLES - waveform.shape[-1]))
        patches = self.encoder(whole_patches).transpose(1, 2).reshape(waveform.shape[0], count, -1)
        return self.embed(patches) + self.position
