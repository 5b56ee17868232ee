"""The alias `champion`: the best on dev, and taken only by beating the holder on the same dev data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from mlflow.entities.model_registry import ModelVersion

from quakemill.data.store import Store
from quakemill.errors import QuakemillError
from quakemill.evaluation.predictions import event_keys
from quakemill.evaluation.runs import Run
from quakemill.models.storage import Estimator, read_model
from quakemill.tracking.client import Experiment
from quakemill.tracking.registry import fetch_model

ALIAS = "champion"


class Judge(NamedTuple):
    """How a study scores any model on its dev rows. ``error`` raises for a model that cannot be compared."""

    measure: str
    store: Store
    rows: np.ndarray
    error: Callable[[Estimator, np.ndarray], float]


def contest(experiment: Experiment, version: ModelVersion, run: Run, judge: Judge) -> str:
    """Let a version challenge the holder, and say what came of it."""
    client, name = experiment.client, experiment.name
    held_by = client.get_registered_model(name).aliases.get(ALIAS)
    if held_by is not None and str(held_by) != str(version.version):
        wins, reason = _challenge(experiment, client.get_model_version(name, held_by), run, judge)
        if not wins:
            return f"models:/{name}@{ALIAS} stays with version {held_by}: {reason}."
    client.set_registered_model_alias(name, ALIAS, version.version)
    return f"models:/{name}@{ALIAS} is version {version.version}, {run.label}."


def _challenge(experiment: Experiment, holder: ModelVersion, run: Run, judge: Judge) -> tuple[bool, str]:
    if holder.tags.get("dev_fingerprint") == run.facts["dev_fingerprint"]:
        held_error, error = float(holder.tags[judge.measure]), run.dev_error(judge.measure)
    else:
        held = Run(fetch_model(f"models:/{experiment.name}/{holder.version}", experiment.uri))
        rows = judge.rows[~np.isin(event_keys(judge.store.metadata.iloc[judge.rows]), held.training_events())]
        if not len(rows):
            return False, "it was trained on all of today's dev events. Set a new name under `tracking`"
        try:
            models = read_model(held.folder), read_model(run.folder)  # the holder may need a plugin that is gone
            held_error, error = (judge.error(model, rows) for model in models)
        except QuakemillError as fault:
            return False, f"{fault}, so cannot be compared. Set a new name under `tracking`"
    return error < held_error, f"its {judge.measure} is {held_error:.4f}, against {error:.4f} for {run.label}"
