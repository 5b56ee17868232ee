"""The `predict` section of params.yaml."""

import re
from datetime import date, timedelta
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from quakemill.config.schema import Paths, Section, Text
from quakemill.models.registry import SHIPPED_MODEL

PICKS, SUMMARY = "picks.parquet", "summary.json"  # in each day's folder


def _check_quoted(day: Any) -> Any:
    if not isinstance(day, str):
        raise ValueError('write it in quotes, such as "2025-01-31", since DVC cannot read a bare date')
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", day):
        raise ValueError(f'write {day!r} as year-month-day, such as "2025-01-31"')
    return day


Day = Annotated[date, BeforeValidator(_check_quoted)]


class Picking(Section):
    """How an archive is picked."""

    model: Text = SHIPPED_MODEL
    picker: Text | None = None
    inventory: Paths = None
    rename: dict[Text, Text] = {}
    unit: str | None = None
    p_threshold: float | None = Field(None, ge=0.01, le=1)
    s_threshold: float | None = Field(None, ge=0.01, le=1)

    def thresholds(self) -> dict[str, float]:
        return {phase: value for phase, value in (("P", self.p_threshold), ("S", self.s_threshold)) if value}


class Prediction(Picking):
    """The inputs of `snakemake predict`."""

    waveforms: Text
    start: Day
    end: Day

    def days(self) -> list[date]:
        return [self.start + timedelta(days) for days in range((self.end - self.start).days + 1)]

    @model_validator(mode="after")
    def _days_are_in_order(self) -> Self:
        if not 0 <= (self.end - self.start).days < 20_000:
            raise ValueError("`end` is the last day, so it must not be before `start`, nor 20,000 days after it")
        return self
