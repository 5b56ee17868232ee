"""All that a network of your own needs from Quakemill. These names are public. docs/plugins.md shows their use."""

from quakemill.models.amplitude import Scale
from quakemill.models.classifiers.base import Classifier
from quakemill.models.layers import Mamba
from quakemill.models.layers.heads import ScalarHead
from quakemill.models.network import MagnitudeNetwork, MonitoringNetwork
from quakemill.models.options import ClassifierOptions, MonitoringOptions, NetworkOptions
from quakemill.models.outputs import LossWeights, Outputs, TrainingBatch
from quakemill.models.plugins import register_model

__all__ = [
    "Classifier",
    "ClassifierOptions",
    "LossWeights",
    "MagnitudeNetwork",
    "Mamba",
    "MonitoringNetwork",
    "MonitoringOptions",
    "NetworkOptions",
    "Outputs",
    "ScalarHead",
    "Scale",
    "TrainingBatch",
    "register_model",
]
