"""Runs tasks in order on threads."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Pool:
    """Where tasks run."""

    workers: int = 1

    def map(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Results in the items' order, with few tasks in flight so that memory stays flat."""
        if self.workers == 1:
            yield from map(task, items)
            return
        waiting: deque[Future[R]] = deque()
        with ThreadPoolExecutor(self.workers) as threads:
            try:
                for item in items:
                    waiting.append(threads.submit(task, item))
                    if len(waiting) > 2 * self.workers:
                        yield waiting.popleft().result()
                while waiting:
                    yield waiting.popleft().result()
            finally:
                for future in waiting:
                    future.cancel()
