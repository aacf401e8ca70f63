"""Files derived from a census, named by what went into them."""

from __future__ import annotations

import dataclasses
import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np

# Raise it whenever the same inputs would give another file.
_VERSION = 1


def fingerprint(*parts: object) -> str:
    """A name for numbers, texts, arrays, and tuples or dataclasses of them."""
    digest = hashlib.sha256()

    def add(part: object) -> None:
        digest.update(type(part).__name__.encode())
        if isinstance(part, np.ndarray) and part.dtype != object:
            digest.update(repr((part.dtype.str, part.shape)).encode() + part.tobytes())
        elif dataclasses.is_dataclass(part):
            add([getattr(part, field.name) for field in dataclasses.fields(part)])
        elif isinstance(part, list | tuple | np.ndarray):
            digest.update(str(len(part)).encode())
            for item in part:
                add(item)
        else:
            digest.update(repr(part).encode())

    add((_VERSION, parts))
    return digest.hexdigest()[:24]


def build_once(path: Path, write: Callable[[Path], None]) -> Path:
    """Make a file unless it is there. It is written aside, so a cancelled job leaves no half."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="partial-", dir=path.parent) as scratch:
            draft = Path(scratch, path.name)
            write(draft)
            try:
                draft.replace(path)
            except OSError:
                if not path.exists():  # else another process made the same, and is reading it
                    raise
    return path


def save_arrays(path: Path, arrays: dict[str, np.ndarray]) -> None:
    """Keep named arrays."""
    build_once(path, lambda draft: np.savez(draft, **cast("Any", arrays)))


def load_arrays(path: Path) -> dict[str, np.ndarray]:
    """What ``save_arrays`` kept."""
    with np.load(path, allow_pickle=False) as stored:
        return dict(stored)


def remembered(path: Path, compute: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The arrays that ``compute`` gives, from the file if it has been done before."""
    if not path.exists():
        arrays = compute()
        try:
            save_arrays(path, arrays)
        except OSError:  # a cluster's workers may only read the cache
            return {name: np.asarray(values) for name, values in arrays.items()}
    return load_arrays(path)
