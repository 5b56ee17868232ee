"""Send epochs to a tracking server while a model trains."""

import logging
import os
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
import torch
from mlflow.entities import Metric

from quakemill.config.schema import Tracking
from quakemill.tracking.client import Experiment

logger = logging.getLogger(__name__)
_TIMEOUT_S = 5
_REST_AFTER_FAILURE_S = 300


@dataclass
class LiveLog:
    """A watcher that never stops a training. Whatever it cannot send, the `register` step sends later."""

    settings: Tracking
    task: str
    name: str
    key: str
    _quiet_until: float = 0.0

    def __post_init__(self) -> None:
        psutil.cpu_percent()  # each call gives the mean since the one before

    def __call__(self, epochs: list[dict[str, float]]) -> bool:
        if time.time() >= self._quiet_until:
            os.environ.update(MLFLOW_HTTP_REQUEST_MAX_RETRIES="0", MLFLOW_HTTP_REQUEST_TIMEOUT=str(_TIMEOUT_S))
            try:
                experiment = Experiment(self.settings, self.task, Path())
                run_id = experiment.run_for(self.key, self.name).info.run_id
                experiment.log_epochs(run_id, epochs)
                now = int(time.time() * 1000)
                load = [Metric(f"system/{name}", value, now, len(epochs)) for name, value in _load().items()]
                experiment.client.log_batch(run_id, load)
            except Exception as error:  # no fault of a server is worth a training run
                self._quiet_until = time.time() + _REST_AFTER_FAILURE_S
                logger.warning(f"{self.name}: the tracking server failed ({type(error).__name__}). Training goes on.")
        return False


def _load() -> dict[str, float]:
    """Return the machine's load during the last epoch, under the names that MLflow's tab of system metrics has."""
    load = {
        "cpu_utilization_percentage": psutil.cpu_percent(),
        "system_memory_usage_megabytes": psutil.virtual_memory().used / 1e6,
        "process_memory_usage_megabytes": psutil.Process().memory_info().rss / 1e6,
    }
    if torch.cuda.is_initialized():
        load["gpu_0_memory_usage_megabytes"] = torch.cuda.max_memory_reserved() / 1e6
    return load
