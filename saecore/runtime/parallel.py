"""Runs tasks in order on threads, or on processes."""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import psutil

T = TypeVar("T")
R = TypeVar("R")

WORTH_PROCESSES_SECONDS = 30.0
# Each holds its own copy of the task's data.
MOST_PROCESSES = 8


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
            with ThreadPoolExecutor(self.workers) as threads:
                yield from self._in_order(threads, task, items)

    def _in_order(self, on: Executor, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        waiting: deque[Future[R]] = deque()
        try:
            for item in items:
                waiting.append(on.submit(task, item))
                if len(waiting) > 2 * self.workers:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            if isinstance(on, ThreadPoolExecutor):
                for future in waiting:
                    future.cancel()

    def for_python(self, seconds: float = 0.0) -> Pool:
        """The pool for about ``seconds`` of tasks that mostly run Python.

        Threads would only queue for Python's lock, and processes take seconds to start.
        """
        worth_it = self.workers > 1 and seconds > WORTH_PROCESSES_SECONDS
        return Processes(min(self.workers, MOST_PROCESSES)) if worth_it else Pool(1)


class Processes(Pool):
    """A pool whose workers are processes. Each unpickles the task once."""

    def map(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Results in the items' order."""
        # Unlike multiprocessing, loky does not run the user's script again in each process.
        from loky import ProcessPoolExecutor

        processes = ProcessPoolExecutor(self.workers, initializer=_adopt, initargs=(task,))
        try:
            yield from self._in_order(processes, _perform, items)
        finally:
            processes.shutdown(kill_workers=True)


_adopted: list[Callable[[Any], Any]] = []


def _adopt(task: Callable[[Any], Any]) -> None:
    parent = psutil.Process().parent()

    def end_with_parent() -> None:
        with contextlib.suppress(psutil.Error):
            while parent and parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    _adopted.append(task)


def _perform(item: Any) -> Any:
    with ONE_BLAS_THREAD:
        return _adopted[0](item)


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
