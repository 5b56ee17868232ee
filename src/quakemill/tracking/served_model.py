"""The MLflow model. This file is copied into each registry version, so it only calls a stable function."""

from typing import Any

import numpy as np
from mlflow.models import set_model
from mlflow.pyfunc import PythonModel

from quakemill.tracking.serving import load_predictor


class MagnitudeModel(PythonModel):
    def load_context(self, context: Any) -> None:
        self.predictor = load_predictor(context.artifacts["run"])

    def predict(self, context: Any, model_input: np.ndarray, params: Any = None) -> Any:
        return self.predictor(model_input)


set_model(MagnitudeModel())
