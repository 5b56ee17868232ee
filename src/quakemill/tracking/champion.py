"""The alias `champion`: the best on dev, and taken only by beating the holder on the same dev data."""

import numpy as np
from mlflow.entities.model_registry import ModelVersion

from quakemill.data.store import Store
from quakemill.evaluation.predictions import event_keys, predict_records
from quakemill.evaluation.runs import Run
from quakemill.models.storage import read_model
from quakemill.tracking.client import Experiment
from quakemill.tracking.registry import fetch_model

ALIAS = "champion"


def contest(experiment: Experiment, version: ModelVersion, run: Run, store: Store) -> str:
    """Let a version challenge the holder, and say what came of it."""
    client, name = experiment.client, experiment.name
    held_by = client.get_registered_model(name).aliases.get(ALIAS)
    if held_by is not None and str(held_by) != str(version.version):
        holder = client.get_model_version(name, held_by)
        wins, reason = _challenge(experiment, holder, run, store)
        if not wins:
            return f"models:/{name}@{ALIAS} stays with version {held_by}: {reason}."
    client.set_registered_model_alias(name, ALIAS, version.version)
    return f"models:/{name}@{ALIAS} is version {version.version}, {run.label}."


def _challenge(experiment: Experiment, holder: ModelVersion, run: Run, store: Store) -> tuple[bool, str]:
    if holder.tags.get("dev_fingerprint") == store.dev_fingerprint:
        holder_mae, mae = float(holder.tags["dev_mae"]), run.dev_mae
    else:
        held = Run(fetch_model(f"models:/{experiment.name}/{holder.version}", experiment.uri))
        held_model = read_model(held.folder)
        if held_model.card.unit != store.unit:
            return False, f"it takes {held_model.card.unit}, so cannot be compared. Set a new tracking.name"
        rows = store.earthquakes("dev")
        rows = rows[~np.isin(event_keys(store.metadata.iloc[rows]), held.training_events())]
        if not len(rows):
            return False, "it was trained on all of today's dev events. Set a new tracking.name"
        scored = (predict_records(model, store, rows) for model in (held_model, read_model(run.folder)))
        holder_mae, mae = (float((table["predicted"] - table["magnitude"]).abs().mean()) for table in scored)
    return mae < holder_mae, f"its dev MAE is {holder_mae:.4f}, against {mae:.4f} for {run.label}"
