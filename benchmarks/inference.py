"""EffiSeisM's ordinary forward pass beside SeisT's, in float32, on batches of 64 windows of 3,000 samples."""

from functools import partial

import torch
from timing import hardware, header, medians_in_turn, row

import quakemill
from quakemill.resources import reuse_freed_memory

BATCH = 64
MODELS = ("effiseism", "seist_s", "seist_m", "seist_l")


def main() -> None:
    reuse_freed_memory()
    windows = torch.randn(BATCH, 3, 3000)
    with torch.no_grad():
        times = medians_in_turn([partial(quakemill.create_model(name).eval(), windows) for name in MODELS], 9)
    header("network", "windows a second", "EffiSeisM's gain")
    for name, seconds in zip(MODELS, times, strict=True):
        row(name, f"{BATCH / seconds:.0f}", f"{seconds / times[0]:.2f}x")
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
