"""EQTransformer's encoder with a pooled scalar head."""

from quakemill.models.options import TransformerOptions
from quakemill.models.registry import builtin


@builtin("eqtransformer_mag", "EQTransformerMag")
class EQTransformerMagOptions(TransformerOptions):
    pass
