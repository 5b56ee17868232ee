"""Four convolutions and three dense layers: the regressor of the augmentation study."""

from pydantic import Field

from quakemill.models.options import NetworkOptions
from quakemill.models.registry import builtin


@builtin("cnn_baseline", "CnnBaseline")
class CnnBaselineOptions(NetworkOptions):
    samples: int | None = Field(None, ge=3000, le=30_000, description="The length of its windows, at 100 Hz.")

    def window_samples(self) -> int | None:
        return self.samples
