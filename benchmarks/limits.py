"""The machine's limits, and the work in each benchmark, so that a time can be held against the least it could be."""

from collections.abc import Callable

import torch
from timing import seconds, show_timed
from torch.utils.flop_counter import FlopCounterMode

import quakemill
from quakemill.models.layers import Mamba

WINDOWS_A_DAY = 86_400 // 15
# Vector operations for one state in one step: the exponential, the recurrence and the output, as flops.
SCAN_FORWARD, SCAN_BACKWARD = 20, 44


def flops(model: torch.nn.Module, x: torch.Tensor, training: bool) -> tuple[float, float]:
    """Those in convolutions, which can run in bfloat16, and those in Mamba blocks, which run in float32."""
    in_mamba = 0.0

    def count(block: Mamba, inputs: tuple[torch.Tensor]) -> None:
        nonlocal in_mamba
        weights = sum(value.numel() for name, value in block.named_parameters() if name.endswith("weight"))
        each = 2 * weights * (3 if training else 1) + block.A_log.numel() * (SCAN_FORWARD + SCAN_BACKWARD * training)
        in_mamba += inputs[0].shape[:2].numel() * each

    for block in model.modules():
        if isinstance(block, Mamba):
            block.register_forward_pre_hook(count)
    with FlopCounterMode(display=False) as counter:
        model(x)
    convolutions = counter.get_flop_counts().get("Global", {}).get(torch.ops.aten.convolution, 0)
    return convolutions * (3 if training else 1), in_mamba


def least_seconds(step: Callable[[], object]) -> float:
    return min(seconds(step) for _ in range(20))


def main() -> None:
    rates = {}
    for dtype in (torch.float32, torch.bfloat16):
        # oneDNN, as the networks use: PyTorch's BLAS is well short of the limit on some processors.
        x, weight = torch.randn(16, 256, 1, 512).to(dtype), torch.randn(256, 256, 1, 9).to(dtype)
        x = x.contiguous(memory_format=torch.channels_last)
        rates[dtype] = 2 * 16 * 504 * weight.numel() / least_seconds(lambda: torch.conv2d(x, weight))  # noqa: B023
    source, target = torch.ones(2**27), torch.ones(2**27)
    bandwidth = 2 * source.nbytes / least_seconds(lambda: target.copy_(source))
    single, half = rates[torch.float32], max(rates.values())
    window = torch.randn(1, 3, 3000)
    cases = {
        "Mamba (64, 750, 16), forward + backward": (Mamba(16), torch.randn(1, 750, 16), True, 64),
        "Mamba (64, 188, 64), forward + backward": (Mamba(64), torch.randn(1, 188, 64), True, 64),
        "umamba_v3, a step of 64": (quakemill.create_model("umamba_v3").eval(), window, True, 64),
        "millnet, a station-day without its screen": (
            quakemill.create_model("millnet").eval(),
            window,
            False,
            WINDOWS_A_DAY,
        ),
        "effiseism, a station-day": (quakemill.create_model("effiseism").eval(), window, False, WINDOWS_A_DAY),
    }
    rows = []
    for name, (model, x, training, count) in cases.items():
        convolutions, mamba = (count * part for part in flops(model, x, training))
        least = convolutions / half + mamba / single
        rows.append(
            {"work": name, "GFLOP": f"{(convolutions + mamba) / 1e9:.1f}", "least time, ms": f"{1e3 * least:.0f}"}
        )
    moved = 3 * window.nbytes  # the samples in, and the window and its labels out
    rows.append({"work": "moving 1,000 training windows", "least time, ms": f"{1e6 * moved / bandwidth:.0f}"})
    show_timed("limits", rows)


if __name__ == "__main__":
    main()
