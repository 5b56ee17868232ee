"""Send epochs to a tracking server while a model trains."""

import logging
import os
import time
from dataclasses import dataclass
from pathlib import Path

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

    def __call__(self, epochs: list[dict[str, float]]) -> bool:
        if time.time() >= self._quiet_until:
            os.environ.update(MLFLOW_HTTP_REQUEST_MAX_RETRIES="0", MLFLOW_HTTP_REQUEST_TIMEOUT=str(_TIMEOUT_S))
            try:
                experiment = Experiment(self.settings, self.task, Path())
                experiment.log_epochs(experiment.run_for(self.key, self.name).info.run_id, epochs)
            except Exception as error:  # no fault of a server is worth a training run
                self._quiet_until = time.time() + _REST_AFTER_FAILURE_S
                logger.warning(f"{self.name}: the tracking server failed ({type(error).__name__}). Training goes on.")
        return False
