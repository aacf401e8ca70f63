"""The one cache: files derived from the inputs, named by a fingerprint of what went into them.

An entry is built aside and renamed into place, so it is whole or absent. Whoever uses one names
it in a lease: a folder under ``leases`` whose lock the system releases when the process dies. The
lease's folder also holds the drafts, so removing dead leases removes abandoned drafts.
"""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import json
import os
import re
import shutil
import threading
import time
import uuid
import weakref
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock
import numpy as np

Arrays = dict[str, np.ndarray]

# The eviction policy: each kind keeps this many of its most recently used entries, for this long.
ENTRIES_KEPT = {
    "census": 4,
    "tables": 40,
    "prepared": 12,
    "steps": 40,
    "previews": 40,
    "boundaries": 40,
    "samples": 40,
    "arrays": 4000,
}
DAYS_KEPT = 90
_DAY = 86_400
_KEY = "[0-9a-f]{24}"
# What version 0.1 wrote and no later one reads. Its tables and boundaries are still valid entries.
_OBSOLETE = {
    "records": rf"{_KEY}\.(npz|parquet)|partial-\w{{8}}",
    "tables": rf"{_KEY}\.partial",
    "codes": rf"{_KEY}-[\d-]+\.json",
    "locks": _KEY,
    "hashes": "[0-9a-f]{32}",
    "samples": "[0-9a-f]{16}",
}


def fingerprint(*parts: object) -> str:
    """A key for numbers, texts, arrays, and sequences, mappings or dataclasses of them."""
    text = json.dumps(parts, sort_keys=True, default=_as_json)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _as_json(part: Any) -> object:
    if dataclasses.is_dataclass(part):
        values = [getattr(part, field.name) for field in dataclasses.fields(part)]
        return {type(part).__name__: values}
    if not hasattr(part, "__array__"):
        return repr(part)
    array = np.asarray(part)
    if array.dtype == object:
        return array.tolist()
    return [array.dtype.str, array.shape, hashlib.sha256(array.tobytes()).hexdigest()]


class Cache:
    """A cache folder, and a lease on every entry that ``entry`` has returned, until ``close``.

    Where the folder is read-only, as it may be on a cluster's workers, entries are found without
    a lease: the run that sent the task holds one. A pickled copy takes its own lease.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self._leases = self.folder / "leases"
        self._lease: Path | None = None
        self._end_lease: Callable[[], object] = lambda: None
        self._starting = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Cache, (self.folder,)

    def close(self) -> None:
        """End the lease."""
        self._end_lease()
        self._lease = None

    def find(self, kind: str, key: str) -> Path:
        """Where an entry is or would be, without a lease. It counts as a use."""
        path = self.folder / kind / key
        with contextlib.suppress(OSError):
            os.utime(path)
        return path

    def entry(
        self,
        kind: str,
        key: str,
        build: Callable[[Path], object],
        usable: Callable[[Path], object] = Path.exists,
    ) -> Path:
        """A leased file or folder. If need be ``build`` makes it, with scratch space beside it."""
        with contextlib.suppress(OSError):
            claim = self._own_lease() / f"{kind}-{key}"
            with self._lock("eviction"):
                claim.touch()
        path = self.find(kind, key)
        if usable(path):
            return path
        # A lock's file cannot safely be removed, so keys share a bounded number of locks.
        with self._draft(path) as draft, self._lock(f"{kind}-{key[:3]}"):
            if not usable(path):  # else another run built it while this one waited
                build(draft)
                _remove(path)
                draft.replace(path)
        self.evict()
        return path

    def load(self, key: str) -> Arrays | None:
        """The arrays saved under a key. They are read whole, so they need no lease."""
        return read_arrays(self.find("arrays", key))

    def save(self, key: str, arrays: Mapping[str, Any]) -> None:
        """Keep named arrays, unless the folder is read-only."""
        path = self.folder / "arrays" / key
        with contextlib.suppress(OSError), self._draft(path) as draft:
            with draft.open("wb") as file:
                np.savez(file, **arrays)
            draft.replace(path)

    def arrays(self, key: str, compute: Callable[[], Mapping[str, Any]]) -> Arrays:
        """What ``compute`` gives, or gave before."""
        if (arrays := self.load(key)) is None:
            arrays = {name: np.asarray(values) for name, values in compute().items()}
            self.save(key, arrays)
        return arrays

    def evict(self) -> None:
        """Remove what is abandoned, and the entries that no run holds and the policy lets go."""
        oldest = time.time() - DAYS_KEPT * _DAY
        with contextlib.suppress(OSError), self._scratch() as evicted, self._lock("eviction"):
            leased = {claim.name for lease in self._live_leases() for claim in lease.iterdir()}
            for kind, most in ENTRIES_KEPT.items():
                for rank, (used, path) in enumerate(self._by_last_use(kind, _KEY)):
                    claim = f"{kind}-{path.name}"
                    if (rank >= most or used < oldest) and claim not in leased:
                        with contextlib.suppress(OSError):  # Windows will not move an open file
                            path.rename(evicted / claim)
        self.clear_abandoned()

    def finish(self) -> None:
        """End a run's lease, and evict what it alone was keeping."""
        self.close()
        self.evict()

    def clear_abandoned(self) -> None:
        """Remove the drafts of killed processes, and the obsolete files of version 0.1."""
        with contextlib.suppress(OSError):
            for kind, pattern in _OBSOLETE.items():
                for used, path in self._by_last_use(kind, pattern):
                    if used < time.time() - _DAY:  # It takes no lease, and may be running.
                        _remove(path)
            # Tidying can wait, and must not hold up a starting server behind a stuck process.
            with self._lock("eviction").acquire(timeout=1):
                dead = set(self._all_leases()) - set(self._live_leases())
            for lease in dead:
                _end(lease)

    def _by_last_use(self, kind: str, pattern: str) -> list[tuple[float, Path]]:
        """Only names of our own making, as the folder may hold a user's files too."""
        paths = (
            path for path in (self.folder / kind).glob("*") if re.fullmatch(pattern, path.name)
        )
        return sorted(((path.stat().st_mtime, path) for path in paths), reverse=True)

    def _lock(self, name: str) -> filelock.BaseFileLock:
        return filelock.FileLock(self._leases / name)

    def _own_lease(self) -> Path:
        with self._starting:
            if self._lease is None:
                lease = self._leases / uuid.uuid4().hex
                lease.mkdir(parents=True)
                lock = filelock.FileLock(lease.with_suffix(".lease"), thread_local=False)
                with self._lock("eviction"):  # or its file could be seen before it is locked
                    lock.acquire()
                self._lease, self._end_lease = lease, weakref.finalize(self, _end, lease, lock)
            return self._lease

    def _all_leases(self) -> list[Path]:
        return [lock.with_suffix("") for lock in self._leases.glob("*.lease")]

    def _live_leases(self) -> Iterator[Path]:
        for lease in self._all_leases():
            try:
                with filelock.FileLock(lease.with_suffix(".lease"), timeout=0):
                    pass
            except OSError:  # Held, or another user's.
                yield lease

    @contextlib.contextmanager
    def _scratch(self) -> Iterator[Path]:
        folder = self._own_lease() / uuid.uuid4().hex[:8]
        folder.mkdir()
        try:
            yield folder
        finally:
            _remove(folder)

    @contextlib.contextmanager
    def _draft(self, path: Path) -> Iterator[Path]:
        path.parent.mkdir(parents=True, exist_ok=True)
        with self._scratch() as scratch:
            yield scratch / "draft"


def read_arrays(path: Path) -> Arrays | None:
    """The arrays of an npz file, unless it is missing or fails its checksum."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return dict(stored)
    except (OSError, EOFError, ValueError, zipfile.BadZipFile):
        return None


def _end(lease: Path, lock: filelock.BaseFileLock | None = None) -> None:
    if lock:
        lock.release()
    _remove(lease)
    if not lease.exists():  # Else the next clearing tries again.
        _remove(lease.with_suffix(".lease"))


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(OSError):
        path.unlink()
