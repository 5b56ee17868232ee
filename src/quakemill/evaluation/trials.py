"""A trial of a search, as its trial.json holds it."""

from typing import Any

Trial = dict[str, Any]  # number, key, values, state, measure, and under that measure's name an error for each epoch
MEASURE_LABELS = {"dev_mae": "dev MAE", "dev_pick_error": "dev 1 − pick F1", "dev_class_error": "dev 1 − F1"}


def measure_of(trial: Trial) -> str:
    """Return the name of the dev error that the search lowers. A trial that names none has the MAE."""
    return trial.get("measure", "dev_mae")


def dev_errors(trial: Trial) -> list[float]:
    return trial[measure_of(trial)]
