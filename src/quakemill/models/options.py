"""Each architecture's options and its own training recipe. Free of torch, so that a dry run can check them."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from quakemill.models.settings import Settings


class NetworkOptions(Settings):
    amplitude: Literal["anchor", "feature", "none"] = "anchor"
    norm: Literal["std", "peak"] = "std"

    def recipe(self) -> dict[str, Any]:
        """Where this network's training differs from the default ``Recipe``."""
        return {}


class MagNetOptions(NetworkOptions):
    dropout: float = Field(0.2, ge=0, lt=1)


class PhaseNetOptions(NetworkOptions):
    filter_factor: int = Field(1, ge=1, le=16)
    dropout: float = Field(0.25, ge=0, lt=1)


class AmagOptions(NetworkOptions):
    filter_factor: int = Field(1, ge=1, le=16)
    dropout: float = Field(0.2, ge=0, lt=1)


class TransformerOptions(NetworkOptions):
    dropout: float = Field(0.1, ge=0, lt=1)

    def recipe(self) -> dict[str, Any]:
        return {"learning_rate": 1e-4}


class VitOptions(TransformerOptions):
    head_dropout: float = Field(0.5, ge=0, lt=1)


class MonitoringOptions(NetworkOptions):
    def recipe(self) -> dict[str, Any]:
        """Adam (AdamW without decay), cycling between 1e-4 and 1e-3."""
        return {"schedule": "cyclic", "weight_decay": 0.0, "warmup_epochs": 0, "loss": "huber"}


class PickerOptions(MonitoringOptions):
    amplitude: Literal["none"] = "none"


class EffiSeisMOptions(MonitoringOptions):
    ssc: bool = True
    fsc: bool = True
    ssm: bool = True
    pick_weight: float = Field(1.0, gt=0)
    magnitude_weight: float = Field(1.0, gt=0)


class MillNetOptions(MonitoringOptions):
    widths: tuple[PositiveInt, PositiveInt, PositiveInt] = (32, 48, 64)
    ssm: bool = True
    gate: bool = True
    distance_term: bool = True
    pick_weight: float = Field(12.0, gt=0)
    magnitude_weight: float = Field(1.0, gt=0)
    distance_weight: float = Field(1.0, gt=0)

    def recipe(self) -> dict[str, Any]:
        schedule = {"schedule": "cosine", "warmup_epochs": 1, "learning_rate": 4e-3, "batch_size": 32}
        varied = {"rotate_horizontals": True, "mix_noise": 0.2, "second_event": 0.15, "first_event_magnitude": True}
        return schedule | varied | {"loss": "huber", "weight_decay": 0.02, "average_weights": 0.995}


class ClassifierOptions(NetworkOptions):
    amplitude: Literal["none"] = "none"
    norm: Literal["std"] = "std"
    classes: int = Field(2, ge=2, le=1000)
    augment: bool = True

    def recipe(self) -> dict[str, Any]:
        return {"epochs": 30, "warmup_epochs": 0}


class LstmOptions(ClassifierOptions):
    hidden_size: int = Field(32, ge=1, le=1024)
    dropout: float = Field(0.3, ge=0, lt=1)

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | {"batch_size": 32}


class LstmFcnOptions(ClassifierOptions):
    hidden_size: int = Field(16, ge=1, le=1024)
    channels: int = Field(16, ge=1, le=1024)
    dropout: float = Field(0.3, ge=0, lt=1)


class CnnVitOptions(ClassifierOptions):
    dropout: float = Field(0.2, ge=0, lt=1)
    pretrained: str | None = Field(None, min_length=1)


class DiffusionOptions(NetworkOptions):
    amplitude: Literal["none"] = "none"
    norm: Literal["std"] = "std"
    samples: int = Field(6000, ge=64, le=6000)
    p_sample: int = Field(1000, ge=0)
    width: int = Field(64, ge=4, le=512, multiple_of=4)
    multipliers: tuple[PositiveInt, ...] = Field((1, 2, 4, 8), min_length=1, max_length=8)
    fold: int = Field(1, ge=1, le=32)
    attention: bool = False
    objective: Literal["noise", "velocity"] = "noise"

    @model_validator(mode="after")
    def _p_is_inside(self) -> Self:
        if self.p_sample >= self.samples:
            raise ValueError(f"p_sample ({self.p_sample}) must be below samples ({self.samples})")
        return self

    def recipe(self) -> dict[str, Any]:
        steady = {"schedule": "cosine", "early_stopping_patience": 10_000, "average_weights": 0.999}
        return steady | {"learning_rate": 2e-4, "weight_decay": 0.0, "warmup_epochs": 1, "drop_channels": 0.0}


class UMambaEncoderOptions(NetworkOptions):
    widths: tuple[PositiveInt, ...] = Field((8, 16, 32, 64), min_length=1, max_length=8)
    strides: tuple[PositiveInt, ...] = (2, 2, 2, 2)
    kernel_size: int = Field(7, ge=1, le=63)
    blocks_per_stage: int = Field(2, ge=1, le=8)
    mamba: bool = True

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        if len(self.strides) != len(self.widths):
            raise ValueError(f"there are {len(self.widths)} widths, so strides needs as many values")
        if self.kernel_size % 2 == 0:
            raise ValueError(f"kernel_size must be odd, such as {self.kernel_size + 1}")
        return self


class UMambaV2Options(UMambaEncoderOptions):
    pooling: Literal["max", "avg", "hybrid"] = "avg"
    hidden_sizes: tuple[PositiveInt, ...] = (128, 64)
    dropout: float = Field(0.3, ge=0, lt=1)


class UMambaV3Options(UMambaEncoderOptions):
    """``heads`` and ``size`` only choose defaults: an option that is given always wins."""

    heads: Literal["triple", "dual"] = "triple"
    size: Literal["small", "default", "large"] = "default"
    pooling: Literal["max", "avg", "hybrid"] = "max"
    hidden_sizes: tuple[PositiveInt, ...] = (192, 96)
    dropout: float = Field(0.25, ge=0, lt=1)
    multiscale: bool = True
    temporal_weight: float = Field(0.25, ge=0, lt=1)
    uncertainty_weight: float = Field(0.05, ge=0, lt=1)

    _DUAL: ClassVar[dict[str, Any]] = {
        "pooling": "avg",
        "hidden_sizes": (128, 64),
        "dropout": 0.3,
        "multiscale": False,
        "temporal_weight": 0.3,
        "uncertainty_weight": 0.0,
    }
    _SIZES: ClassVar[dict[str, dict[str, Any]]] = {
        "small": {"widths": (8, 16, 32, 48), "hidden_sizes": (96, 48), "dropout": 0.2},
        "large": {"widths": (16, 32, 64, 128), "hidden_sizes": (256, 128, 64), "dropout": 0.3},
    }

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        heads = cls._DUAL if given.get("heads") == "dual" else {}
        return heads | cls._SIZES.get(str(given.get("size")), {}) | given

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if self.temporal_weight + self.uncertainty_weight >= 1:
            raise ValueError("temporal_weight and uncertainty_weight must add up to less than 1")
        if self.heads == "dual" and self.uncertainty_weight:
            raise ValueError("heads: dual has no uncertainty head. Use heads: triple, or uncertainty_weight: 0")
        return self

    def recipe(self) -> dict[str, Any]:
        return {"weight_decay": 1e-5} if self.heads == "dual" else {}
