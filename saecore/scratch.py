"""Temporary folders that may hold records, and so must not outlive their process.

A folder is removed at the end of its block, or when the process is told to end. Its owner holds a
lock that the system releases on a kill, by which the next run knows the folder as abandoned.
"""

from __future__ import annotations

import _thread
import contextlib
import functools
import os
import re
import secrets
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import filelock

_OURS = r"\.?saemap-scratch-[0-9a-f]{8}"
# Version 0.1 took no lock, so its folders are known by their contents and their age.
_UNLOCKED = r"saemap-\w{8}"
_UNLOCKED_CONTENTS = {"tables", "records", "boundaries", "codes", "locks", "hashes", "samples"}
_DAY = 86_400
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# Windows' events for a closed console, a log-off and a shutdown. It waits five seconds.
_CONSOLE_ENDINGS, _CONSOLE_SECONDS = (2, 5, 6), 3.0

# Each folder in use, with the process that made it: a forked child must leave it alone.
_in_use: dict[Path, int] = {}


@contextlib.contextmanager
def scratch_folder(inside: Path | None = None) -> Iterator[Path]:
    """An empty folder: private, in the system's temporary folder, or hidden ``inside`` another."""
    remove_abandoned(inside)
    name = f"saemap-scratch-{secrets.token_hex(4)}"
    root = inside.absolute() / f".{name}" if inside else Path(tempfile.gettempdir(), name)
    with _removal_on_ending():
        root.mkdir(0o777 if inside else 0o700)
        _in_use[root] = os.getpid()
        try:
            with filelock.FileLock(root / "lock"):
                # Made under the lock, so that whoever finds it unlocked knows its owner is gone.
                (root / "files").mkdir()
                yield root / "files"
        finally:
            _remove(root)
            del _in_use[root]


def remove_abandoned(inside: Path | None = None) -> None:
    """Remove the folders of this user's killed processes."""
    for root in (inside or Path(tempfile.gettempdir())).glob("*saemap-*"):
        with contextlib.suppress(OSError):
            if _is_abandoned(root, in_temporary_folder=inside is None):
                _remove(root)


def _is_abandoned(root: Path, *, in_temporary_folder: bool) -> bool:
    status = root.lstat()
    if root.is_symlink() or (hasattr(os, "getuid") and status.st_uid != os.getuid()):
        return False
    if re.fullmatch(_OURS, root.name) and (root / "files").exists():
        with filelock.FileLock(root / "lock", timeout=0):  # An OSError, if it is held.
            return True
    if in_temporary_folder and re.fullmatch(_UNLOCKED, root.name):
        contents = {path.name for path in root.iterdir()}
        old = status.st_mtime < time.time() - _DAY
        return old and "tables" in contents and contents <= _UNLOCKED_CONTENTS
    return False


def _remove(root: Path) -> None:
    shutil.rmtree(root, ignore_errors=True)


def _remove_own() -> None:
    for root, owner in list(_in_use.items()):
        if owner == os.getpid():
            # Moved first, as other threads may still be writing to it.
            with contextlib.suppress(OSError):
                root = root.rename(root.with_name(root.name[:-8] + secrets.token_hex(4)))
            _remove(root)


@contextlib.contextmanager
def _removal_on_ending() -> Iterator[None]:
    """Heed the signals that would end the process at once. A program's own handlers stay."""
    _heed_console()
    on_main = threading.current_thread() is threading.main_thread()
    taken = [each for each in _ENDINGS if on_main and signal.getsignal(each) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, _end)
    try:
        yield
    finally:
        for number in taken:
            if signal.getsignal(number) is _end:
                signal.signal(number, signal.SIG_DFL)


def _end(number: int, frame: object) -> None:
    _remove_own()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # A container's first process ignores signals that it does not handle.


@functools.cache
def _heed_console() -> object:
    """On Windows, install a handler for the console's closing. The cache keeps it alive."""
    handler = None
    if sys.platform == "win32":
        import ctypes

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(_on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler


def _on_console_event(event: int) -> bool:
    if event in _CONSOLE_ENDINGS and _in_use:
        # Windows cannot remove open files, so the run first gets the chance to close them.
        _thread.interrupt_main()
        deadline = time.monotonic() + _CONSOLE_SECONDS
        while _in_use and time.monotonic() < deadline:
            time.sleep(0.05)
        _remove_own()
    return False
