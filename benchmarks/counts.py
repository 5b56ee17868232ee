"""Costs on a GPU that can be counted without one: the scan's operator calls, and the epochs of the `stead` preset."""

import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import torch
from tables import show
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from quakemill.commands.check.effort import effort_of
from quakemill.models.layers import Mamba
from quakemill.ops import scan
from quakemill.pipeline.params import load_plan

UMAMBA_BLOCKS = [(64, 750, 16), (64, 188, 64)]
STEAD = Path(__file__).parents[1] / "workflow/presets/stead.yaml"


class Costs(TorchDispatchMode):
    """Counts the operator calls that are not views, and the peak of the bytes that their results hold."""

    def __init__(self) -> None:
        super().__init__()
        self.calls, self.peak = 0, 0
        self.live: dict[int, int] = {}

    def __torch_dispatch__(self, operator: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = operator(*args, **(kwargs or {}))
        self.calls += not operator.is_view
        for storage in (x.untyped_storage() for x in tree_leaves(result) if isinstance(x, torch.Tensor)):
            if id(storage) not in self.live:
                self.live[id(storage)] = storage.nbytes()
                weakref.finalize(storage, self.live.pop, id(storage))
        self.peak = max(self.peak, sum(self.live.values()))
        return result


def costs_of(shape: tuple[int, int, int]) -> Costs:
    block, x = Mamba(shape[2]).to("meta"), torch.empty(shape, device="meta", requires_grad=True)
    with Costs() as costs:
        block(x).sum().backward()
    return costs


def loops_costs_of(shape: tuple[int, int, int]) -> Costs:
    with mock.patch.object(scan, "choose_scan", return_value="reference"):
        return costs_of(shape)


def scans() -> Iterator[dict[str, object]]:
    for shape in UMAMBA_BLOCKS:
        chunked, loop = costs_of(shape), loops_costs_of(shape)
        yield {
            "batch, length, width": shape,
            "operator calls": f"{chunked.calls:,}",
            "the plain loop's": f"{loop.calls:,}",
            "peak of tensors, MiB": f"{chunked.peak / 2**20:.0f}",
            "the plain loop's, MiB": f"{loop.peak / 2**20:.0f}",
        }


def stead_epochs() -> Iterator[dict[str, object]]:
    plan = load_plan(STEAD)
    for task in plan.entries:
        effort = effort_of(plan, (job for job in plan.jobs.values() if job.task == task))
        yield {"study": task, "networks to train": effort.networks, "epochs at most": f"{effort.most_epochs:,}"}


if __name__ == "__main__":
    show("gpu-scan", scans())
    show("stead-epochs", stead_epochs())
