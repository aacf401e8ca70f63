"""Runs tasks in order on threads."""

from __future__ import annotations

import contextlib
import threading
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
        with ONE_BLAS_THREAD:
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


class _BlasLimit:
    """Keeps BLAS to one thread while any map runs, as its threads would fight the pool's."""

    def __init__(self) -> None:
        self._lock, self._maps, self._limit = threading.RLock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._maps:
                self._limit.enter_context(threadpool_limits(1, "blas"))
            self._maps += 1

    def __exit__(self, *fault: object) -> None:
        with self._lock:
            self._maps -= 1
            if not self._maps:
                self._limit.close()


ONE_BLAS_THREAD = _BlasLimit()
