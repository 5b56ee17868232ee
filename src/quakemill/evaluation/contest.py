"""Whether one trained model is clearly better than another, on the same dev events."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from quakemill.data.store import Store
from quakemill.errors import QuakemillError
from quakemill.evaluation.bootstrap import Bootstrap, estimate_of
from quakemill.evaluation.classes import ClassScores, class_errors
from quakemill.evaluation.metrics import Scores
from quakemill.evaluation.picking import PickScores, pick_errors
from quakemill.evaluation.runs import DEV_CLASSES, DEV_PICKS, DEV_PREDICTIONS, Run
from quakemill.evaluation.training_events import was_trained_on
from quakemill.evaluation.verdicts import FEWEST_EVENTS, UNCLEAR, Estimate
from quakemill.models.storage import Estimator, read_model

_RESAMPLES = 2000


class Measure(NamedTuple):
    """A study's error on dev. Lower is better."""

    name: str  # in run.json
    file: str  # the run folder's table of dev predictions
    scores: type[Bootstrap]
    error: Callable[[pd.DataFrame], pd.Series]  # from the metrics, for each resample


DEV_MAE = Measure("dev_mae", DEV_PREDICTIONS, Scores, lambda table: table["mae"])
DEV_PICK_ERROR = Measure("dev_pick_error", DEV_PICKS, PickScores, pick_errors)
DEV_CLASS_ERROR = Measure("dev_class_error", DEV_CLASSES, ClassScores, class_errors)


class Judge(NamedTuple):
    """How a study scores any model on its dev ``rows``. ``predict`` raises for a model that it cannot score."""

    measure: Measure
    store: Store
    rows: np.ndarray
    predict: Callable[[Estimator, np.ndarray], pd.DataFrame]


class Outcome(NamedTuple):
    measure: str
    events: int
    challenger: float
    champion: float
    difference: Estimate  # the challenger's error minus the champion's

    @property
    def challenger_wins(self) -> bool:
        return self.events >= FEWEST_EVENTS and self.difference.high < 0

    def __str__(self) -> str:
        value, low, high = self.difference
        verdict = "clearly better" if self.challenger_wins else "clearly worse" if low > 0 else UNCLEAR
        return (
            f"{self.measure} {self.challenger:.4f} against {self.champion:.4f}, a difference of {value:+.4f} "
            f"[{low:+.4f}, {high:+.4f}] on {self.events:,} dev events that neither was trained on: "
            f"{verdict if self.events >= FEWEST_EVENTS else f'fewer than {FEWEST_EVENTS} are too few to tell'}"
        )


def compare_runs(challenger: Run, champion: Run, judge: Judge, chosen_among: int = 1) -> Outcome:
    """Compare two runs on dev. Raise if one of them cannot be scored, or if no event is new to both.

    The challenger is the best of ``chosen_among`` on these same events.
    """
    tables = _dev_tables(challenger, champion, judge)
    return compare_tables(*tables, measure=judge.measure, chosen_among=chosen_among)


def _dev_tables(challenger: Run, champion: Run, judge: Judge) -> list[pd.DataFrame]:
    """Return both runs' predictions for the dev records whose events neither was trained on."""
    files = [run.folder / judge.measure.file for run in (challenger, champion)]
    # Their own tables need no code, which for a plugin may have changed since.
    if all(map(Path.is_file, files)) and challenger.facts["dev_fingerprint"] == champion.facts["dev_fingerprint"]:
        return [pd.read_parquet(file) for file in files]
    seen = np.any([was_trained_on(judge.store.metadata, run.training_events()) for run in (challenger, champion)], 0)
    rows = judge.rows[~seen[judge.rows]]
    if not len(rows):
        raise QuakemillError("every dev event was in the training of one of them")
    return [judge.predict(read_model(run.folder, reference=run.reference), rows) for run in (challenger, champion)]


def compare_tables(
    challenger: pd.DataFrame, champion: pd.DataFrame, *, measure: Measure, chosen_among: int = 1
) -> Outcome:
    """Compare two models' predictions for the same records, with a bootstrap over events that is paired."""
    errors = [measure.error(measure.scores([table], _RESAMPLES).table) for table in (challenger, champion)]
    events = challenger["event"].replace("", None).nunique()
    value, low, high = estimate_of(errors[0] - errors[1])
    # Each of several new models has its chance of luck, so they share the 5% (Bonferroni).
    widening = scipy.stats.norm.isf(0.025 / chosen_among) / scipy.stats.norm.isf(0.025)
    difference = Estimate(value, value + (low - value) * widening, value + (high - value) * widening)
    return Outcome(measure.name, events, errors[0].iloc[0], errors[1].iloc[0], difference)
