"""The web server: the Flask application, and waitress and the job dispatcher around it."""

from __future__ import annotations

import contextlib
import errno
import logging
import mimetypes
import os
import re
import socket
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import flask
import waitress
from waitress import wasyncore

from saecore import InputError

from .web import guard, manual, notices, project_files, public, pulse, stopping, uploads
from .workspace import Workspace
from .workspace.dispatcher import TASKS, Dispatcher
from .workspace.incoming import CHUNK_BYTES

if TYPE_CHECKING:
    from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

THREADS = 8
LARGEST_REQUEST_BYTES = 2 * CHUNK_BYTES


@dataclass(frozen=True)
class ServerOptions:
    """The options of ``saemap serve``; port 0 takes any free one."""

    data_dir: Path
    host: str = "127.0.0.1"
    port: int = 8050
    login: bool = False
    public_url: str | None = None
    jobs: int = 2
    workers: int | None = None
    scheduler: str | None = None

    @property
    def needs_login(self) -> bool:
        """Whatever others can reach needs accounts."""
        return self.login or bool(self.public_url) or not guard.is_loopback(self.host)


def create_app(
    workspace: Workspace, *, login: bool = False, public_url: str | None = None
) -> flask.Flask:
    """The dashboard and its routes. Jobs wait until a ``Dispatcher`` runs on the workspace."""
    from .pages.shell import attach_dashboard
    from .web import downloads, geometry

    prefix = _path_prefix(public_url) if public_url else ""
    _use_standard_types()
    app = flask.Flask(__name__, static_folder=None)
    app.config.update(
        WORKSPACE=workspace,
        LOGIN=login or bool(public_url),
        PUBLIC_URL=public_url and public_url.rstrip("/"),
        MAX_CONTENT_LENGTH=LARGEST_REQUEST_BYTES,
    )
    app.before_request(guard.choose_language)
    app.before_request(guard.check_request)
    app.after_request(guard.protect_response)
    app.register_error_handler(Exception, notices.answer_error)
    for routes in (public, manual, stopping, pulse, uploads, project_files, geometry, downloads):
        app.register_blueprint(routes.blueprint)
    own_endpoints = set(app.view_functions)
    dashboard = attach_dashboard(app, prefix)
    app.config.update(
        DASH_ENDPOINTS=set(app.view_functions) - own_endpoints, SCRIPT_HASHES=dashboard.csp_hashes
    )
    if prefix:
        app.wsgi_app = _mounted(app.wsgi_app, prefix)  # type: ignore[method-assign,assignment]
    return app


def _use_standard_types() -> None:
    """Windows' registry may call scripts plain text, and browsers would then refuse them."""
    for extension, kind in mimetypes.MimeTypes().types_map[True].items():
        mimetypes.add_type(kind, extension)


def _path_prefix(public_url: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~-]+)*/?", public_url, re.ASCII):
        raise InputError(
            "invalid-public-url",
            "“{address}” cannot be the server's public address. Write it like "
            "https://stats.example.org/saemap.",
            address=public_url,
        )
    return urlsplit(public_url).path.rstrip("/")


def _mounted(application: WSGIApplication, prefix: str) -> WSGIApplication:
    """Serve under a prefix, whether the proxy passes it on or strips it."""

    def mounted(environ: WSGIEnvironment, start_response: StartResponse) -> Any:
        path = environ["PATH_INFO"]
        if f"{path}/".startswith(f"{prefix}/"):
            environ["PATH_INFO"] = path.removeprefix(prefix) or "/"
        environ["SCRIPT_NAME"] = prefix
        return application(environ, start_response)

    return mounted


class Server:
    """A context manager that serves a data folder and runs its jobs, in threads of its own."""

    url: str
    workspace: Workspace

    def __init__(self, options: ServerOptions, tasks: str = TASKS) -> None:
        self.options = options
        self._tasks = tasks
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> Server:
        options = self.options
        with contextlib.ExitStack() as stack:
            self.workspace = stack.enter_context(Workspace(options.data_dir))
            stack.enter_context(self.workspace.exclusive())
            listener = stack.enter_context(_listen(options.host, options.port))
            self.url = _address(options, listener.getsockname()[1])
            self.workspace.announce(self.url)
            self.workspace.recover()
            given = {"workers": options.workers, "scheduler": options.scheduler}
            extras = {name: value for name, value in given.items() if value}
            # First, so that a worker loads its libraries while the dashboard loads its own.
            stack.enter_context(
                Dispatcher(self.workspace, options.jobs, extras, self._tasks, options.needs_login)
            )
            app = create_app(
                self.workspace, login=options.needs_login, public_url=options.public_url
            )
            _serve(app, listener, stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        number = getattr(error, "errno", None)
        if number == errno.EADDRINUSE:
            raise InputError(
                "port-in-use",
                "Port {port} is in use by another program. Close it, or choose another port: "
                "saemap --port {other}",
                port=str(port),
                other=str(port + 1),
            ) from None
        raise InputError(
            "cannot-listen",
            "saemap cannot listen on {host}, port {port} ({reason}). Check --host and --port.",
            host=host,
            port=str(port),
            reason=os.strerror(number) if number and number > 0 else str(error),
        ) from None


def _address(options: ServerOptions, port: int) -> str:
    if options.public_url:
        return options.public_url.rstrip("/") + "/"
    host = "localhost" if options.host in ("", "0.0.0.0", "::") else options.host
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


def _serve(app: flask.Flask, listener: socket.socket, stack: contextlib.ExitStack) -> None:
    # Waitress warns of every short queue, and its other lines can quote a link's secret path.
    logging.getLogger("waitress").setLevel(logging.CRITICAL)
    channels: dict[int, Any] = {}
    server = waitress.create_server(
        app,
        map=channels,
        sockets=[listener],
        threads=THREADS,
        ident="saemap",
        connection_limit=400,
        max_request_body_size=LARGEST_REQUEST_BYTES,
        # Records stay in memory, coming or going, and out of the system's temp folder.
        inbuf_overflow=LARGEST_REQUEST_BYTES,
        outbuf_overflow=2 * LARGEST_REQUEST_BYTES,
        outbuf_high_watermark=CHUNK_BYTES,
        recv_bytes=2**18,
        # The guard reads these headers to refuse a proxy in front of a server without accounts.
        clear_untrusted_proxy_headers=False,
    )
    thread = threading.Thread(target=server.run, name="waitress", daemon=True)
    thread.start()

    def stop() -> None:
        server.task_dispatcher.shutdown()
        server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))
        thread.join()

    stack.callback(stop)
