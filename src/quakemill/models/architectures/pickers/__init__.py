"""SeisBench's PhaseNet and EQTransformer, unchanged, behind this project's trainer and window function."""

from typing import Literal

from pydantic import Field

from quakemill.models.options import MonitoringOptions
from quakemill.models.registry import builtin


@builtin("eqtransformer", "EQTransformer", task="monitoring", gives_magnitude=False)
@builtin("phasenet", "PhaseNet", task="monitoring", gives_magnitude=False)
class PickerOptions(MonitoringOptions):
    amplitude: Literal["none"] = Field("none", description="It sees only the shape of the motion.")
