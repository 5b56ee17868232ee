"""The `classification` section of params.yaml."""

from typing import Any, Literal

from pydantic import Field

from quakemill.config.schema import Model, Name, Section, Seed, Text


class Classification(Section):
    label: Text = Field("source_type", min_length=1)
    classes: tuple[Text, ...] = ()
    samples: Literal[2100, 512] = 2100
    test: float = Field(0.3, gt=0, lt=1)
    dev: float = Field(0.15, gt=0, lt=1)
    folds: int | None = Field(None, ge=2, le=20)
    seed: Seed = 0
    training: dict[str, Any] = {}
    models: dict[Name, Model] = {}
