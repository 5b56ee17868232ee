"""The alias `champion`: the best on dev, and taken only by beating the holder on the same dev data."""

import numpy as np
from mlflow.entities.model_registry import ModelVersion

from quakemill.data.store import Store
from quakemill.evaluation.picking import pick_error, predict_picks
from quakemill.evaluation.predictions import event_keys, predict_records
from quakemill.evaluation.runs import Run
from quakemill.models.storage import Estimator, read_model
from quakemill.tracking.client import Experiment
from quakemill.tracking.registry import fetch_model

ALIAS = "champion"


def contest(experiment: Experiment, version: ModelVersion, run: Run, store: Store, picking: bool) -> str:
    """Let a version challenge the holder, on its picks or on its magnitudes, and say what came of it."""
    client, name = experiment.client, experiment.name
    held_by = client.get_registered_model(name).aliases.get(ALIAS)
    if held_by is not None and str(held_by) != str(version.version):
        holder = client.get_model_version(name, held_by)
        wins, reason = _challenge(experiment, holder, run, store, picking)
        if not wins:
            return f"models:/{name}@{ALIAS} stays with version {held_by}: {reason}."
    client.set_registered_model_alias(name, ALIAS, version.version)
    return f"models:/{name}@{ALIAS} is version {version.version}, {run.label}."


def _challenge(experiment: Experiment, holder: ModelVersion, run: Run, store: Store, picking: bool) -> tuple[bool, str]:
    measure = "dev_pick_error" if picking else "dev_mae"
    if holder.tags.get("dev_fingerprint") == store.dev_fingerprint:
        held_error, error = float(holder.tags[measure]), run.dev_error(picking)
    else:
        held = Run(fetch_model(f"models:/{experiment.name}/{holder.version}", experiment.uri))
        held_model = read_model(held.folder)
        if held_model.card.unit != store.unit and not picking:
            return False, f"it takes {held_model.card.unit}, so cannot be compared. Set a new name under `tracking`"
        rows = store.rows("dev") if picking else store.earthquakes("dev")
        rows = rows[~np.isin(event_keys(store.metadata.iloc[rows]), held.training_events())]
        if not len(rows):
            return False, "it was trained on all of today's dev events. Set a new name under `tracking`"
        held_error, error = (_error(model, store, rows, picking) for model in (held_model, read_model(run.folder)))
    return error < held_error, f"its {measure} is {held_error:.4f}, against {error:.4f} for {run.label}"


def _error(model: Estimator, store: Store, rows: np.ndarray, picking: bool) -> float:
    if picking:
        return pick_error(predict_picks(model, store, rows))
    table = predict_records(model, store, rows)
    return float((table["predicted"] - table["magnitude"]).abs().mean())
