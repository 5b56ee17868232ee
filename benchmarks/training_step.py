"""A whole training step of umamba_v3, beside the same network with mambapy's block. Each gets its best precision."""

from collections.abc import Callable

import torch
from mambapy.mamba import MambaBlock, MambaConfig
from timing import medians_in_turn, show_timed

import quakemill
from quakemill.models.layers.blocks import ResidualMamba
from quakemill.ops.launch import has_quick_bfloat16
from quakemill.resources import reuse_freed_memory
from quakemill.training.objective import batch_loss

BATCH = 64


def training_step(on_mambapy: bool, mixed: bool) -> Callable[[], None]:
    torch.manual_seed(0)
    network = quakemill.create_model("umamba_v3")
    for block in [module for module in network.modules() if isinstance(module, ResidualMamba) and on_mambapy]:
        # Its sequential mode is ten times slower in the backward pass: see mamba_block.py.
        other = MambaBlock(MambaConfig(block.mamba.d_model, n_layers=1, pscan=True))
        other.load_state_dict(block.mamba.state_dict())
        block.mamba = other
    optimiser = torch.optim.AdamW(network.parameters(), foreach=True)
    batch = {
        "windows": torch.randn(BATCH, 3, 3000),
        "magnitude": torch.rand(BATCH),
        "p_sample": torch.full((BATCH,), 500.0),
    }

    def step() -> None:
        optimiser.zero_grad()
        with torch.autocast("cpu", torch.bfloat16, enabled=mixed):
            loss = batch_loss(network, batch).total
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()

    return step


def main() -> None:
    reuse_freed_memory()
    precisions = (False, True) if has_quick_bfloat16() else (False,)  # emulated, bfloat16 is far slower for both
    times = medians_in_turn([training_step(peer, mixed) for peer in (False, True) for mixed in precisions], 7)
    ours, theirs = min(times[: len(precisions)]), min(times[len(precisions) :])
    row = {"work": f"a training step of `umamba_v3`, {BATCH} windows", "Quakemill, ms": f"{1e3 * ours:,.0f}"}
    show_timed("training-step", [row | {"on mambapy, ms": f"{1e3 * theirs:,.0f}", "gain": f"{theirs / ours:.1f}×"}])


if __name__ == "__main__":
    main()
