"""PhaseNet's U-Net with a pooled scalar head."""

from pydantic import Field

from quakemill.models.options import NetworkOptions
from quakemill.models.registry import builtin


@builtin("phasenet_mag", "PhaseNetMag")
class PhaseNetOptions(NetworkOptions):
    filter_factor: int = Field(1, ge=1, le=16, description="The factor on the width of every layer.")
    dropout: float = Field(0.25, ge=0, lt=1, description="The rate of dropout.")
