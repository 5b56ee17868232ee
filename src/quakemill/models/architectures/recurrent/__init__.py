"""An LSTM on the spectrum, and an LSTM beside convolutions on the waveform."""

from typing import Any

from pydantic import Field

from quakemill.models.options import ClassifierOptions
from quakemill.models.registry import builtin


@builtin("lstm", "SpectrumLstm", task="classification", gives_magnitude=False)
class LstmOptions(ClassifierOptions):
    hidden_size: int = Field(32, ge=1, le=1024, description="The width of the LSTM.")
    dropout: float = Field(0.3, ge=0, lt=1, description="The rate of dropout.")

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | {"batch_size": 32}


@builtin("lstm_fcn", "LstmFcn", task="classification", gives_magnitude=False)
class LstmFcnOptions(ClassifierOptions):
    hidden_size: int = Field(16, ge=1, le=1024, description="The width of the LSTM.")
    channels: int = Field(16, ge=1, le=1024, description="The width of the convolutions.")
    dropout: float = Field(0.3, ge=0, lt=1, description="The rate of dropout.")
