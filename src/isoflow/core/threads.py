"""How many threads to use, and sharing work among them."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from isoflow.core.errors import IsoflowError

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(requested: int | None) -> int:
    """The requested number, or else the cores that this process may run on."""
    if requested is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if requested < 1:
        raise IsoflowError(f"The number of threads must be 1 or more, not {requested}.")
    return requested


class Workers(ThreadPoolExecutor):
    """Threads that several streams of work may share, with little of each in memory at a time."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self.threads = threads

    def stream(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """The results in order. Unlike `map`, it takes the items only as their turn nears."""
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(self.submit(function, item))
            if len(pending) >= 2 * self.threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
