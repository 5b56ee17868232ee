"""Typed settings that travel with a model, and messages for invalid ones. Free of torch."""

import re
from typing import Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from quakemill.errors import SettingsError, suggest
from quakemill.signal.constants import LONGEST_WINDOW, SHORTEST_WINDOW


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _booleans_are_not_numbers(cls, value: Any, info: Any) -> Any:
        annotation = cls.model_fields[info.field_name].annotation
        if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
            raise ValueError(f"cannot be {str(value).lower()}")
        return value


class AnyWindow(Settings):
    """How a record becomes a network's input."""

    samples: int = Field(3000, ge=1, description="The window's length, at 100 Hz.")
    highpass_hz: float | None = Field(1.0, ge=0.01, le=20, description="The corner of a causal high-pass.")

    def of_length(self, samples: int) -> "AnyWindow":
        return AnyWindow(samples=samples, highpass_hz=self.highpass_hz)


class Window(AnyWindow):
    """For magnitudes and picks."""

    samples: int = Field(3000, ge=SHORTEST_WINDOW, le=LONGEST_WINDOW, description="The window's length, at 100 Hz.")


class Recipe(Settings):
    """How a network is trained."""

    epochs: int = Field(100, ge=0, description="The most epochs. With 0, the weights of `init_from` stay.")
    batch_size: int = Field(64, ge=2, description="The windows in a step, over all devices.")
    optimiser: Literal["adamw", "muon"] = Field("adamw", description="What moves the weights.")
    learning_rate: float = Field(1e-3, gt=0, le=1, description="The highest learning rate.")
    weight_decay: float = Field(1e-2, ge=0, le=1, description="The decoupled weight decay.")
    warmup_epochs: int = Field(5, ge=0, description="The epochs in which the rate rises from a fifth.")
    schedule: Literal["plateau", "cosine", "cyclic"] = Field("plateau", description="How the rate changes.")
    cycle_epochs: int = Field(10, ge=1, description="The length of a cycle, with `schedule: cyclic`.")
    plateau_patience: int = Field(5, ge=0, description="The epochs without a gain before the rate falls.")
    plateau_factor: float = Field(0.5, gt=0, lt=1, description="The factor by which it falls.")
    early_stopping_patience: int = Field(15, ge=1, description="The epochs without a gain before training ends.")
    gradient_clip: float = Field(1.0, gt=0, description="The largest norm of a gradient.")
    loss: Literal["mse", "huber"] = Field("mse", description="The loss on magnitudes.")
    precision: Literal["mixed", "float32"] = Field("mixed", description="`mixed` applies where the hardware has it.")
    average_weights: float = Field(0.0, ge=0, lt=1, description="The decay of a moving average of the weights.")
    events: int | None = Field(None, ge=1, description="Train on only this many events.")
    only: str | None = Field(None, description="The name of the one part of the network that learns.")
    flip_polarity: bool = Field(True, description="Whether half of the windows are turned over.")
    rotate_horizontals: bool = Field(False, description="Whether the horizontals are turned at random.")
    scale_horizontals: float = Field(0.0, ge=0, le=1, description="The spread of a gain on them, in decades.")
    drop_channels: float = Field(0.02, ge=0, le=1, description="The share of windows with silenced channels.")
    mix_noise: float = Field(0.0, ge=0, le=1, description="The share that get another record's noise.")
    replay: float = Field(0.0, ge=0, le=4, description="The simulated windows added for each of the data's.")
    early_warning: float = Field(0.0, ge=0, le=1, description="The share of windows that are cut short after P.")
    # Shares of the windows, for a network that picks.
    shift: float = Field(0.25, ge=0, le=1, description="The share in which P may lie anywhere.")
    noise_windows: float = Field(0.05, ge=0, le=1, description="The share with only the noise before P.")
    coda_windows: float = Field(0.0, ge=0, le=1, description="The share that begin after P, however long after.")
    second_event: float = Field(0.08, ge=0, le=1, description="The share to which another event is added.")
    foreshocks: float = Field(0.0, ge=0, le=1, description="The share in which a larger event follows S.")
    gaps: float = Field(0.08, ge=0, le=1, description="The share that get a gap.")
    first_event_magnitude: bool = Field(False, description="Whether two events teach the first's magnitude.")


SettingsT = TypeVar("SettingsT", bound=Settings)


def parse(kind: type[SettingsT], values: Any, where: str = "") -> SettingsT:
    """Validate ``values``, or raise one message that gives the first fault's key below ``where``."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = ".".join(str(part) for part in (where, *fault["loc"]) if part not in ("", "[key]"))
    if fault["type"] == "extra_forbidden":
        cause = f"unknown key. {suggest(fault['loc'][-1], _keys_at(kind, fault['loc'][:-1]))}"
    elif fault["type"] == "literal_error":
        choices = re.split(r", | or ", fault["ctx"]["expected"].replace("'", ""))
        cause = f"{fault['input']!r} is not valid. {suggest(fault['input'], choices)}"
        if fault["input"] in choices:
            cause = f"{fault['input']!r} is text, and a number is needed. Write it without quotes."
    elif fault["type"] == "value_error":
        cause = f"{fault['ctx']['error']}."
    elif fault["type"] == "missing":
        cause = "is required. Add it."
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"{fault['input']!r} is not valid. Write `key: value` lines below it."
    else:
        cause = f"{fault['input']!r} is not valid. {fault['msg'].replace('Input', 'It')}."
    raise SettingsError(f"{key}: {cause}" if key else cause)


def _keys_at(kind: Any, path: tuple[int | str, ...]) -> list[str]:
    for part in path:
        if isinstance(kind, type) and issubclass(kind, Settings):
            kind = kind.model_fields[str(part)].annotation
        else:
            kind = get_args(kind)[-1]  # the values of a mapping
        if type(None) in get_args(kind):
            kind = get_args(kind)[0]
    return list(kind.model_fields)
