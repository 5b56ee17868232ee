"""AMAG: a convolutional encoder, then an LSTM and self-attention. Version 2 adds a U-Net decoder."""

from pydantic import Field

from quakemill.models.options import NetworkOptions
from quakemill.models.registry import builtin


@builtin("amag_v3", "AmagV3")
@builtin("amag_v2", "AmagV2", superseded_by="amag_v3")
class AmagOptions(NetworkOptions):
    filter_factor: int = Field(1, ge=1, le=16, description="The factor on the width of every layer.")
    dropout: float = Field(0.2, ge=0, lt=1, description="The rate of dropout.")
