"""A run's inputs: each is hashed when it is first read, and must keep that content."""

from __future__ import annotations

import contextlib
import hashlib
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..messages import InputError
from .cache import Cache, fingerprint

# The codes of the errors that are about a file, whichever method was reading it.
READ_FAULTS = ("missing-file", "unreadable-file", "file-changed")
# A smaller file is hashed faster than its hash is looked up.
_SMALL_BYTES = 4_000_000


class _Stamp(NamedTuple):
    size: int
    modified: int
    changed: int

    @property
    def settled(self) -> bool:
        """Whether a further write would alter the stamp. Some disks count in steps of seconds."""
        step = 0.1 if self.modified % 10**9 else 3
        return abs(time.time() - self.modified / 1e9) > step


class HashedFile:
    """A file and the SHA-256 of its bytes. That of a large file is cached until it changes."""

    def __init__(self, path: Path, cache: Cache) -> None:
        self.path = path.absolute()
        self._stamp = self._stat()
        self._settled = self._stamp.settled
        if self._settled and self._stamp.size >= _SMALL_BYTES:
            key = fingerprint("sha256", str(path.resolve()), self._stamp)
            self.sha256 = str(cache.arrays(key, lambda: {"sha256": self._digest()})["sha256"])
        else:
            self.sha256 = self._digest()

    @contextlib.contextmanager
    def unchanged(self) -> Iterator[None]:
        """Read the file within this block. It raises unless the bytes read were those hashed."""
        before = self._stat()
        if before != self._stamp:
            self._verify(before)
        try:
            yield
        except Exception:  # A reader would call a half-written file damaged.
            self._verify(before)
            raise
        self._verify(before)

    def _verify(self, before: _Stamp) -> None:
        now = self._stat()
        if now == self._stamp and self._settled:
            return
        settled = now.settled
        if now.modified != before.modified or self._digest() != self.sha256:
            raise InputError(
                "file-changed",
                "{file} changed while it was in use. Wait until it is saved, then run again.",
                file=self.path.name,
            )
        self._stamp, self._settled = now, settled

    def _stat(self) -> _Stamp:
        with self._explaining_faults():
            status = self.path.stat()
        return _Stamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns)

    def _digest(self) -> str:
        with self._explaining_faults(), self.path.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()

    @contextlib.contextmanager
    def _explaining_faults(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise InputError(
                "missing-file",
                "There is no file {file}. Check its name and folder.",
                file=self.path,
            ) from None
        except OSError as error:
            raise InputError(
                "unreadable-file",
                "{file} cannot be opened ({reason}). Check that it is a file, that you may read "
                "it, and that no other program holds it open.",
                file=self.path.name,
                reason=error.strerror,
            ) from None


@dataclass(eq=False)
class Inputs:
    """Where one run finds its inputs, and what it has read of them.

    ``named`` has the DataFrames and recipes that sections can name, and ``tables`` each table once
    opened. A pickled copy has the opened tables, which lie in the cache, but not ``named``.
    """

    cache: Cache
    named: Mapping[str, Any] = field(default_factory=dict)
    files: dict[Path, HashedFile] = field(default_factory=dict)
    tables: dict[str, Any] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return Inputs, (self.cache, {}, self.files, self.tables)

    def file(self, path: Path) -> HashedFile:
        """A file, with the hash that it had when this run first asked for it."""
        return self.files.get(path) or self.files.setdefault(path, HashedFile(path, self.cache))


@contextlib.contextmanager
def inputs_in(source: Inputs | Path) -> Iterator[Inputs]:
    """A run's inputs as they are, or a cache folder's for the length of a block."""
    if isinstance(source, Inputs):
        yield source
    else:
        with contextlib.closing(Cache(source)) as cache:
            yield Inputs(cache)
