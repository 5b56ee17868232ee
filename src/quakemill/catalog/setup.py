"""All that locations and magnitudes depend on, besides the picks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakemill.catalog.calibration import Calibration, Scale, read_calibration
from quakemill.catalog.settings import HUTTON_BOORE
from quakemill.catalog.travel_times import DEFAULT_CRUST, Layers
from quakemill.errors import QuakemillError
from quakemill.tables.velocity import read_velocity_table


@dataclass(frozen=True)
class Setup:
    layers: Layers = DEFAULT_CRUST
    ml_coefficients: tuple[float, float, float] = HUTTON_BOORE
    calibration: Calibration | None = None
    max_depth_km: float | None = None
    reach_km: float | None = None
    time_scale: float = 1.0


def read_setup(
    velocity: Path | None,
    calibration: Path | None,
    ml_coefficients: tuple[float, float, float] | None,
    max_depth_km: float | None,
    reach_km: float | None,
    time_scale: float,
) -> Setup:
    """A calibration brings the velocity model and the coefficients that it was fitted with, and allows no others."""
    layers = Layers(*map(tuple, read_velocity_table(velocity).to_numpy().T.tolist())) if velocity else None
    if calibration is None:
        return Setup(layers or DEFAULT_CRUST, ml_coefficients or HUTTON_BOORE, None, max_depth_km, reach_km, time_scale)
    terms = read_calibration(calibration)
    for what, given, own in (
        ("velocity model", layers, terms.velocity),
        ("ML scale", ml_coefficients, terms.ml_coefficients),
    ):
        if given and (np.shape(given) != np.shape(own) or not np.allclose(given, own)):
            raise QuakemillError(
                f"{calibration}: was fitted with another {what}, and holds only for that. "
                f"Leave the {what} out, or run `quakemill calibrate` with it."
            )
    return Setup(terms.velocity, terms.ml_coefficients, terms, max_depth_km, reach_km, time_scale)


def for_weights(calibration: Calibration, weights: str) -> tuple[Calibration, list[str]]:
    """Without the terms of the learnt magnitude, if they are another model's; and a note that says so."""
    if weights == calibration.weights:
        return calibration, []
    stations = {site: terms.model_copy(update={"magnitude": None}) for site, terms in calibration.stations.items()}
    note = (
        f"The calibration was fitted with other weights (then {calibration.model}), so `magnitude` is not calibrated. "
        "Its delays and its terms for ML are used. Run `quakemill calibrate` again, or name those weights with --model"
    )
    return calibration.model_copy(update={"magnitude": Scale(), "stations": stations}), [note]
