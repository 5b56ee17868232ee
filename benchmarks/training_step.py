"""A whole training step of umamba_v3, beside the same network with mambapy's block. Each gets its best precision."""

from collections.abc import Callable

import torch
from mambapy.mamba import MambaBlock, MambaConfig
from timing import hardware, header, medians_in_turn, row

import quakemill
from quakemill.models.layers.blocks import ResidualMamba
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
            loss, _ = batch_loss(network, batch, "mse")
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()

    return step


def main() -> None:
    reuse_freed_memory()
    header(f"a step of {BATCH} windows", "float32 (ms)", "mixed (ms)")
    times = medians_in_turn([training_step(peer, mixed) for peer in (False, True) for mixed in (False, True)], 7)
    for name, pair in (("Quakemill", times[:2]), ("on mambapy", times[2:])):
        row(name, *(f"{1e3 * value:.0f}" for value in pair))
    print(f"\nGain: {min(times[2:]) / min(times[:2]):.1f}x. {hardware()}")


if __name__ == "__main__":
    main()
