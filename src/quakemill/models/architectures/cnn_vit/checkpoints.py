"""The weights of a pretrained ViT, from timm or from Transformers, under timm's names."""

import re

import torch
from torch import Tensor

from quakemill.errors import QuakemillError
from quakemill.models.pretrained import read_pretrained

HEAD_WIDTH = 64
CURE = "Name a ViT with 16 × 16 patches of 224 × 224 images, from timm or Transformers."
_FROM_TRANSFORMERS = {
    r"^vit\.": "",
    r"^embeddings\.cls_token": "cls_token",
    r"^embeddings\.position_embeddings": "pos_embed",
    r"^encoder\.layer\.": "blocks.",
    r"^layernorm\.": "norm.",
    r"\.layernorm_before\.": ".norm1.",
    r"\.layernorm_after\.": ".norm2.",
    r"\.attention\.attention\.": ".attn.",
    r"\.attention\.output\.dense\.": ".attn.proj.",
    r"\.intermediate\.dense\.": ".mlp.fc1.",
    r"\.output\.dense\.": ".mlp.fc2.",
}


def read_vit(source: str) -> dict[str, Tensor]:
    weights = {}
    for name, value in read_pretrained(source).items():
        for pattern, replacement in _FROM_TRANSFORMERS.items():
            name = re.sub(pattern, replacement, name)
        weights[name] = value
    for name in [name for name in weights if ".attn.query." in name]:  # timm has one layer for all three
        parts = [name.replace("query", part) for part in ("query", "key", "value")]
        if all(part in weights for part in parts):
            weights[name.replace("query", "qkv")] = torch.cat([weights[part] for part in parts])
    return weights


def width_of(source: str) -> int:
    token = read_vit(source).get("cls_token")
    if token is None or token.shape[-1] % HEAD_WIDTH:
        raise QuakemillError(f"{source}: has no cls_token whose width is a multiple of {HEAD_WIDTH}. {CURE}")
    return token.shape[-1]
