"""The `classification` section of params.yaml."""

from typing import Any, Literal

from pydantic import Field

from quakemill.config.schema import Model, Name, Section, Seed, Text


class Classification(Section):
    label: Text = Field("source_type", min_length=1, description="The metadata column that holds the class.")
    classes: tuple[Text, ...] = Field((), description="The classes to tell apart; all by default.")
    samples: Literal[2100, 512] = Field(2100, description="The window's length, at 100 Hz.")
    test: float = Field(0.3, gt=0, lt=1, description="The share of the events that are scored last.")
    dev: float = Field(0.15, gt=0, lt=1, description="The share of the events that choices are made on.")
    folds: int | None = Field(None, ge=2, le=20, description="Cross-validate with this many folds.")
    seed: Seed = Field(0, description="The seed of the split.")
    training: dict[str, Any] = Field({}, description="Training keys for all classifiers.")
    models: dict[Name, Model] = Field({}, description="The classifiers to train, by name.")
