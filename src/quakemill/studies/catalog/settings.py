"""The `catalog` section of params.yaml, whose options are those of `quakemill catalog` too."""

from pydantic import Field

from quakemill.catalog.settings import Coefficients
from quakemill.config.schema import Text
from quakemill.studies.daily.settings import Picking, Prediction

EVENTS, AMPLITUDES, SENSORS = "events.parquet", "amplitudes.parquet", "sensors.parquet"  # in a day's folder
LOCATING_FILES = ("velocity", "calibration")
LOCATING_VALUES = ("ml_coefficients", "max_depth_km", "reach_km")


class Options(Picking):
    picks: Text | None = None
    velocity: Text | None = None
    calibration: Text | None = None
    compare: Text | None = None
    ml_coefficients: Coefficients | None = None
    max_depth_km: float | None = Field(None, ge=1, le=800)
    reach_km: float | None = Field(None, ge=1, le=1500)


class Catalog(Options, Prediction):
    """The inputs of `snakemake catalog`."""
