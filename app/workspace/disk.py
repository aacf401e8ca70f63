"""Writing files so that a crash or a full disk leaves either all of them or none."""

from __future__ import annotations

import errno
import os
import shutil
import sqlite3
from pathlib import Path

from saecore import InputError

# Left free, so that the database can still record what happened.
RESERVE_BYTES = 16 * 2**20


def disk_full() -> InputError:
    """The error for a write that found no room."""
    return InputError(
        "disk-full",
        "The disk that holds saemap's data is full. Nothing was lost: free some space and try "
        "again.",
    )


def is_disk_full(error: BaseException | None) -> bool:
    """Whether an error, or one that led to it, came from a full disk."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return True
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL:
            return True
        # DuckDB, Arrow and GDAL pass on only the system's words.
        if any(words in str(error) for words in (os.strerror(errno.ENOSPC), "not enough space")):
            return True
        error = error.__cause__ or error.__context__
    return False


def require_room(folder: Path, size: int) -> None:
    """Refuse, before it starts, a write of ``size`` bytes that cannot fit."""
    if shutil.disk_usage(folder).free < size + RESERVE_BYTES:
        raise disk_full()


def files_under(folder: Path) -> list[Path]:
    """Every file in a folder and its subfolders."""
    return sorted(path for path in folder.rglob("*") if path.is_file())


def publish(source: Path, target: Path) -> None:
    """Move a finished file or folder into place, once its content is really on the disk."""
    for path in files_under(source) if source.is_dir() else [source]:
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    target.parent.mkdir(exist_ok=True)
    source.replace(target)


def link_or_copy(source: str | Path, target: str | Path) -> None:
    """Duplicate a file that never changes; where the disk can, without using more room."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def remove_folder(folder: Path) -> bool:
    """Remove what can be removed, and say if all is gone: Windows keeps files that are open."""
    shutil.rmtree(folder, ignore_errors=True)
    return not folder.exists()
