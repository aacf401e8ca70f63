"""Runs tasks in order on the workers of a Dask scheduler."""

from __future__ import annotations

import contextlib
import functools
import importlib.metadata
import os
import pickle
import platform
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..messages import InputError
from .parallel import ONE_BLAS_THREAD, Pool, R, T

CONNECT_SECONDS = 10.0
# How long a job waits for a first worker, or for another once all are gone.
WORKER_SECONDS = 30.0
_POLL_SECONDS = 1.0
# The numbers, or the form in which tasks travel, depend on these.
_PACKAGES = ("saemap", "numpy", "scipy", "pandas", "numba")


@contextlib.contextmanager
def connect(address: str, threads: int, cache: Path) -> Iterator[Cluster]:
    """A pool on a scheduler whose workers have been checked, for the length of a block."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "no-cluster-extra",
            "A scheduler needs Dask, which is not installed. Install saemap with its “cluster” "
            "extra, or run without a scheduler.",
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            "scheduler-unreachable",
            "No Dask scheduler answers at {address}. Check that it is running and that the "
            "address has the form tcp://host:8786.",
            address=address,
        ) from error
    with contextlib.closing(client):
        cluster = Cluster(threads, client, address)
        with cluster.explaining_faults():
            cluster.check_workers(cache)
        yield cluster


@dataclass(frozen=True)
class Cluster(Pool):
    """A pool whose tasks run on other machines. ``workers`` counts this machine's threads."""

    client: Any = None
    address: str = ""

    def map(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Results in the items' order. The scheduler gives a lost worker's tasks to another."""
        name, packed = f"saemap-{uuid.uuid4().hex}", _packed(task)
        waiting: deque[Any] = deque()
        with self.explaining_faults():
            room = 2 * self._threads()
            # Submitted, not scattered: scattered data would be lost with the worker that holds it.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                parcel = self.client.submit(_Parcel, packed, _versions(), key=name)
            try:
                for number, item in enumerate(items):
                    key = f"{name}-{number}"
                    waiting.append(self.client.submit(_perform, parcel, _packed(item), key=key))
                    if len(waiting) > room:
                        yield self._result(waiting.popleft())
                        room = 2 * self._threads()
                while waiting:
                    yield self._result(waiting.popleft())
            finally:
                for future in (*waiting, parcel):
                    future.release()

    def for_python(self, seconds: float = 0.0) -> Pool:
        """Workers are processes, so they gain there too."""
        return self

    def check_workers(self, cache: Path) -> None:
        """Refuse unfit workers before a long import, with functions that need no saemap there."""
        self._threads()
        for name, own in _versions().items():
            asked = (
                (platform.python_version,)
                if name == "Python"
                else (importlib.metadata.version, name)
            )
            for worker, found in self.client.run(*asked, on_error="return").items():
                if isinstance(found, str | ImportError):
                    _check_version(worker, name, found if isinstance(found, str) else "–", own)
        for worker, seen in self.client.run(os.path.isdir, str(cache), on_error="ignore").items():
            if not seen:
                raise _unseen(worker, cache)

    @contextlib.contextmanager
    def explaining_faults(self) -> Iterator[None]:
        """Turn Dask's errors into ours."""
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker as error:
            raise InputError(
                "workers-killed",
                "Several workers of {address} died on the same task. Give each worker more memory "
                "or fewer threads.",
                address=self.address,
            ) from error
        except (CancelledError, ClosedClientError, OSError) as error:
            raise InputError(
                "scheduler-lost",
                "The connection to the scheduler at {address} was lost. Start it and run again.",
                address=self.address,
            ) from error

    def _threads(self) -> int:
        """How many tasks the workers can do at once, as soon as there is a worker."""
        deadline = time.monotonic() + WORKER_SECONDS
        while not (threads := sum(self.client.nthreads().values())):
            if time.monotonic() > deadline:
                raise InputError(
                    "scheduler-without-workers",
                    "The scheduler at {address} has no workers. Start some with "
                    "“dask worker {address}”.",
                    address=self.address,
                )
            time.sleep(_POLL_SECONDS / 4)
        return int(threads)

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return pickle.loads(future.result(_POLL_SECONDS))
            except TimeoutError:
                self._threads()


class _Parcel:
    """A task as it travels. Each worker unpacks it once, and Dask drops it when the map ends."""

    def __init__(self, packed: bytes, versions: dict[str, str]) -> None:
        self.packed, self.versions = packed, versions
        self._lock = threading.Lock()
        self._task: Callable[[Any], Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.packed, self.versions)

    def __sizeof__(self) -> int:
        return len(self.packed)

    def task(self, worker: str) -> Callable[[Any], Any]:
        with self._lock:
            if self._task is None:
                # A worker may have joined since the first check.
                for name, own in _versions().items():
                    _check_version(worker, name, own, self.versions[name])
                try:
                    self._task = pickle.loads(self.packed)
                except ImportError as error:
                    raise InputError(
                        "worker-lacks-module",
                        "The worker {worker} cannot import “{module}”. Install it there.",
                        worker=worker,
                        module=error.name,
                    ) from error
            return self._task


def _perform(parcel: _Parcel, item: bytes) -> bytes:
    """On a worker. Items and results travel as bytes, so that Dask leaves them as they are."""
    from distributed import get_worker

    worker = get_worker().address
    try:
        with ONE_BLAS_THREAD:
            return _packed(parcel.task(worker)(pickle.loads(item)))
    except OSError as error:
        raise _unseen(worker, error.filename or error) from error
    except InputError as error:
        if error.code in ("missing-file", "unreadable-file"):
            raise _unseen(worker, error.message.values["file"]) from error
        raise


def _packed(value: object) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            "cannot-send",
            "The job cannot be sent to the workers ({reason}). An indicator of your own must not "
            "hold an open file, a connection or a lock.",
            reason=error,
        ) from error


@functools.cache
def _versions() -> dict[str, str]:
    packages = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return {"Python": platform.python_version(), **packages}


def _check_version(worker: str, name: str, found: str, wanted: str) -> None:
    parts = 2 if name == "Python" else None
    if found.split(".")[:parts] != wanted.split(".")[:parts]:
        raise InputError(
            "worker-version",
            "The version of {name} is {wanted} here and {found} on the worker {worker}, so the "
            "numbers could differ. Install the same version on every machine.",
            worker=worker,
            name=name,
            found=found,
            wanted=wanted,
        )


def _unseen(worker: str, path: object) -> InputError:
    return InputError(
        "worker-cannot-read",
        "The worker {worker} cannot read {path}. Keep the input files and the cache folder "
        "(--cache) on a disk that every worker sees at the same path.",
        worker=worker,
        path=path,
    )
