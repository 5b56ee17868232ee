"""Take waveforms through the models, a sensor and an hour at a time."""

import copy
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from obspy import Trace

from quakemill.data.units import COUNTS, UNKNOWN, check_unit, physical_unit
from quakemill.errors import QuakemillError
from quakemill.evaluation.classes import PROBABILITY
from quakemill.evaluation.picking import DEFAULT_THRESHOLD, PHASES
from quakemill.inference.classes import ONSET, add_classes, class_names, onsets
from quakemill.inference.given_picks import GivenPicks
from quakemill.inference.magnitudes import add_magnitudes, s_comes_late, window_flags
from quakemill.inference.polarity import POLARITY_TYPES, add_polarities
from quakemill.inference.pool import map_ahead
from quakemill.inference.scan import Scanner
from quakemill.models.network import Network
from quakemill.signal.constants import SAMPLING_RATE, USUAL_WINDOW, VELOCITY
from quakemill.signal.peaks import find_picks
from quakemill.tables.fields import as_times
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.motion import DISPUTED, IMPLAUSIBLE, Motion, UnusableError, ground_motion
from quakemill.waveforms.quality import is_flat
from quakemill.waveforms.sensor import Sensor
from quakemill.waveforms.stations import Stations

PIECE_S = 3600
_MARGIN_S = 60
SHORTEST_S = 3
_HARMLESS_OVERLAP_S = 1  # timing corrections leave short ones in any archive
_NUMBERS = ["probability", "magnitude", "magnitude_low90", "magnitude_high90"]
COLUMNS = ["station", "phase", "time", *_NUMBERS, "flags", "detection", "event"]


Period = tuple[float, float]  # in seconds since 1970


class Piece(NamedTuple):
    """Results are for ``start`` to ``end``; data from ``earliest`` to ``latest`` gives them context."""

    sensor: Sensor
    start: float
    end: float
    earliest: float
    latest: float


@dataclass
class Result:
    motion: Motion
    span: slice  # the samples that this result is for
    curves: dict[str, np.ndarray]
    picks: list[dict[str, Any]]


@dataclass
class Monitor:
    model: Network
    waveforms: Waveforms
    picker: Network | None = None
    given: GivenPicks | None = None
    stations: Stations = field(default_factory=Stations)
    unit: str | None = None
    thresholds: dict[str, float] = field(default_factory=dict)
    periods: list[Period] | None = None  # apart, and in order. They may hold no data
    weak_shares: dict[str, float] = field(default_factory=dict)  # picks are kept down to this share of a threshold
    exact_curves: bool = False  # everywhere, and not only around picks
    time_scale: float = 1.0  # the model sees time stretched by this, and so gives no magnitude

    def __post_init__(self) -> None:
        card = self.model.card
        if self.given is not None and self.picker is not None:
            raise QuakemillError("both picks and a picker were given. Choose one.")
        if card.generates:
            raise QuakemillError(f"{card.architecture} makes records, and reads none. Use `quakemill generate`.")
        if self.given is None and (self.picker or not card.classifies):
            self.picker = self.picker or self.model
            if not self.picker.card.picks:
                raise QuakemillError(
                    f"{self.picker.card.architecture} does not pick. Give it P picks with --picks CSV, "
                    "or a model that picks with --picker REF, such as builtin:millnet (in Python, picks= or picker=)."
                )
            self.thresholds = self.picker.card.thresholds | self.thresholds
        check_unit(self.unit)
        for name, value in self.thresholds.items():
            if not 0 < value <= 1:
                raise QuakemillError(f"the {name} threshold is {value}. Give a probability above 0, and at most 1.")
        # A network that was trained on data without magnitudes has a head that never learnt.
        self.sizes = card.gives_magnitude and (card.unit is None or bool(card.calibration))
        if self.given is not None and not (self.sizes or card.classifies):
            raise QuakemillError(f"{card.architecture} gives no magnitude, so it has no use for picks. Leave them out.")
        self.sizes &= self.time_scale == 1
        self._piece_s, self._apart_s = PIECE_S / self.time_scale, 1 / self.time_scale
        self._scanner = None
        self._lowest = {phase: self.weak_shares.get(phase, 1) * self.threshold(phase) for phase in PHASES}
        if self.picker:
            picker = copy.deepcopy(self.picker).eval() if self.picker.training else self.picker
            self._scanner = Scanner(picker, None if self.exact_curves else self._lowest)
        self._polarity_reader = next((one for one in (self.model, self.picker) if one and one.gives_polarity), None)
        self.refused: dict[str, str] = {}
        self.remarks: dict[str, str] = {}
        self.metadata_remarks: set[str] = set()
        self.seconds: Counter[str] = Counter()
        self.flat: list[Piece] = []
        self.picks: list[dict[str, Any]] = []

    def threshold(self, phase: str) -> float:
        return self.thresholds.get(phase, DEFAULT_THRESHOLD)

    @cached_property
    def pieces(self) -> list[Piece]:
        pieces = []
        longest = max(one.card.window.samples for one in (self.model, self.picker) if one)
        margin = max(_MARGIN_S, 2 * (longest // SAMPLING_RATE)) / self.time_scale
        for sensor, spans in self.waveforms.worth_reading().items():
            hours = {
                h for span in spans for h in range(int(span.start // self._piece_s), int(span.end // self._piece_s) + 1)
            }
            changes = np.array([-np.inf, *self.stations.changes(sensor), np.inf])
            for start, end in (part for hour in sorted(hours) for part in self._wanted(hour)):
                for low, high in pairwise([start, *changes[(changes > start) & (changes < end)], end]):
                    earliest, latest = changes[changes <= low].max(), changes[changes >= high].min()
                    pieces.append(Piece(sensor, low, high, max(low - margin, earliest), min(high + margin, latest)))
        return [piece for piece in pieces if self.given is None or self.given.take(*piece[:3])]

    def _wanted(self, hour: int) -> list[Period]:
        start, end = hour * self._piece_s, (hour + 1) * self._piece_s
        periods = [(start, end)] if self.periods is None else self.periods
        return [(max(start, low), min(end, high)) for low, high in periods if low < end and high > start]

    def results(self) -> Iterator[Result | None]:
        """In the order of the pieces, with None for one that has nothing to work on."""
        # Files are read on this thread, since libmseed and Python's warnings are not safe on several.
        loaded = ((piece, self.waveforms.load(piece.sensor, piece.earliest, piece.latest)) for piece in self.pieces)
        for piece, motion, curves in map_ahead(self._scan, loaded, len(self.pieces)):
            yield None if motion is None else self._finish(piece, motion, curves)

    def _scan(self, loaded: tuple[Piece, list[Trace]]) -> tuple[Piece, Motion | None, dict[str, np.ndarray]]:
        piece, traces = loaded
        motion = self._motion(piece, traces)
        if motion is None or self._scanner is None:
            return piece, motion, {}
        after = max(self.model.card.window.samples, USUAL_WINDOW)  # for the S picks in the window of a magnitude
        first, last = motion.index(piece.start) - 10 * SAMPLING_RATE, motion.index(piece.end) + after
        return piece, motion, self._scanner.probabilities(motion, first, last)

    def _finish(self, piece: Piece, motion: Motion, curves: dict[str, np.ndarray]) -> Result:
        span = slice(max(motion.index(piece.start), 0), max(motion.index(piece.end), 0))
        self.metadata_remarks.update(motion.remarks)
        self.seconds[piece.sensor.name] += int(motion.has_data[span].sum()) // SAMPLING_RATE
        if self.picker:
            nearby = self._pick(motion, curves)
            # A peak on the border may fall on either side of it, so both look, and the first one keeps it.
            first, last = piece.start - self._apart_s / 2, piece.end + self._apart_s / 2
            picks = [pick for pick in nearby if first <= pick["time"] < last and self._is_new(pick)]
        elif self.given is None:
            picks = nearby = [onset for onset in onsets(motion) if piece.start <= onset["time"] < piece.end]
        else:
            given, present = self.given.take(piece.sensor, piece.earliest, piece.latest), motion.has_data
            nearby = [pick for pick in given if 0 <= (i := motion.index(pick["time"])) < len(present) and present[i]]
            picks = [pick for pick in nearby if piece.start <= pick["time"] < piece.end]
        self._measure(motion, picks, *(self._clear_picks(motion, nearby, phase) for phase in PHASES))
        self.picks += picks
        return Result(motion, span, curves, picks)

    def _clear_picks(self, motion: Motion, picks: list[dict[str, Any]], phase: str) -> np.ndarray:
        """The samples of those that are not weak."""
        own = [pick for pick in picks if pick["phase"] == phase]
        clear = [pick for pick in own if not self.picker or pick["probability"] >= self.threshold(phase)]
        return np.array([motion.index(pick["time"]) for pick in clear], int)

    def table(self) -> pd.DataFrame:
        """A row a pick, in order of time. Raises if nothing at all could be processed."""
        if not self.seconds.total() and self.periods is None:
            causes = self.faults() or [
                "no given pick falls on the data. Check its station codes and times"
                if self.given and self.waveforms.spans
                else "no ground-motion channel was found. Give waveform files, such as miniSEED or SAC",
                *self.waveforms.notes(),
            ]
            raise QuakemillError("nothing usable. " + "\n".join(f"{cause}." for cause in causes[:20]))
        rows = self._in_periods(self.picks) + self._without_data()
        types: dict[str, Any] = dict.fromkeys(COLUMNS, "str") | dict.fromkeys(["time", "detection", *_NUMBERS], float)
        if self.model.loss_weights.distance:
            types["distance_km"] = float
        if self._polarity_reader:
            types |= POLARITY_TYPES
        if self.given:
            types |= self.given.types
        if self.model.card.classifies:
            types |= {"class": "str"} | {PROBABILITY + name: float for name in class_names(self.model)}
        table = pd.DataFrame([row | {"flags": " ".join(row["flags"])} for row in rows], columns=list(types)).astype(
            types
        )
        table["time"] = as_times(table["time"], self.time_scale)
        if "polarity" in table:
            table["polarity"] = table["polarity"].replace("", None)
        return table.fillna({"event": ""}).sort_values(["time", "station", "phase"], ignore_index=True)

    def _in_periods(self, picks: list[dict[str, Any]]) -> list[dict[str, Any]]:
        periods = [(-np.inf, np.inf)] if self.periods is None else self.periods
        return [pick for pick in picks if any(start <= pick["time"] < end for start, end in periods)]

    def _without_data(self) -> list[dict[str, Any]]:
        return self._in_periods(self.given.unused(self.picks)) if self.given else []

    def faults(self) -> list[str]:
        """What could not be read or processed."""
        faults = sorted((self.waveforms.faults | self.refused).items())
        return self.stations.faults + [f"{name}: {cause}" for name, cause in faults]

    def notes(self) -> list[str]:
        notes = [f"{name}: {cause}" for name, cause in sorted(self.remarks.items())]
        notes = sorted(self.metadata_remarks) + notes + self.waveforms.notes()
        if self.given:
            notes += self.given.notes + [
                f"{count} given picks are left out. For each, {why}" for why, count in self.given.left_out.items()
            ]
        if self.given and (unused := self._without_data()):
            notes.append(f"{len(unused)} given picks fall on no usable data, and are flagged no_data")
        if self.given is None and self.picker is None:
            notes.append(
                "Without picks, only the strongest event of each stretch of data, and of each hour, is classified. "
                "For continuous data, add --picks or --picker builtin:millnet"
            )
        if self.model.card.simulated:
            notes.append("The model was trained on simulated data alone")
        return notes

    def _motion(self, piece: Piece, traces: list[Trace]) -> Motion | None:
        name = piece.sensor.name
        keep_counts = self.model.card.unit == COUNTS
        try:
            span = piece.earliest, piece.latest
            motion = (
                ground_motion(traces, *span, self.stations, self.unit, keep_counts, self.time_scale) if traces else None
            )
        except UnusableError as error:
            self.refused[name] = str(error)
            return None
        if motion is not None and motion.disputed_s > _HARMLESS_OVERLAP_S:
            self.refused[name] = DISPUTED
        if (stated := physical_unit(self.unit or "")) and (stated[1] == 1) != piece.sensor.is_accelerometer:
            self.remarks[name] = f"its code does not suggest {self.unit}, but it is taken to be in that, as told"
        if motion is not None and motion.has_data.sum() < SHORTEST_S * SAMPLING_RATE:
            self.refused[name] = f"has a stretch shorter than the {SHORTEST_S} s needed. Give 30 s for a magnitude"
            return None
        if motion is not None and is_flat(motion.raw):
            self.refused[name] = "has a stretch in which every channel is flat. Check the sensor"
            self.flat.append(
                piece._replace(
                    start=max(piece.start, motion.start), end=min(piece.end, motion.time(len(motion.has_data)))
                )
            )
            return None
        if motion is None and any(not np.isfinite(np.ma.filled(t.data.astype(float), np.nan)).any() for t in traces):
            self.refused[name] = "has a stretch of nothing but NaN or masked samples. Fetch it again"
        return motion

    def _pick(self, motion: Motion, curves: dict[str, np.ndarray]) -> list[dict[str, Any]]:
        usable, picks = motion.pickable, []
        for phase in PHASES:
            peaks = find_picks(curves[phase], self._lowest[phase])
            for index in peaks[usable[peaks]]:
                pick = {"station": motion.sensor.name, "phase": phase, "time": motion.time(index)}
                if "detection" in curves:
                    pick["detection"] = curves["detection"][index : index + SAMPLING_RATE].max()
                picks.append(pick | {"probability": curves[phase][index]})
        return sorted(picks, key=lambda pick: pick["time"])

    def _is_new(self, pick: dict[str, Any]) -> bool:
        return not any(
            (old["station"], old["phase"]) == (pick["station"], pick["phase"])
            and abs(old["time"] - pick["time"]) < self._apart_s
            for old in self.picks[-8:]
        )

    def _measure(self, motion: Motion, picks: list[dict[str, Any]], all_p: np.ndarray, all_s: np.ndarray) -> None:
        card = self.model.card
        for pick in picks:
            others = all_p if pick["phase"] == "P" else all_p[:0]
            pick["flags"] = window_flags(motion, motion.index(pick["time"]), card.window.samples, others)
        p_picks = [pick for pick in picks if pick["phase"] == "P"]
        if self._polarity_reader:
            add_polarities(self._polarity_reader, motion, [pick for pick in p_picks if not pick.get("polarity")])
        if card.classifies:
            add_classes(self.model, motion, [pick for pick in picks if pick["phase"] in ("P", ONSET)])
        if not self.sizes:
            return
        if any("implausible_amplitude" in pick["flags"] for pick in p_picks):
            self.refused[motion.sensor.name] = IMPLAUSIBLE
        if card.unit in (None, motion.unit):
            for pick in p_picks:
                if s_comes_late(self.model, motion, motion.index(pick["time"]), all_p, all_s):
                    pick["flags"].append("s_beyond_window")
            add_magnitudes(self.model, motion, p_picks)
            return
        if "doubtful_gain" in motion.metadata_flags:
            self.remarks[motion.sensor.name] = "no magnitudes, since its gain is in doubt"
            return
        cure = (
            "Give an --inventory with its channels at that time, or --unit"
            if card.unit == VELOCITY
            else "Train on data in m/s"
        )
        trained = "data of unknown units" if card.unit == UNKNOWN else card.unit
        self.remarks[motion.sensor.name] = (
            f"no magnitudes: it is in {motion.unit}, and the model takes {trained}. {cure}"
        )
        for pick in p_picks:
            pick["flags"].append("no_sensitivity" if card.unit == VELOCITY else "other_unit")
