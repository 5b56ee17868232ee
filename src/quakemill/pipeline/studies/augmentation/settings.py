"""The `augmentation` section of params.yaml, and the names of the study's runs."""

from typing import Any

from pydantic import Field

from quakemill.config.schema import MagnitudeRange, Model, Overrides, Section, Text

GENERATOR, REAL, WITH_GENERATED, WITH_ORDINARY = "generator", "real", "real_and_generated", "real_augmented"


class GeneratorModel(Overrides):
    init_from: Text | None = Field(None, min_length=1)


class Augmentation(Section):
    generator: GeneratorModel | None = None
    count: int = Field(1000, ge=8)
    magnitudes: MagnitudeRange | None = None
    sampling_steps: int = Field(50, ge=2, le=1000)
    model: Model = Model()
    ordinary: dict[str, Any] = {"flip_polarity": True, "rotate_horizontals": True, "mix_noise": 0.3}
