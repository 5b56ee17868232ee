"""SeisT, the Seismogram Transformer, in its three sizes. As published, each task has a network of its own."""

from typing import Any, Literal

from pydantic import Field

from quakemill.models.options import MonitoringOptions
from quakemill.models.registry import builtin

_PICKS: dict[str, Any] = {"task": "monitoring", "gives_magnitude": False}


@builtin("seist_l_mag", "SeisTMagnitude")
@builtin("seist_m_mag", "SeisTMagnitude")
@builtin("seist_s_mag", "SeisTMagnitude")
class SeisTOptions(MonitoringOptions):
    dropout: float | None = Field(None, ge=0, lt=1, description="The rate of dropout.")
    pretrained: str | None = Field(None, min_length=1, description="Published weights to start from.")

    def shortest_window(self) -> int:
        return 1024


@builtin("seist_l", "SeisTPicker", **_PICKS)
@builtin("seist_m", "SeisTPicker", **_PICKS)
@builtin("seist_s", "SeisTPicker", **_PICKS)
class SeisTPickerOptions(SeisTOptions):
    amplitude: Literal["none"] = Field("none", description="It sees only the shape of the motion.")
