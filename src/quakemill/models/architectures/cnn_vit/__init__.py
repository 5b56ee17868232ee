"""A convolutional stem on the spectrogram, then ViT blocks with timm's parameter names and shapes."""

from typing import Self

from pydantic import Field

from quakemill.models.options import ClassifierOptions
from quakemill.models.registry import builtin


@builtin("cnn_vit", "CnnVit", task="classification", gives_magnitude=False)
class CnnVitOptions(ClassifierOptions):
    dropout: float = Field(0.2, ge=0, lt=1, description="The rate of dropout.")
    pretrained: str | None = Field(None, min_length=1, description="Published weights to start from.")
    width: int = Field(192, ge=64, le=2048, multiple_of=64, description="The width of its first layers.")

    def settled(self) -> Self:
        if self.pretrained is None:
            return self
        from quakemill.models.architectures.cnn_vit.checkpoints import width_of

        return self.model_copy(update={"width": width_of(self.pretrained)})
