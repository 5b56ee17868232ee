"""A vision transformer on patches of convolutional features."""

from pydantic import Field

from quakemill.models.options import TransformerOptions
from quakemill.models.registry import builtin


@builtin("vit", "VisionTransformer")
class VitOptions(TransformerOptions):
    head_dropout: float = Field(0.5, ge=0, lt=1, description="The rate of dropout in the head.")
