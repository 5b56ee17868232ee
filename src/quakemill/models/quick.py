"""Copies of a network for continuous data, which give its curves alone, and give them sooner."""

import copy
from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn.utils.fusion import fuse_conv_bn_weights

from quakemill.models.layers.channels_last import BatchNorm1d, Conv1d
from quakemill.models.network import Network
from quakemill.ops.launch import has_quick_bfloat16


def fold_batch_norms(network: nn.Module) -> None:
    """Merge each batch norm into the convolution before it, in place. The network can no longer be trained."""
    for layers in [module for module in network.modules() if isinstance(module, nn.Sequential)]:
        for place, (convolution, norm) in enumerate(pairwise(list(layers)), 1):
            if type(convolution) is Conv1d and isinstance(norm, BatchNorm1d):
                assert norm.running_mean is not None and norm.running_var is not None
                convolution.weight, convolution.bias = fuse_conv_bn_weights(
                    convolution.weight,
                    convolution.bias,
                    norm.running_mean,
                    norm.running_var,
                    norm.eps,
                    norm.weight,
                    norm.bias,
                )
                layers[place] = nn.Identity()
                if place + 1 < len(layers) and isinstance(following := layers[place + 1], nn.ReLU | nn.SiLU):
                    following.inplace = True


class QuickPicker:
    """An ``exact`` one differs from the network only by rounding. Any other is for a first pass."""

    def __init__(self, network: Network, exact: bool = False) -> None:
        self._exact = exact
        self._network = copy.deepcopy(network).eval().requires_grad_(False)
        fold_batch_norms(self._network)
        self._network.curves_only = True
        for layer in list(self._network.modules()):
            if not exact and (quicken := getattr(layer, "quicken", None)):  # a layer's own approximation
                quicken()

    @torch.inference_mode()
    def __call__(self, windows: np.ndarray) -> np.ndarray:
        """Probabilities (batch, curves, samples)."""
        with torch.autocast("cpu", torch.bfloat16, enabled=has_quick_bfloat16() and not self._exact):
            logits = self._network.outputs(torch.from_numpy(windows)).logits
        assert logits is not None
        return logits.sigmoid().numpy()

    @torch.inference_mode()
    def screen(self, windows: np.ndarray) -> np.ndarray:
        """Probabilities (batch, steps), from a network that has a screen."""
        return self._network.screen(torch.from_numpy(windows)).sigmoid().numpy()
