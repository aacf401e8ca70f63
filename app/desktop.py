"""What a double-click starts: the dashboard, with no console to print to."""

from __future__ import annotations

import contextlib
import ctypes
import sys
import tempfile
import traceback

from . import cli

_ERROR_ICON = 0x10


def main() -> int:
    """Serve, and show in a box why saemap ended, if it ended badly."""
    # Not in the data folder, since that may be what cannot be written.
    with tempfile.TemporaryFile("w+", encoding="utf-8") as log:
        with contextlib.redirect_stderr(log):
            try:
                status = cli.main(["serve", *sys.argv[1:]])
            except (Exception, SystemExit):
                traceback.print_exc(limit=-3)
                status = 1
        if status:
            log.seek(0)
            _alert(log.read()[-1500:])
    return status


def _alert(text: str) -> None:
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, text, "saemap", _ERROR_ICON)
    else:
        print(text, file=sys.stderr)
