"""The sequence operators behind Mamba, each with a fused CPU path and a plain PyTorch one."""

from quakemill.ops.conv import causal_conv_silu, causal_conv_silu_reference
from quakemill.ops.scan import selective_scan, selective_scan_reference

__all__ = [
    "causal_conv_silu",
    "causal_conv_silu_reference",
    "selective_scan",
    "selective_scan_reference",
]
