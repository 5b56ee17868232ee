"""How an archive is processed: the commands' options, and the sections `predict` and `catalog` of params.yaml."""

import re
from datetime import date, timedelta
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from quakemill.catalog.settings import Coefficients
from quakemill.config.schema import Paths, Section, Text
from quakemill.models.registry import SHIPPED_MODEL


def _check_quoted(day: Any) -> Any:
    if not isinstance(day, str):
        raise ValueError('write it in quotes, such as "2025-01-31", since DVC cannot read a bare date')
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", day):
        raise ValueError(f'write {day!r} as year-month-day, such as "2025-01-31"')
    return day


Day = Annotated[date, BeforeValidator(_check_quoted)]


class PickingOptions(Section):
    """How an archive is picked."""

    model: Text = Field(SHIPPED_MODEL, description="The model that gives magnitudes, and by default picks.")
    picker: Text | None = Field(None, description="A model that picks for `model`.")
    inventory: Paths = Field(None, description="Files or folders of station metadata.")
    rename: dict[Text, Text] = Field({}, description="New codes for channels, by their old ones.")
    unit: str | None = Field(None, description="The unit that the samples are already in, such as m/s.")
    p_threshold: float | None = Field(None, ge=0.01, le=1, description="The least probability of a P pick.")
    s_threshold: float | None = Field(None, ge=0.01, le=1, description="The least probability of an S pick.")

    def thresholds(self) -> dict[str, float]:
        """Return the thresholds that the user set, by phase."""
        return {phase: value for phase, value in (("P", self.p_threshold), ("S", self.s_threshold)) if value}

    def models(self) -> dict[str, str]:
        """Return the references of `model` and, if there is one, of `picker`."""
        return self.model_dump(include={"model", "picker"}, exclude_none=True)


class ArchiveOptions(PickingOptions):
    """How an archive is picked, and how its events are located and sized."""

    picks: Text | None = Field(None, description="A table or a bulletin of picks, instead of picking.")
    velocity: Text | None = Field(None, description="A table of layers: depth, Vp and Vs.")
    calibration: Text | None = Field(None, description="Station terms from `quakemill calibrate`.")
    compare: Text | None = Field(None, description="A bulletin to compare the events with.")
    ml_coefficients: Coefficients | None = Field(None, description="A, B, C of ML = log(nm) + A log(km) + B km + C.")
    max_depth_km: float | None = Field(None, ge=1, le=800, description="How deep to search.")
    reach_km: float | None = Field(None, ge=1, le=1500, description="How far outside the network to search.")
    time_scale: float = Field(1.0, ge=0.1, le=1000, description="Stretch time by this, for a network of another size.")


class PredictSection(PickingOptions):
    """The inputs of `snakemake predict`."""

    waveforms: Text = Field(description="A waveform file, a folder of them, or an SDS archive.")
    start: Day = Field(description="The first day, in UTC.")
    end: Day = Field(description="The last day, in UTC.")

    def days(self) -> list[date]:
        return [self.start + timedelta(days) for days in range((self.end - self.start).days + 1)]

    @model_validator(mode="after")
    def _days_are_in_order(self) -> Self:
        if not 0 <= (self.end - self.start).days < 20_000:
            raise ValueError("`end` is the last day, so it must not be before `start`, nor 20,000 days after it")
        return self


class CatalogSection(ArchiveOptions, PredictSection):
    """The inputs of `snakemake catalog`."""
