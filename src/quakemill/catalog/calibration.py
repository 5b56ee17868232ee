"""The file that `quakemill calibrate` writes: each station's delays and magnitude terms."""

import io
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import Field, model_validator
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap

from quakemill.catalog.sensors import without_move
from quakemill.catalog.settings import Coefficients
from quakemill.catalog.travel_times import Layers
from quakemill.config.load import naming, read_params
from quakemill.data.geography import distance_km
from quakemill.errors import QuakemillError
from quakemill.files import write_json, write_text
from quakemill.models.settings import Settings, parse
from quakemill.waveforms.stations import MOVED_KM

FORMAT = 2
_HEADING = """\
# For `quakemill catalog --calibration`. Delays are seconds, and are taken off a station's picks.
# A station's magnitude gets its own term and the scale's offset added. A layer is its top in km, Vp and Vs.
# The delays fade away from the places in `area`, but for the part that is a station's `clock_s`.
"""


class StationTerms(Settings):
    """What is left out was not fitted."""

    p_delay_s: float | None = Field(None, ge=-300, le=300)
    s_delay_s: float | None = Field(None, ge=-300, le=300)
    clock_s: float | None = Field(None, ge=-300, le=300)
    magnitude: float | None = Field(None, ge=-5, le=5)
    ml: float | None = Field(None, ge=-5, le=5)
    events: int = 0
    latitude: float | None = None  # where the station then was
    longitude: float | None = None


class Scale(Settings):
    """The half-widths of 90% intervals come from events that the fit left out."""

    offset: float = Field(0.0, ge=-5, le=5)
    event_90: float | None = Field(None, ge=0)
    station_90: float | None = Field(None, ge=0)


class Calibration(Settings):
    format: int
    model: str  # its reference, and a digest of its weights
    weights: str
    ml_coefficients: Coefficients
    magnitude: Scale = Scale()
    ml: Scale = Scale()
    horizontal_error_factor: float = Field(1.0, gt=0)
    depth_error_factor: float = Field(1.0, gt=0)
    time_error_factor: float = Field(1.0, gt=0)
    stations: dict[str, StationTerms] = {}
    layers: tuple[tuple[float, float, float], ...] = Field(min_length=1)
    area: tuple[tuple[float, float, float], ...] = ()  # the latitude, longitude and depth of its events
    independent: bool = True  # False if those were the catalogue's own, reviewed
    left_out: dict[str, Any] = {}  # the gain, for the reader

    @model_validator(mode="after")
    def _layers_are_in_order(self) -> Self:
        tops = [top for top, _, _ in self.layers]
        if tops != sorted(set(tops)) or not all(vp > vs > 0 for _, vp, vs in self.layers):
            raise ValueError("layers: list them from the top down, each as its top in km, Vp and Vs")
        return self

    @property
    def velocity(self) -> Layers:
        return Layers(*zip(*self.layers, strict=True))

    @property
    def narrows_errors(self) -> bool:
        """Only origins from elsewhere can show that all events are shifted together."""
        return bool(self.area) and self.independent

    def of_own_events(self) -> Self:
        """Return the terms without the errors that were measured against the catalogue's own origins and ML."""
        factors = {f"{name}_error_factor": 1.0 for name in ("horizontal", "depth", "time")}
        return self.model_copy(update=factors | {"independent": False, "ml": Scale(offset=self.ml.offset)})

    def for_sites(self, sensors: pd.DataFrame) -> Self:
        """Return the terms of those sites of ``sensors`` that still stand where they were fitted, by today's names."""
        fitted: dict[str, list[StationTerms]] = {}
        for name, terms in self.stations.items():
            fitted.setdefault(without_move(name), []).append(terms)
        stations = {}
        for site, own in sensors.groupby("site"):
            for terms in fitted.get(without_move(str(site)), ()):
                place = terms.latitude, terms.longitude
                if None in place or distance_km(own["latitude"], own["longitude"], *place).min() <= MOVED_KM:
                    stations[str(site)] = terms
        return self.model_copy(update={"stations": stations})

    def terms(self, name: str, sites: pd.Series) -> pd.Series:
        """Return a field of ``StationTerms`` for each of ``sites``, or NaN."""
        return sites.map({site: getattr(terms, name) for site, terms in self.stations.items()}).astype(float)


def read_calibration(path: Path) -> Calibration:
    if not path.is_file():
        raise QuakemillError(f"{path}: not found. Make it with `quakemill calibrate`.")
    content = read_params(path)
    if not isinstance(version := content.get("format"), int) or "layers" not in content:
        raise QuakemillError(f"{path}: is not a calibration. Make one with `quakemill calibrate`.")
    if version > FORMAT:
        raise QuakemillError(f"{path}: has format {version}, and this release reads {FORMAT}. Upgrade.")
    with naming(path):
        return parse(Calibration, content)


def write_calibration(calibration: Calibration, path: Path) -> None:
    content = calibration.model_dump(mode="json", exclude_none=True)
    if path.suffix.lower() == ".json":
        write_json(path, content)
        return
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 200  # a line a station
    yaml.dump(CommentedMap(content), text)
    write_text(path, _HEADING + text.getvalue())
