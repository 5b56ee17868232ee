"""A study's experiment, on its server or in its own SQLite file."""

import math
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from mlflow import MlflowClient
from mlflow.entities import Metric, Run
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

from quakemill.config.schema import Tracking
from quakemill.errors import QuakemillError
from quakemill.evaluation.calibration import FOLD_COLUMNS
from quakemill.files import atomic
from quakemill.layout import MLFLOW_DATABASE
from quakemill.tracking.database import ARTIFACTS, database_uri, study_database

KEY = "quakemill.key"  # of the job's receipt, so that a job finds its run again
WEIGHTS = "quakemill.weights"
PLUGIN = "quakemill.plugin_code"
_OPENS_ON_TRAINING_RUNS = {"mlflow.experimentKind": "custom_model_development"}


def tracking_uri(settings: Tracking, root: Path) -> str:
    return settings.uri or study_database(root)


@contextmanager
def explained(uri: str, cure: str) -> Iterator[None]:
    try:
        yield
    except (MlflowException, SQLAlchemyError) as error:
        parts = urlsplit(uri)
        credentials = parts.netloc.rpartition("@")[0]
        message = f"MLflow at {uri}: {str(error).splitlines()[0].rstrip('.')}. {cure}"
        raise QuakemillError(message.replace(f"{credentials}@", "") if credentials else message) from error


def try_server(uri: str) -> None:
    """Raises unless the server answers, and accepts the user's credentials."""
    os.environ.update(MLFLOW_HTTP_REQUEST_MAX_RETRIES="0", MLFLOW_HTTP_REQUEST_TIMEOUT="10")
    with explained(uri, "Start the server, or correct `tracking.uri`."):
        MlflowClient(uri, uri).search_experiments(max_results=1)


class Experiment:
    def __init__(self, settings: Tracking, task: str, root: Path) -> None:
        self.name, self.uri = settings.name_for(task), tracking_uri(settings, root)
        if not settings.uri and not (root / MLFLOW_DATABASE).exists():
            with atomic(root / MLFLOW_DATABASE) as temporary:  # half a schema could never be opened
                MlflowClient(database_uri(temporary)).search_experiments()
        self.client = MlflowClient(self.uri, self.uri)
        if self.client.get_experiment_by_name(self.name) is None:
            try:
                artifacts = None if settings.uri else str(root.resolve() / ARTIFACTS)
                self.client.create_experiment(self.name, artifacts, _OPENS_ON_TRAINING_RUNS)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another job was quicker
                    raise
        experiment = self.client.get_experiment_by_name(self.name)
        assert experiment
        self.id: str = experiment.experiment_id

    def run_for(self, key: str, name: str, weights: str | None = None) -> Run:
        """The job's run, made if need be. The same job trained again to other weights gets another."""
        runs = self.client.search_runs([self.id], f"tags.`{KEY}` = '{key}'")
        for wanted in (weights, None):
            for run in runs:
                if run.data.tags.get(WEIGHTS) == wanted:
                    return run
        return self.client.create_run(self.id, tags={KEY: key}, run_name=name)

    def log_epochs(self, run_id: str, epochs: Sequence[Mapping[str, float]]) -> None:
        """Log the epochs that the run lacks."""
        logged = {metric.step for metric in self.client.get_metric_history(run_id, "epoch/epoch")}
        now = int(time.time() * 1000)
        metrics = [
            Metric(f"epoch/{name}", value, now, step)
            for step, epoch in enumerate(epochs, 1)
            for name, value in {**epoch, "epoch": step}.items()
            if step not in logged and math.isfinite(value) and name not in FOLD_COLUMNS
        ]
        if metrics:
            self.client.log_batch(run_id, metrics)
