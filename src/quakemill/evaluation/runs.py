"""Run folders and their test results, as the leaderboard, the report and MLflow read them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.files import read_json, read_versioned
from quakemill.models.storage import TRAINING_EVENTS

FORMAT = 1
RUN = "run.json"
CURVES = "curves.csv"
DEV_PREDICTIONS = "dev_predictions.parquet"
PREDICTIONS = "predictions.parquet"
DEV_PICKS = "dev_picks.parquet"
PICKS = "picks.parquet"
CLASSES = "classes.parquet"
DEV_CLASSES = "dev_classes.parquet"
EARLY_WARNING = "early_warning.parquet"
TEMPORAL = "temporal.parquet"
SPEED = "speed.json"
TEST_SETS, TEST_SET_FACTS = "test_sets", "facts.json"
DEV_MEASURES = ("dev_mae", "dev_pick_error", "dev_class_error")


@dataclass
class Run:
    folder: Path
    evaluation: Path | None = None
    reference: str | None = None  # what the user calls it, if not by its folder

    @cached_property
    def facts(self) -> dict[str, Any]:
        return read_versioned(self.folder / RUN, FORMAT)

    @property
    def label(self) -> str:
        fold = f"-fold-{self.facts['fold']}" if "fold" in self.facts else ""
        return f"{self.facts['name']}/seed-{self.facts['seed']}{fold}"

    @property
    def is_seeded(self) -> bool:
        """Whether another seed would give another result."""
        return self.facts["role"] != "baseline" and self.is_trained

    @property
    def is_trained(self) -> bool:
        """False for weights that the study took as they were."""
        return self.facts["recipe"].get("epochs") != 0

    @property
    def cost(self) -> tuple[float, str]:
        """Seconds of training, and of what. Wall time counts only on a GPU, which a job has to itself."""
        on_cpu = self.facts.get("hardware", "CPU").startswith("CPU")
        return (self.facts["train_cpu_seconds"], "CPU") if on_cpu else (self.facts["train_seconds"], "GPU")

    @property
    def dev_mae(self) -> float:
        return self.dev_error("dev_mae")

    @property
    def dev_pick_error(self) -> float:
        return self.dev_error("dev_pick_error")

    def dev_error(self, measure: str) -> float:
        """One of ``DEV_MEASURES``, or infinity if the model has none such."""
        return np.inf if self.facts.get(measure) is None else self.facts[measure]

    @property
    def calibration(self) -> dict[int, float]:
        return {int(level): value for level, value in read_json(self.folder / "model.json")["calibration"].items()}

    @property
    def speeds(self) -> dict[int, float]:
        """Batch size -> windows a second."""
        assert self.evaluation
        return {int(size): speed for size, speed in read_json(self.evaluation / SPEED).items()}

    def curves(self) -> pd.DataFrame:
        """A row an epoch; none for a baseline."""
        return pd.read_csv(self.folder / CURVES) if (self.folder / CURVES).is_file() else pd.DataFrame()

    def training_events(self) -> pd.DataFrame:
        """Return a row for each earthquake that it is known to have been trained on."""
        return pd.read_parquet(path) if (path := self.folder / TRAINING_EVENTS).is_file() else pd.DataFrame()

    def stations(self) -> list[str] | None:
        """Return the stations that it was trained on, or None if it has no record of them."""
        return self.facts.get("stations") if (self.folder / RUN).is_file() else None

    def test_set_facts(self, name: str) -> dict[str, Any]:
        assert self.evaluation
        return read_json(self.evaluation / TEST_SETS / name / TEST_SET_FACTS)

    def results(self, name: str = PREDICTIONS) -> pd.DataFrame:
        """One of the test tables, or an empty one if the study did not ask for it."""
        assert self.evaluation
        path = self.evaluation / name
        return pd.read_parquet(path) if path.is_file() else pd.DataFrame()


def best_on_dev(runs: list[Run], picking: bool = False) -> Run:
    return best_by(runs, ("dev_pick_error", "dev_mae") if picking else ("dev_mae", "dev_class_error"))


def best_by(runs: list[Run], measures: tuple[str, ...]) -> Run:
    """Folds differ in their dev events, so a model and seed is judged by their mean, and its first fold is taken."""
    folds: dict[tuple[str, int], list[Run]] = {}
    for run in runs:
        folds.setdefault((run.facts["name"], run.facts["seed"]), []).append(run)
    best = min(folds.values(), key=lambda own: [np.mean([run.dev_error(name) for run in own]) for name in measures])
    return min(best, key=lambda run: run.facts.get("fold", 0))
