"""Registered versions, and finding them again."""

import atexit
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path

import mlflow
import numpy as np
from mlflow.entities.model_registry import ModelVersion
from mlflow.models import infer_signature

from quakemill.config.load import read_params
from quakemill.errors import QuakemillError
from quakemill.evaluation.runs import DEV_MEASURES, Run
from quakemill.layout import MLFLOW_DATABASE
from quakemill.models.storage import CARD
from quakemill.tracking.client import PLUGIN, WEIGHTS, Experiment, explained
from quakemill.tracking.database import study_database
from quakemill.tracking.logging import run_tags
from quakemill.tracking.serving import load_predictor

_REQUIREMENTS = ("torch", "seisbench", "numba", "numpy", "scipy", "pandas", "pydantic", "safetensors")
_TAGGED_METRICS = ("mae", "rmse", "event_mae", "p_f1", "s_f1", "f1", "auc")


def all_versions(experiment: Experiment) -> list[ModelVersion]:
    versions: list[ModelVersion] = []
    token = None
    while True:
        page = experiment.client.search_model_versions(f"name = '{experiment.name}'", page_token=token)
        versions += page
        if not (token := page.token):
            return sorted(versions, key=lambda version: int(version.version))


def register_version(
    experiment: Experiment, run: Run, run_id: str, example: np.ndarray, test_metrics: dict[str, float]
) -> ModelVersion:
    """Return the version with these weights and this plugin code. It is made if there is none."""
    client, name = experiment.client, experiment.name
    on_dev = {key: run.facts.get(key) for key in ("seed", *DEV_MEASURES)}
    tags = run_tags(run) | {key: repr(value) for key, value in on_dev.items() if value is not None}
    tags |= {f"test_{key}": f"{test_metrics[key]:.4f}" for key in _TAGGED_METRICS if key in test_metrics}
    for version in all_versions(experiment):
        if all(version.tags.get(tag) == tags.get(tag) for tag in (WEIGHTS, PLUGIN, "model", "data_fingerprint")):
            for tag in tags.keys() - {key for key, value in version.tags.items() if tags.get(key) == value}:
                client.set_model_version_tag(name, version.version, tag, tags[tag])
            return version
    if not client.search_registered_models(f"name = '{name}'"):
        client.create_registered_model(
            name, description="Trained by Quakemill. `quakemill promote` moves the alias `champion`."
        )
    mlflow.set_tracking_uri(experiment.uri)
    mlflow.set_experiment(experiment_id=experiment.id)
    with mlflow.start_run(run_id):
        logged = mlflow.pyfunc.log_model(
            name=run.facts["name"],
            python_model=str(Path(__file__).with_name("served_model.py")),
            artifacts={"run": str(run.folder)},
            signature=infer_signature(example, load_predictor(run.folder)(example)),
            input_example=example,
            # Not quakemill itself: it is not on PyPI, where that name could be anyone's.
            pip_requirements=[f"{p}=={metadata.version(p).partition('+')[0]}" for p in _REQUIREMENTS],
        )
    description = f"{run.label}, trained on {tags['data']} data."
    return client.create_model_version(
        name, logged.model_uri, run_id, tags, description=description, model_id=logged.model_id
    )


@contextmanager
def _version_of(reference: str, uri: str) -> Iterator[tuple[mlflow.MlflowClient, ModelVersion]]:
    match = re.fullmatch(r"models:/([^/@]+)(?:@([\w-]+)|/(\d+))", reference)
    if not match:
        raise QuakemillError(f"{reference}: write it as models:/NAME@ALIAS or models:/NAME/VERSION.")
    name, alias, number = match.groups()
    with explained(uri, "Check the name and alias in `quakemill ui`, or run `quakemill register` in the study."):
        client = mlflow.MlflowClient(uri, uri)
        yield (
            client,
            client.get_model_version_by_alias(name, alias) if alias else client.get_model_version(name, number),
        )


def version_reference(reference: str, uri: str) -> str:
    """Return ``models:/NAME/VERSION`` for the version that ``reference`` names now."""
    with _version_of(reference, uri) as (_, version):
        return f"models:/{version.name}/{version.version}"


def logged_test_scores(reference: str, uri: str) -> dict[str, float]:
    with _version_of(reference, uri) as (client, version):
        metrics = client.get_run(version.run_id).data.metrics if version.run_id else {}
    return {name.removeprefix("test_"): value for name, value in metrics.items() if name.startswith("test_")}


def fetch_model(reference: str, uri: str) -> Path:
    """Return a copy of the run folder of ``models:/NAME@ALIAS`` or ``models:/NAME/VERSION``. No stored code is run."""
    with _version_of(reference, uri) as (client, version):
        location = client.get_model_version_download_uri(version.name, version.version)
        folder = tempfile.mkdtemp(prefix="quakemill-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        mlflow.artifacts.download_artifacts(location, dst_path=folder, tracking_uri=uri, registry_uri=uri)
    for card in Path(folder).rglob(CARD):
        return card.parent
    raise QuakemillError(f"{reference}: is not a Quakemill model, since it has no {CARD}. Check the name.")


def registry_near(start: Path, reference: object) -> str:
    """Return MLflow's own setting if there is one, and else the registry of the study at or above ``start``."""
    if os.environ.get("MLFLOW_TRACKING_URI"):
        return os.environ["MLFLOW_TRACKING_URI"]
    for folder in (start.resolve(), *start.resolve().parents):
        params = folder / "params.yaml"
        if (folder / "Snakefile").is_file() and params.is_file() and (uri := _server_of(params)):
            return uri
        if (folder / MLFLOW_DATABASE).is_file():
            return study_database(folder)
    raise QuakemillError(
        f"{reference}: there is no registry here. Run this in a study folder (after `quakemill register`, "
        "in a fresh clone), or set MLFLOW_TRACKING_URI."
    )


def _server_of(params: Path) -> str | None:
    """Without checking the rest of params.yaml, which would run its plugins."""
    section = read_params(params).get("tracking")
    return section.get("uri") if isinstance(section, dict) else None
