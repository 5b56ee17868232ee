from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.errors import QuakemillError
from quakemill.models.architectures.cnn_vit import CnnVitOptions
from quakemill.models.architectures.cnn_vit.checkpoints import CURE, HEAD_WIDTH, read_vit
from quakemill.models.classifiers.base import Classifier, uniform
from quakemill.models.layers.repeatable import repeatable_attention

_BLOCKS, _GRID = 4, 14
_PRETRAINED = ("cls_token", "pos_embed", "blocks.", "norm.")


def spectrogram(waveform: Tensor) -> Tensor:
    """Log magnitudes (batch, 3, 33, frames), from a Hann window of 64 and a hop of 32."""
    frames = waveform.float().unfold(-1, 64, 32) * torch.hann_window(64, device=waveform.device)
    return (torch.fft.rfft(frames, norm="ortho").abs() + 0.01).log().transpose(2, 3) / 2 + 1


def erase(images: Tensor) -> Tensor:
    """In half of the images, set a rectangle of 2 to 20% of the area to the image's mean."""
    side, aspect = uniform(images, 0.02, 0.2).sqrt(), uniform(images, -0.6, 0.6).exp()
    inside = uniform(images, 0, 1) < 0.5
    for share, shape in ((side * aspect, (-1, 1)), (side / aspect, (1, -1))):
        count = images.shape[2 + shape.index(-1)]
        place = (torch.arange(count, device=images.device) / count).view(shape) - uniform(images, 0, 1) * (1 - share)
        inside = inside & (place >= 0) & (place < share)
    return torch.where(inside[:, None], images.mean((2, 3), keepdim=True), images)


class _Attention(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.qkv, self.proj = nn.Linear(width, 3 * width), nn.Linear(width, width)

    def forward(self, tokens: Tensor) -> Tensor:
        query, key, value = self.qkv(tokens).unflatten(-1, (3, -1, HEAD_WIDTH)).permute(2, 0, 3, 1, 4)
        with repeatable_attention(query):
            return self.proj(F.scaled_dot_product_attention(query, key, value).transpose(1, 2).flatten(2))


class Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm1, self.attn, self.norm2 = nn.LayerNorm(width, 1e-6), _Attention(width), nn.LayerNorm(width, 1e-6)
        self.mlp = nn.ModuleDict({"fc1": nn.Linear(width, 4 * width), "fc2": nn.Linear(4 * width, width)})

    def forward(self, tokens: Tensor) -> Tensor:
        tokens = tokens + self.attn(self.norm1(tokens))
        return tokens + self.mlp["fc2"](F.gelu(self.mlp["fc1"](self.norm2(tokens))))


class CnnVit(Classifier):
    """A convolutional stem on the spectrogram, then four ViT blocks (Dosovitskiy et al. 2021).

    Takes Z, N and E velocity (batch, 3, 512 or more) at 100 Hz, in any unit. Gives logits (batch, classes).
    """

    paper = "Dosovitskiy et al. (2021), An image is worth 16x16 words"

    def __init__(self, name: str, options: CnnVitOptions) -> None:
        super().__init__(name, options)
        self.pretrained, width = options.pretrained, options.width
        self.stem = nn.Sequential()
        for (inputs, outputs), kernel in zip(pairwise([3, 64, 128, width]), (7, 3, 3), strict=True):
            convolution = nn.Conv2d(inputs, outputs, kernel, 2, kernel // 2, bias=False)
            self.stem.extend([convolution, nn.BatchNorm2d(outputs), nn.ReLU()])
        self.cls_token = nn.Parameter(0.02 * torch.randn(1, 1, width))
        self.pos_embed = nn.Parameter(0.2 * torch.randn(1, 1 + _GRID**2, width))
        self.blocks = nn.Sequential(*(Block(width) for _ in range(_BLOCKS)))
        self.norm = nn.LayerNorm(width, 1e-6)  # timm's name; a classifier has no use for the option of that name
        self.dropout = nn.Dropout(options.dropout)
        self.head = nn.Linear(width, options.classes)

    def initialise(self) -> str:
        if self.pretrained is None:
            return "starts from random weights; the option `pretrained` names a ViT to start from"
        wanted = {name: value for name, value in self.state_dict().items() if name.startswith(_PRETRAINED)}
        weights = read_vit(self.pretrained)
        for name, value in wanted.items():
            if name not in weights or weights[name].shape != value.shape:
                raise QuakemillError(f"{self.pretrained}: has no {name} of shape {tuple(value.shape)}. {CURE}")
        self.load_state_dict({name: weights[name] for name in wanted}, strict=False)
        return f"starts from the first {_BLOCKS} blocks of {self.pretrained}"

    def class_logits(self, waveform: Tensor) -> Tensor:
        images = spectrogram(waveform)
        patches = self.stem(
            (erase(images) if self.augmenting else images).contiguous(memory_format=torch.channels_last)
        )
        grid = self.pos_embed[:, 1:].mT.unflatten(2, (_GRID, _GRID))
        patches = patches + F.interpolate(grid, patches.shape[2:], mode="bilinear")
        first = (self.cls_token + self.pos_embed[:, :1]).expand(patches.shape[0], -1, -1)
        tokens = self.blocks(self.dropout(torch.cat([first, patches.flatten(2).mT], 1)))
        return self.head(self.dropout(self.norm(tokens[:, 0])))
