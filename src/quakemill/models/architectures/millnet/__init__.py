"""MillNet: detection, P, S, distance and magnitude in one pass. docs/millnet.md gives the reasons for its shape."""

from typing import Any, Self

from pydantic import Field, PositiveInt

from quakemill.models.options import MonitoringOptions
from quakemill.models.registry import builtin

_PARTS = {"polarity", "screen"}


@builtin("millnet", "MillNet", task="monitoring")
class MillNetOptions(MonitoringOptions):
    widths: tuple[PositiveInt, PositiveInt, PositiveInt] = Field((32, 48, 64), description="The width of each stage.")
    ssm: bool = Field(True, description="Whether it has the Mamba blocks.")
    gate: bool = Field(True, description="Whether a learnt gate weighs the amplitude over time.")
    distance_term: bool = Field(True, description="Whether the magnitude gets the local scale's distance term.")
    polarity: bool = Field(False, description="Whether it reads P's first motion.")
    screen: bool = Field(False, description="Whether it learns a cheap screen for scanning.")
    pick_weight: float = Field(12.0, gt=0, description="The weight of the picks in the loss.")
    magnitude_weight: float = Field(1.0, gt=0, description="The weight of the magnitude in the loss.")
    distance_weight: float = Field(1.0, gt=0, description="The weight of the distance in the loss.")

    def with_parts_of(self, parent: dict[str, Any]) -> Self:
        parts = (_PARTS & parent.keys()) - self.model_fields_set
        return super().with_parts_of(parent).model_copy(update={name: parent[name] for name in parts})

    def recipe(self) -> dict[str, Any]:
        schedule = {"schedule": "cosine", "warmup_epochs": 1, "learning_rate": 4e-3, "batch_size": 32}
        varied = {"rotate_horizontals": True, "mix_noise": 0.2, "second_event": 0.15, "first_event_magnitude": True}
        return schedule | varied | {"loss": "huber", "weight_decay": 0.02, "average_weights": 0.995}
