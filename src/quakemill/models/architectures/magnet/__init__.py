"""MagNet: two convolutions and a bidirectional LSTM."""

from pydantic import Field

from quakemill.models.options import NetworkOptions
from quakemill.models.registry import builtin


@builtin("magnet", "MagNet")
class MagNetOptions(NetworkOptions):
    dropout: float = Field(0.2, ge=0, lt=1, description="The rate of dropout.")
