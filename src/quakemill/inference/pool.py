"""Work on several pieces at once. Small networks gain more from that than from threads inside each layer."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import torch

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_MOST_WORKERS = 8  # each holds an hour of a sensor


def map_ahead(work: Callable[[Item], Outcome], items: Iterable[Item], count: int) -> Iterator[Outcome]:
    """``map`` over ``count`` items on torch's number of threads, with only a few items in memory."""
    threads = torch.get_num_threads()
    workers = min(threads, count, _MOST_WORKERS)
    if workers < 2:
        yield from map(work, items)
        return
    pending: deque[Future[Outcome]] = deque()
    torch.set_num_threads(threads // workers)  # which new threads start with
    try:
        with ThreadPoolExecutor(workers, initializer=torch.get_num_threads) as pool:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
    finally:
        torch.set_num_threads(threads)
