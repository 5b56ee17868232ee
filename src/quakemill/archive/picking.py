"""Pick an archive, or some of it. `predict`, `catalog` and `calibrate` all pick with this."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakemill.archive.days import MARGIN_S, Period, period_of
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.summaries import PickingSummary
from quakemill.errors import QuakemillError
from quakemill.evaluation.picking import PHASES
from quakemill.inference.given_picks import GivenPicks
from quakemill.inference.monitor import Monitor, Result
from quakemill.models.network import Network
from quakemill.models.registry import EARLIER_SHIPPED
from quakemill.references import load_network
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.uptime import Uptime

_WEAK_SHARE = 0.25  # of the model's thresholds: association weighs each pick, and leaves the false ones out


class Picked(NamedTuple):
    table: pd.DataFrame  # a row a pick
    summary: PickingSummary


@dataclass
class Picker:
    """With ``for_catalog``, picks below the model's own thresholds are kept too, unless the user set a threshold."""

    inputs: ArchiveInputs
    for_catalog: bool

    @cached_property
    def models(self) -> dict[str, Network]:
        """The `model` and, if there is one, the `picker`."""
        models = {role: load_network(name, self.inputs.root) for role, name in self.inputs.models.items()}
        if self.for_catalog and models["model"].card.classifies:
            name = self.inputs.options.model
            raise QuakemillError(f"{name}: is a classifier. Name a model that picks or gives magnitudes.")
        return models

    def pick_day(self, day: date, periods: list[Period]) -> Picked:
        """Pick ``periods``, which lie in or just beside ``day``. The summary counts only the day's own data."""
        waveforms, (start, end) = self.inputs.waveforms(day), period_of(day)
        table, summary = self.pick(waveforms, periods, (start, end))
        spans = [span for own in waveforms.spans.values() for span in own if span.start < end and span.end > start]
        data = (min(span.start for span in spans), max(span.end for span in spans)) if spans else None
        return Picked(table, summary.model_copy(update={"day": day, "period": (start, end), "data": data}))

    def pick(
        self,
        waveforms: Waveforms,
        periods: list[Period] | None = None,
        counted: Period | None = None,
        watch: Callable[[Monitor], Iterable[Result | None]] = Monitor.results,
    ) -> Picked:
        """Pick ``periods`` of the waveforms, or all. The summary counts the data within ``counted``, or all.

        ``watch`` passes on the monitor's results, and may show or plot them on the way.
        """
        monitor, samples = self._monitor(waveforms, periods), Counter[str]()
        uptime, channels = Uptime(), {sensor: len(own) for sensor, own in waveforms.segments.items()}
        for result in filter(None, watch(monitor)):
            motion, first, last = result.motion, result.span.start, result.span.stop
            if counted:
                first, last = max(first, motion.index(counted[0])), max(min(last, motion.index(counted[1])), 0)
            samples[motion.sensor.name] += int(motion.has_data[first:last].sum())
            if self.for_catalog and monitor.given is None:  # with given picks, only the hours around them are read
                uptime.add(motion, result.span, slice(first, last), channels[motion.sensor])
        for piece in monitor.flat:
            uptime.dead_s[piece.sensor.name] += round(
                np.ptp(np.clip([piece.start, piece.end], *(counted or (None, np.inf))))
            )
        table = monitor.table()
        summary = PickingSummary(
            sensors=len(+samples),
            hours=samples.total() / SAMPLING_RATE / monitor.time_scale / 3600,
            recorded=uptime.recorded,
            dead_s=uptime.dead_s,
            faults=monitor.faults(),
            notes=monitor.notes(),
            thresholds={phase: monitor.threshold(phase) if monitor.picker else 0 for phase in PHASES},
            card=monitor.model.card,
            weights=weights_digest(monitor.model),
        )
        return Picked(table, summary)

    def _monitor(self, waveforms: Waveforms, periods: list[Period] | None) -> Monitor:
        inputs, picks, asked = self.inputs, self.inputs.given_picks, self.inputs.options.thresholds()
        if picks is not None and periods:
            near = picks["time"].between(periods[0][0] - MARGIN_S, periods[-1][1] + MARGIN_S)
            picks = picks[near | picks["time"].isna()]
        given = None if picks is None else GivenPicks(picks, waveforms, inputs.stations)
        weak = {phase: _WEAK_SHARE for phase in PHASES if self.for_catalog and phase not in asked}
        model, picker = self.models["model"], self.models.get("picker")
        return Monitor(
            model,
            waveforms,
            picker,
            given,
            inputs.stations,
            inputs.options.unit,
            asked,
            periods,
            weak,
            time_scale=inputs.options.time_scale,
        )


@lru_cache(maxsize=2)
def model_with(inputs: ArchiveInputs, weights: str) -> Network | None:
    """Return the model that gave a day its magnitudes, or None if it has changed or gone since."""
    with suppress(QuakemillError):
        model = load_network(EARLIER_SHIPPED.get(weights, inputs.models["model"]), inputs.root)
        return model if weights_digest(model) == weights else None
    return None


def weights_digest(model: Network) -> str:
    """Return a digest of the weights, by which a calibration knows the model that it was fitted with."""
    tensors = sorted(model.state_dict().items())
    return hashlib.sha256(b"".join(tensor.cpu().numpy().tobytes() for _, tensor in tensors)).hexdigest()[:16]
