"""Gives Numba and Matplotlib a place for their caches where the home folder is read-only."""

from __future__ import annotations

import atexit
import contextlib
import os
import shutil
import sys
import tempfile
from pathlib import Path


def provide_cache_folders() -> None:
    """Without one, Numba refuses to compile and Matplotlib complains on every run."""
    with contextlib.suppress(RuntimeError):  # A container's user may have no home at all.
        if _writable(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"):
            return
    if not _writable(os.environ.get("MPLCONFIGDIR")) and (folder := _private_folder()):
        os.environ["MPLCONFIGDIR"] = str(folder / "matplotlib")
    places = (os.environ.get("NUMBA_CACHE_DIR"), Path(__file__).with_name("__pycache__"))
    if not any(map(_writable, places)) and (folder := _private_folder()):
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
        if numba := sys.modules.get("numba"):
            numba.config.reload_config()


def _writable(folder: str | Path | None) -> bool:
    """Whether it can be written to, or made. Only a trial tells, on Windows."""
    if not folder:
        return False
    with contextlib.suppress(OSError, StopIteration):
        nearest = next(path for path in (Path(folder), *Path(folder).parents) if path.exists())
        trial = nearest / f".saemap-{os.urandom(4).hex()}"
        trial.touch()
        trial.unlink()
        return True
    return False


def _private_folder() -> Path | None:
    """Compiled code is loaded from it, so one that another user could write to will not do."""
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None
        folder = Path(tempfile.gettempdir(), f"saemap-libraries-{user or 0}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir(0o700)
        status = folder.lstat()
        # On Windows each user has a temporary folder of their own.
        if user is not None and (status.st_uid != user or status.st_mode & 0o077):
            folder = Path(tempfile.mkdtemp(prefix="saemap-libraries-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return folder
    return None
