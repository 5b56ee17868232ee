"""EffiSeisM's ordinary forward pass beside SeisT's, in float32, on batches of 64 windows of 3,000 samples."""

from functools import partial

import torch
from timing import medians_in_turn, show_timed

import quakemill
from quakemill.resources import reuse_freed_memory

BATCH = 64
MODELS = ("effiseism", "seist_s", "seist_m", "seist_l")


def main() -> None:
    reuse_freed_memory()
    windows = torch.randn(BATCH, 3, 3000)
    with torch.no_grad():
        times = medians_in_turn([partial(quakemill.create_model(name).eval(), windows) for name in MODELS], 9)
    rows = (
        {
            "network": f"`{name}`",
            "windows a second": f"{BATCH / taken:.0f}",
            "EffiSeisM's gain": f"{taken / times[0]:.1f}×",
        }
        for name, taken in zip(MODELS, times, strict=True)
    )
    show_timed("inference", rows)


if __name__ == "__main__":
    main()
