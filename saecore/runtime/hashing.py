"""Fingerprints of input files, which name cached imports and go into a result's provenance."""

from __future__ import annotations

import contextlib
import hashlib
import time
from pathlib import Path

from ..messages import InputError

# A file written this recently could change again without its time stamp changing.
_SETTLED_SECONDS = 3
_SMALL_BYTES = 4_000_000


def file_hash(path: Path, cache: Path) -> str:
    """The SHA-256 of a file's bytes. That of a large file is remembered until the file changes."""
    try:
        status = path.stat()
        if status.st_size < _SMALL_BYTES or time.time() - status.st_mtime < _SETTLED_SECONDS:
            return _digest(path)
        stamp = (path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        memo = cache / "hashes" / hashlib.sha256(ascii(stamp).encode()).hexdigest()[:32]
        with contextlib.suppress(OSError):
            if len(known := memo.read_text(encoding="ascii")) == 64:
                return known
        digest = _digest(path)
    except FileNotFoundError:
        raise InputError(
            "missing-file", "There is no file {file}. Check its name and folder.", file=path
        ) from None
    except OSError as error:
        raise InputError(
            "unreadable-file",
            "{file} cannot be opened ({reason}). Check that it is a file, that you may read it, "
            "and that no other program holds it open.",
            file=path.name,
            reason=error.strerror,
        ) from None
    with contextlib.suppress(OSError):  # a cluster's workers may only read the cache
        memo.parent.mkdir(parents=True, exist_ok=True)
        memo.write_text(digest, encoding="ascii")
    return digest


def _digest(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
