"""A diffusion model that generates a record for a magnitude."""

from typing import Any, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from quakemill.models.options import NetworkOptions
from quakemill.models.registry import builtin


@builtin("ddpm", "Generator", task="generation", gives_magnitude=False)
class DiffusionOptions(NetworkOptions):
    amplitude: Literal["none"] = Field("none", description="It sees only the shape of the motion.")
    norm: Literal["std"] = Field("std", description="A channel's scale is its standard deviation.")
    samples: int = Field(6000, ge=64, le=6000, description="The length of its windows, at 100 Hz.")
    p_sample: int = Field(1000, ge=0, description="The sample at which P lies.")
    width: int = Field(64, ge=4, le=512, multiple_of=4, description="The width of its first layers.")
    multipliers: tuple[PositiveInt, ...] = Field(
        (1, 2, 4, 8), min_length=1, max_length=8, description="Widths of the levels."
    )
    fold: int = Field(1, ge=1, le=32, description="The samples that are folded into one step.")
    attention: bool = Field(False, description="Whether its middle has self-attention.")
    objective: Literal["noise", "velocity"] = Field("noise", description="What the network predicts.")

    @model_validator(mode="after")
    def _p_is_inside(self) -> Self:
        if self.p_sample >= self.samples:
            raise ValueError(f"p_sample ({self.p_sample}) must be below samples ({self.samples})")
        return self

    def recipe(self) -> dict[str, Any]:
        steady = {"schedule": "cosine", "early_stopping_patience": 10_000, "average_weights": 0.999}
        return steady | {"learning_rate": 2e-4, "weight_decay": 0.0, "warmup_epochs": 1, "drop_channels": 0.0}
