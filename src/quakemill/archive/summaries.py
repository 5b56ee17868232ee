"""The files in a day's folders, and the records that say how its picking, associating and locating went."""

from datetime import date
from pathlib import Path
from typing import Self

from pydantic import BaseModel

from quakemill.archive.days import Period
from quakemill.catalog.health import Fault
from quakemill.files import read_json, write_json
from quakemill.models.card import Card

PICKS, EVENTS, AMPLITUDES, SENSORS = "picks.parquet", "events.parquet", "amplitudes.parquet", "sensors.parquet"
HEALTH, LESSONS, SUMMARY = "health.parquet", "lessons.parquet", "summary.json"


class Summary(BaseModel):
    notes: list[str] = []  # for the user, though nothing is wrong

    @classmethod
    def read(cls, folder: Path) -> Self:
        return cls.model_validate(read_json(folder / SUMMARY))

    def write(self, folder: Path) -> None:
        write_json(folder / SUMMARY, self.model_dump(mode="json"))


class PickingSummary(Summary):
    sensors: int  # that had data
    hours: float  # of data, summed over those sensors
    faults: list[str]  # what could not be read or processed
    day: date = date.min
    period: Period = (0, 0)  # the part of the day that was asked for
    data: Period | None = None  # from the first sample to the last, in the files that reach into the day
    thresholds: dict[str, float] = {}  # by phase. A pick below that is kept only if an event takes it
    card: Card = Card(architecture="")  # of the model that gave the magnitudes
    weights: str = ""  # that model's digest
    recorded: dict[str, list[Period]] = {}  # when each sensor has data. Empty if that is not known
    dead_s: dict[str, float] = {}  # for how long each had a dead channel


class LocatingSummary(Summary):
    tried: bool = False  # whether there were enough sites to look for events
    layers: list[list[float]] = []  # their tops in km, then Vp and then Vs in km/s
    ml_coefficients: list[float] = []
    time_scale: float = 1.0
    faults: list[Fault] = []
    magnitude_terms: dict[str, dict[str, float]] = {}  # the learnt ones, by scale and site


class AssociatingSummary(Summary):
    limits: str = ""  # of the search. Empty if there were too few sites for one
    is_grouped: bool = False  # whether the picks came with their events
    faults: list[Fault] = []  # wrong clocks and coordinates
    channels: dict[str, int] = {}  # how many each sensor had
