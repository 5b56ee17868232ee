"""One day's picks, with some minutes on each side, so that an event that spans midnight has all of them."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from quakemill.engine.runner import Context
from quakemill.errors import QuakemillError
from quakemill.evaluation.picking import PHASES
from quakemill.files import write_json
from quakemill.inference.given_picks import GivenPicks
from quakemill.inference.monitor import Monitor, Period
from quakemill.models.network import Network
from quakemill.models.registry import EARLIER_SHIPPED, SHIPPED_MODEL
from quakemill.references import load_network
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.steps.inputs import local_model_folder
from quakemill.studies.catalog.request import Request
from quakemill.studies.daily.archive_days import MARGIN_S, period_of
from quakemill.studies.daily.settings import PICKS, SUMMARY

_WEAK_SHARE = 0.25  # of the model's thresholds: association weighs each pick, and leaves the false ones out


class Picker:
    def __init__(self, request: Request) -> None:
        self.request, options = request, request.options
        self.model = self._load(options.model)
        self.picker = self._load(options.picker) if options.picker else None
        if self.model.card.classifies:
            raise QuakemillError(f"{options.model}: is a classifier. Name a model that picks or gives magnitudes.")

    def _load(self, reference: str) -> Network:
        return load_network(str(local_model_folder(reference, self.request.root) or reference), self.request.root)

    @cached_property
    def weights(self) -> str:
        """Tells a calibration whether it is for this model."""
        return _digest(self.model)

    def identities(self) -> Iterator[list[Any]]:
        """What tells its picks from others: as it is now, then as the same options gave it in earlier releases."""
        names = [name for name in (self.request.options.model, self.request.options.picker) if name]
        now = [_identity(model) for model in (self.model, self.picker) if model]
        yield now
        for then in self._earlier_shipped if SHIPPED_MODEL in names else ():
            yield [then if name == SHIPPED_MODEL else own for name, own in zip(names, now, strict=True)]

    @cached_property
    def _earlier_shipped(self) -> list[Any]:
        return [_identity(self._load(earlier)) for earlier in EARLIER_SHIPPED]

    def pick(self, day: date, periods: list[Period]) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The table, and what there is to say of it. The periods lie in or just beside the day."""
        request, archive = self.request, self.request.archive(day)
        given = None
        if (picks := request.given_picks) is not None:
            near = picks["time"].between(periods[0][0] - MARGIN_S, periods[-1][1] + MARGIN_S)
            given = GivenPicks(picks[near | (picks["fault"] != "")], archive)
        asked = request.options.thresholds()
        monitor = Monitor(
            self.model,
            archive,
            self.picker,
            given,
            request.stations,
            request.options.unit,
            asked,
            periods,
            weak_shares={phase: _WEAK_SHARE for phase in PHASES if phase not in asked},
        )
        (start, end), samples = period_of(day), Counter[str]()
        for result in filter(None, monitor.results()):
            motion, span = result.motion, result.span
            of_day = slice(max(span.start, motion.index(start)), max(min(span.stop, motion.index(end)), 0))
            samples[motion.sensor.name] += int(motion.has_data[of_day].sum())
        spans = [span for spans in archive.spans.values() for span in spans if span.start < end and span.end > start]
        return monitor.table(), {
            "day": str(day),
            "sensors": len(+samples),
            "hours": samples.total() / SAMPLING_RATE / 3600,
            "data": [min(span.start for span in spans), max(span.end for span in spans)] if spans else None,
            "thresholds": {phase: monitor.threshold(phase) if monitor.picker else 0 for phase in PHASES},
            "card": self.model.card.model_dump(mode="json"),
            "weights": self.weights,
            "notes": monitor.notes(),
            "faults": monitor.faults(),
        }

    def write_day(self, day: date, period: Period, out: Path) -> None:
        table, summary = self.pick(day, [(period[0] - MARGIN_S, period[1] + MARGIN_S)])
        table.to_parquet(out / PICKS, index=False)
        write_json(out / SUMMARY, summary | {"period": period})


def _digest(model: Network) -> str:
    tensors = sorted(model.state_dict().items())
    return hashlib.sha256(b"".join(tensor.cpu().numpy().tobytes() for _, tensor in tensors)).hexdigest()[:16]


def _identity(model: Network) -> tuple[str, dict[str, Any]]:
    return _digest(model), model.card.model_dump(mode="json", exclude={"chosen_on"})


def job(context: Context) -> None:
    request, day = Request.of_job(context), date.fromisoformat(context.job.wildcards["day"])
    if not (top := request.path(context.settings.waveforms)) or not top.exists():
        raise QuakemillError(f"{top}: not found. Check `catalog.waveforms` in params.yaml.")
    request.check()
    Picker(request).write_day(day, period_of(day), context.out)
