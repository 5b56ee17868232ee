"""The Mamba block (Gu and Dao 2023)."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.ops import causal_conv_silu, selective_scan
from quakemill.ops.launch import has_quick_bfloat16, kernels_support

_DT_MIN, _DT_MAX = 1e-3, 0.1


def _project(x: Tensor, weight: Tensor) -> Tensor:
    return F.linear(x, weight.to(x.dtype))


class Mamba(nn.Module):
    """A causal selective state-space mixer, (batch, length, d_model) in and out.

    It has no normalisation or residual connection of its own. Parameters have the names and shapes of
    mamba-ssm's, so state dicts move between the two.
    """

    def __init__(self, d_model: int, d_state: int = 16, d_conv: int = 4, expand: int = 2) -> None:
        super().__init__()
        if min(d_model, d_state, d_conv, expand) < 1:
            raise ValueError(f"Mamba's sizes must be positive, got {d_model=}, {d_state=}, {d_conv=}, {expand=}")
        self.d_model = d_model
        self.d_state = d_state
        self.d_inner = d_inner = expand * d_model
        self.dt_rank = math.ceil(d_model / 16)

        self.in_proj = nn.Linear(d_model, 2 * d_inner, bias=False)
        self.conv1d = nn.Conv1d(d_inner, d_inner, d_conv, groups=d_inner, padding=d_conv - 1)
        self.x_proj = nn.Linear(d_inner, self.dt_rank + 2 * d_state, bias=False)
        self.dt_proj = nn.Linear(self.dt_rank, d_inner)  # the default weights are the paper's: ±dt_rank**-0.5
        self.A_log = nn.Parameter(torch.arange(1.0, d_state + 1).log().repeat(d_inner, 1))
        self.D = nn.Parameter(torch.ones(d_inner))
        self.out_proj = nn.Linear(d_inner, d_model, bias=False)

        with torch.no_grad():
            dt = torch.empty(d_inner).uniform_(math.log(_DT_MIN), math.log(_DT_MAX)).exp()
            self.dt_proj.bias.copy_(dt.expm1().log())  # the inverse of softplus
        for parameter in (self.A_log, self.D):
            parameter._no_weight_decay = True  # type: ignore[attr-defined]  # noqa: SLF001 (mamba-ssm's mark)

    def forward(self, x: Tensor) -> Tensor:
        if x.ndim != 3 or x.shape[2] != self.d_model:
            raise ValueError(f"expected (batch, length, {self.d_model}), got {tuple(x.shape)}")
        given = x.dtype
        if kernels_support(x) and self.D.dtype == torch.float32:  # convert once, and not at each operator
            mixed = torch.is_autocast_enabled("cpu") and has_quick_bfloat16()
            x = x.to(torch.bfloat16 if mixed else torch.float32)
        # Splitting the weight rather than the result saves joining two large gradients.
        u, z = (_project(x, weight) for weight in self.in_proj.weight.chunk(2))
        u = causal_conv_silu(u, self.conv1d.weight.squeeze(1), self.conv1d.bias)  # type: ignore[arg-type]
        low_rank_delta, B, C = _project(u, self.x_proj.weight).split([self.dt_rank, self.d_state, self.d_state], dim=-1)
        delta = _project(low_rank_delta, self.dt_proj.weight)
        A = -self.A_log.to(torch.promote_types(self.A_log.dtype, torch.float32)).exp()
        y = selective_scan(u, delta, A, B, C, self.D, z, self.dt_proj.bias)
        return _project(y, self.out_proj.weight).to(given)
