"""The `augmentation` section of params.yaml, and the names of the study's runs."""

from typing import Any

from pydantic import Field

from quakemill.config.schema import MagnitudeRange, Model, Overrides, Section, Text

GENERATOR, REAL, WITH_GENERATED, WITH_ORDINARY = "generator", "real", "real_and_generated", "real_augmented"


class GeneratorModel(Overrides):
    init_from: Text | None = Field(None, min_length=1, description="A trained generator to start from.")


class Augmentation(Section):
    generator: GeneratorModel | None = Field(None, description="The diffusion model's options and training.")
    count: int = Field(1000, ge=8, description="How many records to generate.")
    magnitudes: MagnitudeRange | None = Field(None, description="Their range; by default the training data's.")
    sampling_steps: int = Field(50, ge=2, le=1000, description="The denoising steps for each record.")
    model: Model = Field(Model(), description="The regressor that every arm trains.")
    ordinary: dict[str, Any] = Field(
        {"flip_polarity": True, "rotate_horizontals": True, "mix_noise": 0.3},
        description="The training keys of the arm with ordinary augmentation.",
    )
