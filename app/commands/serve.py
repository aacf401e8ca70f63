"""``saemap serve``: the dashboard."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import logging
import signal
import threading
import webbrowser
from typing import TYPE_CHECKING

from saecore import InputError

from ..locales import _, say
from ..workspace.location import location_warnings
from .data_folder import add_data_dir

if TYPE_CHECKING:
    from ..server import Server, ServerOptions

USUAL_PORT = 8050


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The server's settings."""
    add = parser.add_argument
    add(
        "--host",
        default="127.0.0.1",
        help="address to listen on; any but this computer's own needs accounts "
        "(default: %(default)s)",
    )
    add(
        "--port",
        type=int,
        help=f"0 takes a free one (default: {USUAL_PORT}, or without accounts a free one if that "
        "is taken)",
    )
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
    """Serve until Ctrl+C or Quit, or until the system asks the process to end."""
    from ..server import ServerOptions

    logging.basicConfig(format="%(asctime)s %(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    given = {field.name: getattr(args, field.name) for field in dataclasses.fields(ServerOptions)}
    given["port"] = USUAL_PORT if args.port is None else args.port
    options = ServerOptions(**given)
    opens_browser = not args.no_browser and not options.needs_login
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        try:
            server = _start(options, stack, any_port=args.port is None and not options.needs_login)
        except InputError as error:
            if error.code != "already-running" or not opens_browser:
                raise
            address = error.message.values["address"]
            print(_("saemap is running at {address}", address=address), flush=True)
            webbrowser.open(address)
            return
        _greet(server)
        if opens_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        # Windows does not let Ctrl+C interrupt a wait that has no end.
        while not server.workspace.stop_asked.wait(0.5):
            pass


def _start(options: ServerOptions, stack: contextlib.ExitStack, *, any_port: bool) -> Server:
    from ..server import Server

    try:
        return stack.enter_context(Server(options))
    except InputError as error:
        # Windows refuses a port that Hyper-V has reserved as forbidden, not as taken.
        if not any_port or error.code not in ("port-in-use", "cannot-listen"):
            raise
    return stack.enter_context(Server(dataclasses.replace(options, port=0)))


def _greet(server: Server) -> None:
    folder = server.workspace.folder
    lines = [
        _("saemap is running at {address}", address=server.url),
        _("Projects are kept in {folder}", folder=folder),
        *map(say, location_warnings(folder.resolve())),
        _("Keep this window open while you work. Press Ctrl+C to stop."),
    ]
    if server.options.needs_login and not server.workspace.accounts.names():
        lines.append(_("There are no accounts yet. On the server, run: saemap user add NAME"))
    print(*lines, sep="\n", flush=True)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)
