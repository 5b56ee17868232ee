"""What is stored beside a model's weights: everything needed to use them rightly."""

from typing import Any, NamedTuple

import numpy as np

from quakemill.errors import QuakemillError
from quakemill.models.registry import ARCHITECTURES
from quakemill.models.settings import Settings, Window

FORMAT = 1


class Card(Settings):
    format: int = FORMAT
    architecture: str
    options: dict[str, Any] = {}
    window: Window = Window()
    unit: str | None = None  # of the training waveforms; None until trained
    simulated: bool = False
    # Percent coverage -> half-width of the interval, in units of the estimate's `sigma`.
    calibration: dict[int, float] = {}
    thresholds: dict[str, float] = {}  # for detection, P and S, chosen on dev

    @property
    def picks(self) -> bool:
        return self.architecture in ARCHITECTURES and ARCHITECTURES[self.architecture].picks

    @property
    def gives_magnitude(self) -> bool:
        return self.architecture not in ARCHITECTURES or ARCHITECTURES[self.architecture].gives_magnitude

    def require_unit(self, unit: str, data: object) -> None:
        if self.unit not in (None, unit):
            raise QuakemillError(
                f"{data}: the waveforms are in {unit}, and the model was trained on {self.unit}, so it gives "
                "no magnitude. Give the data a station_sensitivity_counts_spm column to bring counts to m/s, "
                f"or use a model trained on {unit}."
            )


class Estimate(NamedTuple):
    """One value a window. ``sigma`` is the uncertainty head's standard deviation, and 1 without that head."""

    magnitude: np.ndarray
    sigma: np.ndarray
    curves: dict[str, np.ndarray] = {}  # probabilities (batch, samples), from a network that picks
