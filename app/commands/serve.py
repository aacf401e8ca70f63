"""``saemap serve``: the dashboard."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import logging
import signal
import threading
import time

from ..locales import _
from .data_folder import add_data_dir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The server's settings."""
    add = parser.add_argument
    add(
        "--host",
        default="127.0.0.1",
        help="address to listen on; any but this computer's own needs accounts "
        "(default: %(default)s)",
    )
    add("--port", type=int, default=8050, help="0 takes a free one (default: %(default)s)")
    add_data_dir(parser)
    add("--no-browser", action="store_true", help="do not open the browser")
    add("--login", action="store_true", help="require accounts on this computer too")
    add(
        "--public-url",
        metavar="URL",
        help="the address that users type when a reverse proxy stands in front; implies --login",
    )
    add(
        "--jobs",
        type=_positive,
        default=2,
        metavar="N",
        help="runs at a time, and imports at a time; the rest wait (default: %(default)s)",
    )
    add("--workers", type=_positive, metavar="N", help="threads for each run (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="compute on this Dask scheduler's workers")


def execute(args: argparse.Namespace) -> None:
    """Serve until Ctrl+C, or until the system asks the process to end."""
    import webbrowser

    from ..server import Server, ServerOptions

    logging.basicConfig(format="%(asctime)s %(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    names = [field.name for field in dataclasses.fields(ServerOptions)]
    options = ServerOptions(**{name: getattr(args, name) for name in names})
    with contextlib.suppress(KeyboardInterrupt), Server(options) as server:
        lines = [
            _("saemap is running at {address}", address=server.url),
            _("Projects are kept in {folder}", folder=server.workspace.folder),
            _("Keep this window open while you work. Press Ctrl+C to stop."),
        ]
        if options.needs_login and not server.workspace.accounts.names():
            lines.append(_("There are no accounts yet. On the server, run: saemap user add NAME"))
        print(*lines, sep="\n", flush=True)
        if not args.no_browser and not options.needs_login:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        while True:
            time.sleep(3600)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)
