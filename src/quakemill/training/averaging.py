"""An exponential moving average of a network's weights."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.optim.swa_utils import get_ema_multi_avg_fn


class WeightAverage:
    """With a ``decay`` of 0 it is the network's own weights, and costs nothing."""

    def __init__(self, network: nn.Module, decay: float) -> None:
        self.network, self.decay = network, decay
        self.state: dict[str, Any] = {"steps": 0, "weights": {}}
        self._pairs: tuple[list[Tensor], list[Tensor]] | None = None

    def weights(self) -> dict[str, Tensor]:
        return self.network.state_dict() | self.state["weights"]

    @torch.no_grad()
    def update(self) -> None:
        if self.decay:
            self.state["steps"] += 1
            # Short at first, or the untrained weights would linger.
            decay = min(self.decay, self.state["steps"] / (self.state["steps"] + 9))
            get_ema_multi_avg_fn(decay)(*self._averaged_and_live(), self.state["steps"])

    @torch.no_grad()
    def swap(self) -> None:
        """Put the average into the network; a second call undoes it."""
        if self.decay:
            for averaged, live in zip(*self._averaged_and_live(), strict=True):
                held = live.clone()
                live.copy_(averaged)
                averaged.copy_(held)

    def _averaged_and_live(self) -> tuple[list[Tensor], list[Tensor]]:
        if self._pairs is None:  # only now is the network on its device
            live = {name: value for name, value in self.network.state_dict().items() if value.is_floating_point()}
            kept = self.state["weights"] or live
            self.state["weights"] = {name: kept[name].to(value.device, copy=True) for name, value in live.items()}
            self._pairs = list(self.state["weights"].values()), list(live.values())
        return self._pairs
