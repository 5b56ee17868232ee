"""The selective scan on mamba-ssm's CUDA kernel, for users who have installed that."""

from torch import Tensor


def scan_with_mamba_ssm(
    u: Tensor, delta: Tensor, A: Tensor, B: Tensor, C: Tensor, D: Tensor, z: Tensor, delta_bias: Tensor
) -> Tensor:
    from mamba_ssm.ops.selective_scan_interface import selective_scan_fn

    # It wants time last, one dtype for the sequences and float32 parameters.
    u, delta, B, C, z = (x.to(u.dtype).mT for x in (u, delta, B, C, z))
    out = selective_scan_fn(
        u, delta, A.float(), B, C, D.float(), z=z, delta_bias=delta_bias.float(), delta_softplus=True
    )
    return out.mT
