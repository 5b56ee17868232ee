"""The Muon optimiser (Jordan et al. 2024). PyTorch's own takes no convolutions, and needs torch 2.9."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_NARROWEST = 16  # a smaller layer is an input or an output, which does better with AdamW
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
_TYPICAL_ADAM_STEP = 0.2  # with steps of that size, the two share a learning rate (Liu et al. 2025)


def orthogonalised(matrix: Tensor) -> Tensor:
    """With the same singular vectors, and singular values near 1."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    first, third, fifth = _NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = first * matrix + (third * gram + fifth * gram @ gram) @ matrix
    return matrix


class Muon(torch.optim.AdamW):
    """Moves each weight matrix equally far in all directions. Other parameters, and exempt groups, get AdamW."""

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        for group in (group for group in self.param_groups if not group.get("exempt")):
            for weight in group["params"]:
                if weight.grad is not None and weight.ndim > 1 and min(len(weight), weight[0].numel()) >= _NARROWEST:
                    self._move(weight, weight.grad, group["lr"], group["weight_decay"])
                    weight.grad = None  # so that AdamW passes over it
        super().step()
        return loss

    @torch.no_grad()
    def _move(self, weight: Tensor, gradient: Tensor, rate: float, decay: float) -> None:
        if not (state := self.state[weight]):
            state.update(step=torch.zeros(()), momentum=torch.zeros_like(weight))  # AdamW loads no state without a step
        ahead = gradient.lerp(state["momentum"].lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM)  # Nesterov's
        direction = orthogonalised(ahead.flatten(1))
        size = rate * _TYPICAL_ADAM_STEP * max(direction.shape) ** 0.5
        weight.mul_(1 - rate * decay).sub_(direction.reshape(weight.shape), alpha=size)
