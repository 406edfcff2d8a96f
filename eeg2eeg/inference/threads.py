"""Working on several chunks at once. Whole chunks share the cores better than single small products do."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import torch
from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(work: Callable[[Item], Result], items: Sequence[Item], most: int) -> Generator[Result]:
    """``map`` on the cores that torch may use, never more than a few items ahead of the caller."""
    cores = torch.get_num_threads()
    workers = min(cores, most, len(items))
    if workers <= 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(cores // workers,))
    pending: deque[Future[Result]] = deque()
    try:
        # The caller works on each result while the pool is busy. With more threads it would spin, waiting for cores.
        torch.set_num_threads(cores // workers)
        with threadpool_limits(1, "blas"):
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(cores)
