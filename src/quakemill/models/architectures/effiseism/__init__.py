"""EffiSeisM: detection, P, S and magnitude in one pass, from SSC, FSC and SSM blocks."""

from pydantic import Field

from quakemill.models.options import MonitoringOptions
from quakemill.models.registry import builtin


@builtin("effiseism", "EffiSeisM", task="monitoring")
class EffiSeisMOptions(MonitoringOptions):
    ssc: bool = True
    fsc: bool = True
    ssm: bool = True
    pick_weight: float = Field(1.0, gt=0)
    magnitude_weight: float = Field(1.0, gt=0)
