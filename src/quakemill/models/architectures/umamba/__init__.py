"""U-Mamba: residual convolutions with a Mamba block after every second stage, and three kinds of head."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from quakemill.models.options import NetworkOptions
from quakemill.models.registry import builtin


@builtin("umamba_v1", "UMambaV1", superseded_by="umamba_v3")
class UMambaEncoderOptions(NetworkOptions):
    widths: tuple[PositiveInt, ...] = Field(
        (8, 16, 32, 64), min_length=1, max_length=8, description="The width of each stage."
    )
    strides: tuple[PositiveInt, ...] = Field((2, 2, 2, 2), description="The stride of each stage.")
    kernel_size: int = Field(7, ge=1, le=63, description="The taps of each convolution.")
    blocks_per_stage: int = Field(2, ge=1, le=8, description="The residual blocks in each stage.")
    mamba: bool = Field(True, description="Whether it has the Mamba blocks.")

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        if len(self.strides) != len(self.widths):
            raise ValueError(f"there are {len(self.widths)} widths, so strides needs as many values")
        if self.kernel_size % 2 == 0:
            raise ValueError(f"kernel_size must be odd, such as {self.kernel_size + 1}")
        return self


@builtin("umamba_v2", "UMambaV2")
class UMambaV2Options(UMambaEncoderOptions):
    pooling: Literal["max", "avg", "hybrid"] = Field("avg", description="How features are pooled over time.")
    hidden_sizes: tuple[PositiveInt, ...] = Field((128, 64), description="The widths of the head's layers.")
    dropout: float = Field(0.3, ge=0, lt=1, description="The rate of dropout.")


@builtin("umamba_v3", "UMambaV3")
class UMambaV3Options(UMambaEncoderOptions):
    """``heads`` and ``size`` only choose defaults: an option that is given always wins."""

    heads: Literal["triple", "dual"] = Field("triple", description="`dual` has no uncertainty head.")
    size: Literal["small", "default", "large"] = Field("default", description="Chooses the default widths.")
    pooling: Literal["max", "avg", "hybrid"] = Field("max", description="How features are pooled over time.")
    hidden_sizes: tuple[PositiveInt, ...] = Field((192, 96), description="The widths of the head's layers.")
    dropout: float = Field(0.25, ge=0, lt=1, description="The rate of dropout.")
    multiscale: bool = Field(True, description="Whether every stage is pooled, or only the last.")
    temporal_weight: float = Field(0.25, ge=0, lt=1, description="The temporal head's share of the loss.")
    uncertainty_weight: float = Field(0.05, ge=0, lt=1, description="The uncertainty head's share of the loss.")

    _DUAL: ClassVar[dict[str, Any]] = {
        "pooling": "avg",
        "hidden_sizes": (128, 64),
        "dropout": 0.3,
        "multiscale": False,
        "temporal_weight": 0.3,
        "uncertainty_weight": 0.0,
    }
    _SIZES: ClassVar[dict[str, dict[str, Any]]] = {
        "small": {"widths": (8, 16, 32, 48), "hidden_sizes": (96, 48), "dropout": 0.2},
        "large": {"widths": (16, 32, 64, 128), "hidden_sizes": (256, 128, 64), "dropout": 0.3},
    }

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        heads = cls._DUAL if given.get("heads") == "dual" else {}
        return heads | cls._SIZES.get(str(given.get("size")), {}) | given

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if self.temporal_weight + self.uncertainty_weight >= 1:
            raise ValueError("temporal_weight and uncertainty_weight must add up to less than 1")
        if self.heads == "dual" and self.uncertainty_weight:
            raise ValueError("heads: dual has no uncertainty head. Use heads: triple, or uncertainty_weight: 0")
        return self

    def recipe(self) -> dict[str, Any]:
        return {"weight_decay": 1e-5} if self.heads == "dual" else {}
