"""Models for use without Quakemill. Each export is run, and compared with the model, before it is written."""

import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # before onnxruntime is imported
