"""EffiSeisM: detection, P, S and magnitude in one pass, from SSC, FSC and SSM blocks."""

from pydantic import Field

from quakemill.models.options import MonitoringOptions
from quakemill.models.registry import builtin


@builtin("effiseism", "EffiSeisM", task="monitoring")
class EffiSeisMOptions(MonitoringOptions):
    ssc: bool = Field(True, description="Whether it has the SSC block, of radial bases.")
    fsc: bool = Field(True, description="Whether it has the FSC blocks.")
    ssm: bool = Field(True, description="Whether it has the Mamba blocks.")
    pick_weight: float = Field(1.0, gt=0, description="The weight of the picks in the loss.")
    magnitude_weight: float = Field(1.0, gt=0, description="The weight of the magnitude in the loss.")
