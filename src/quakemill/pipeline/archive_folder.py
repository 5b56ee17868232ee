"""The plan of `quakemill catalog`: the workflow's jobs for each day, in a folder of the command's own."""

import hashlib
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd

from quakemill.archive.days import MARGIN_S, Period, file_state
from quakemill.archive.folder import DAYS, picks_folders
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.settings import ArchiveOptions
from quakemill.config.schema import Config
from quakemill.files import digest
from quakemill.pipeline import archive_inputs as reads
from quakemill.pipeline.archive_inputs import archive_of, day_of_job
from quakemill.pipeline.archive_steps import (
    ASSOCIATE_DAY,
    EARLIER_DAYS,
    LOCATE_DAY,
    PICK_DAY,
    Cataloguing,
    PartOfArchive,
    picker_of,
)
from quakemill.pipeline.engine.choices import Choice, Choices
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.receipts import RECEIPT, Input, read_stored
from quakemill.pipeline.engine.step import Job
from quakemill.pipeline.steps.inputs import local_model_folder


class FolderPlan(PartOfArchive):
    """For each day of ``periods``, that part's picks, first pass and events, in ``inputs.home``."""

    def __init__(self, inputs: ArchiveInputs, periods: Mapping[date, Period]) -> None:
        self.periods, self.days, self._inputs = periods, {}, inputs
        self._all_days = sorted({*periods, *picks_folders(inputs.home)})
        self._digests: dict[date, tuple[object, str]] = {}
        picking = replace(PICK_DAY, folder="days/{day}/picks", versions_kept=0, runs_network=False)
        picking = replace(picking, more_settings=self._period, reads=self._for_picking)
        associating = replace(ASSOCIATE_DAY, folder="days/{day}/associated", versions_kept=0)
        locating = replace(LOCATE_DAY, folder="days/{day}/events", versions_kept=0, reads=self._for_locating)
        for day in periods:
            picks = Job(picking, Cataloguing.name, {"day": str(day)})
            first = Job(associating, Cataloguing.name, picks.wildcards, (picks,))
            self.days[day] = picks, first, Job(locating, Cataloguing.name, picks.wildcards, (picks, first))
        config = _FolderConfig.model_construct(models={}, catalog=inputs.options)
        super().__init__(config, inputs.home, {}, [job for jobs in self.days.values() for job in jobs])
        self.shared[Cataloguing.name] = inputs

    def earlier_passes(self, job: Job) -> list[Path]:
        return [self._first_pass(day) for day in self._earlier_days(job) if self._digest_of_pass(day)]

    def _earlier_days(self, job: Job) -> list[date]:
        return self._all_days[: bisect_left(self._all_days, day_of_job(job))][-EARLIER_DAYS:]

    def _first_pass(self, day: date) -> Path:
        return self.root / f"{DAYS}/{day}/associated"

    def _digest_of_pass(self, day: date) -> str:
        """Return '' if the day has no first pass. Each of thirty later days asks, so the answer is remembered."""
        state = file_state(self._first_pass(day) / RECEIPT)
        if day not in self._digests or self._digests[day][0] != state:
            self._digests[day] = state, (read_stored(self._first_pass(day)) or {}).get("digest", "")
        return self._digests[day][1]

    def _for_locating(self, plan: Plan, job: Job) -> dict[str, Input]:
        earlier = list(filter(None, map(self._digest_of_pass, self._earlier_days(job))))
        return LOCATE_DAY.reads(plan, job) | {"earlier": Input("an earlier day", digest(earlier))}

    def _period(self, plan: Plan, job: Job) -> Choices:
        return {"period": Choice(list(self.periods[day_of_job(job)]))}

    def _for_picking(self, plan: Plan, job: Job) -> dict[str, Input]:
        """Unlike a study, the command has read its inputs. So it sees an alias move, and the days of new picks."""
        inputs, found = archive_of(plan, job), reads.for_picking(plan, job)
        for role, reference in inputs.models.items():
            if local_model_folder(reference, inputs.root) is None:
                from quakemill.archive.picking import weights_digest

                model = picker_of(inputs, True).models[role]
                found[role] = Input(reference, digest([weights_digest(model), model.card.thresholds]))
        if "picks" in found:
            start, end = self.periods[day_of_job(job)]
            own = self._given_hashes.loc[start - 2 * MARGIN_S : end + 2 * MARGIN_S]
            found["picks"] = found["picks"]._replace(digest=hashlib.sha256(own.to_numpy()).hexdigest()[:16])
        return found

    @cached_property
    def _given_hashes(self) -> pd.Series:
        """A hash of each given pick, by its time."""
        picks = self._inputs.given_picks
        assert picks is not None
        return (
            pd.util.hash_pandas_object(picks, index=False).set_axis(picks["time"].fillna(-1)).sort_index(kind="stable")
        )


class _FolderConfig(Config):
    catalog: ArchiveOptions
