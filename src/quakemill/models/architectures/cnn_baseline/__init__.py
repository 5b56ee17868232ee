"""Four convolutions and three dense layers: the regressor of the augmentation study."""

from quakemill.models.options import NetworkOptions
from quakemill.models.registry import builtin


@builtin("cnn_baseline", "CnnBaseline")
class CnnBaselineOptions(NetworkOptions):
    pass
