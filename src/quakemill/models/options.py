"""The options and training recipes that architectures share. Free of torch, so that a dry run can check them."""

from typing import Any, Literal, Self

from pydantic import Field

from quakemill.models.settings import Settings
from quakemill.signal.constants import SHORTEST_WINDOW


class NetworkOptions(Settings):
    """What goes under a model's `options` in params.yaml. A subclass adds fields, as in any pydantic model."""

    amplitude: Literal["anchor", "feature", "none"] = Field("anchor", description="How it learns of the motion's size.")
    norm: Literal["std", "peak"] = Field("std", description="Whether a channel's scale is its deviation or its peak.")

    def recipe(self) -> dict[str, Any]:
        """Where this network's training differs from the default ``Recipe``."""
        return {}

    def window_samples(self) -> int | None:
        """The length of its windows, if that is not the study's."""
        return None

    def shortest_window(self) -> int:
        """Return the fewest samples that its layers can take."""
        return SHORTEST_WINDOW

    def columns(self) -> tuple[str, ...]:
        """Return the metadata columns that its `loss` and `augment` get in each batch."""
        return ()

    def with_parts_of(self, parent: dict[str, Any]) -> Self:
        """With the amplitude mode and any optional parts of the network that it starts from, unless they are chosen."""
        return self.model_copy(
            update={name: parent[name] for name in {"amplitude"} & parent.keys() - self.model_fields_set}
        )

    def settled(self) -> Self:
        """With any values that only its pretrained weights can tell. This may fetch them."""
        return self


class TransformerOptions(NetworkOptions):
    dropout: float = Field(0.1, ge=0, lt=1, description="The rate of dropout.")

    def recipe(self) -> dict[str, Any]:
        return {"learning_rate": 1e-4}


class MonitoringOptions(NetworkOptions):
    def recipe(self) -> dict[str, Any]:
        """Adam (AdamW without decay), cycling between 1e-4 and 1e-3."""
        return {"schedule": "cyclic", "weight_decay": 0.0, "warmup_epochs": 0, "loss": "huber"}


class ClassifierOptions(NetworkOptions):
    amplitude: Literal["none"] = Field("none", description="It sees only the shape of the motion.")
    norm: Literal["std"] = Field("std", description="A channel's scale is its standard deviation.")
    classes: int = Field(2, ge=2, le=1000, description="The number of classes, which the study sets.")
    augment: bool = Field(True, description="Whether it augments its input in training.")

    def recipe(self) -> dict[str, Any]:
        """Without polarity flips, since the first motion is what marks a blast."""
        return {"epochs": 30, "warmup_epochs": 0, "flip_polarity": False}
