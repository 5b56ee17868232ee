"""What is stored beside a model's weights: everything needed to use them rightly."""

import math
from typing import Any, NamedTuple

import numpy as np

from quakemill.errors import QuakemillError
from quakemill.models.registry import CLASS_BASELINES, known_architecture
from quakemill.models.settings import AnyWindow, Settings

FORMAT = 1
# The flag, and how far beyond the training range it starts: in units, in decades, and as a factor.
_FAR = {
    "magnitude": ("magnitude_out_of_range", 0.2),
    "log_peak": ("amplitude_out_of_range", 0.3),
    "distance_km": ("distance_out_of_range", 1.1),
}


class Card(Settings):
    format: int = FORMAT
    architecture: str
    options: dict[str, Any] = {}
    window: AnyWindow = AnyWindow()
    unit: str | None = None  # of the training waveforms; None until trained
    simulated: bool = False
    # Percent coverage -> half-width of the interval, in units of the estimate's `sigma`.
    calibration: dict[int, float] = {}
    thresholds: dict[str, float] = {}  # for detection, P and S, chosen on dev
    # The lowest and highest magnitude, distance_km and log_peak (log10 of a window's peak) in training.
    ranges: dict[str, tuple[float, float]] = {}
    label: str | None = None  # a classifier's metadata column, and its classes
    classes: tuple[str, ...] = ()
    plugin: str | None = None  # the file or package that has the network, if it is not built in
    published: str | None = None  # the reference of others' weights that it is, or started from
    chosen_on: str | None = None  # for shipped weights: the recorded data that had a say in them

    @property
    def task(self) -> str:
        if architecture := known_architecture(self.architecture):
            return architecture.task
        return "classification" if self.architecture in CLASS_BASELINES else "magnitude"

    @property
    def picks(self) -> bool:
        return self.task == "monitoring"

    @property
    def classifies(self) -> bool:
        return self.task == "classification"

    @property
    def generates(self) -> bool:
        return self.task == "generation"

    @property
    def gives_magnitude(self) -> bool:
        architecture = known_architecture(self.architecture)
        return architecture.gives_magnitude if architecture else not self.classifies

    def out_of_range(self, **values: float) -> list[str]:
        """A flag for each value that is far from any in training."""
        flags = []
        for name, (low, high) in self.ranges.items():
            flag, margin = _FAR[name]
            low, high = (-math.inf, high * margin) if name == "distance_km" else (low - margin, high + margin)
            if values.get(name, low) < low or values.get(name, high) > high:
                flags.append(flag)
        return flags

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
    distance_km: np.ndarray | None = None
    classes: np.ndarray | None = None  # probabilities (batch, classes)
    extra: dict[str, np.ndarray] = {}  # those of a network's extra outputs that have one number a window
