"""`quakemill ui`."""

import logging
import os
import sys
from pathlib import Path

from quakemill.config.schema import Tracking
from quakemill.errors import QuakemillError
from quakemill.layout import MLFLOW_DATABASE
from quakemill.tracking.client import tracking_uri

logger = logging.getLogger(__name__)


def serve_ui(settings: Tracking, root: Path, port: int) -> None:
    """Become MLflow's server, on loopback."""
    if settings.uri:
        logger.info(f"This study logs to a server. Open {settings.uri}")
        return
    if not (root / MLFLOW_DATABASE).is_file():
        raise QuakemillError(f"{MLFLOW_DATABASE}: not found. Run the workflow, or `quakemill register`.")
    logger.info(f"Open http://127.0.0.1:{port} in a moment. Ctrl-C stops the server.")
    os.environ["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"  # a dozen idle processes otherwise
    address = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1", "--no-serve-artifacts"]
    server = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", tracking_uri(settings, root)]
    os.execv(sys.executable, server + address)
