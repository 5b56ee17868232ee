"""A convolutional stem on the spectrogram, then ViT blocks with timm's parameter names and shapes."""

from pydantic import Field

from quakemill.models.options import ClassifierOptions
from quakemill.models.registry import builtin


@builtin("cnn_vit", "CnnVit", task="classification", gives_magnitude=False)
class CnnVitOptions(ClassifierOptions):
    dropout: float = Field(0.2, ge=0, lt=1)
    pretrained: str | None = Field(None, min_length=1)
