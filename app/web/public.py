"""All that is open to a stranger: the health check, share links and the login page."""

from __future__ import annotations

import gzip
import re

import flask
from flask.typing import ResponseReturnValue

from saecore import InputError

from ..locales import _, say
from ..workspace.accounts import SESSION_SECONDS
from .access import SESSION_COOKIE, any_user, login_required, public, workspace
from .notices import plain_page
from .urls import url

blueprint = flask.Blueprint("public", __name__, template_folder="templates")

# The sandbox gives a snapshot an origin of its own: it has no cookies and can call nothing.
_SNAPSHOT_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; font-src data:; "
    "base-uri 'none'; form-action 'none'"
)


@blueprint.get("/healthz")
@public
def health() -> ResponseReturnValue:
    """Answer if the server runs and can read its database."""
    workspace().database.value("SELECT count(*) FROM projects")
    return {"status": "ok"}


@blueprint.get("/shared/<token>")
@public
def snapshot(token: str) -> ResponseReturnValue:
    """The page behind a share link."""
    share = workspace().share(token)
    if share is None:
        text = _("This link has expired or was revoked. Ask whoever sent it for a new one.")
        return plain_page("notice.html", text=text), 404
    page = share.file.read_bytes()
    headers = {
        "Content-Security-Policy": _SNAPSHOT_POLICY,
        "Referrer-Policy": "no-referrer",
        "X-Robots-Tag": "noindex",
    }
    if flask.request.accept_encodings["gzip"]:
        return page, {**headers, "Content-Encoding": "gzip"}
    return gzip.decompress(page), headers


@blueprint.route("/login", methods=["GET", "POST"])
@public
def login() -> ResponseReturnValue:
    """Show the login form, or check it."""
    request = flask.request
    if not login_required():
        return flask.redirect(url("/"))
    if request.method != "POST":
        return _login_page()
    name, password = request.form.get("name", ""), request.form.get("password", "")
    try:
        token = workspace().accounts.log_in(name, password, _client_address())
    except InputError as error:
        status = 429 if error.code == "too-many-attempts" else 401
        return _login_page(name, say(error.message)), status
    wanted = request.args.get("next", "")
    # Browsers read "//host" and "/\host" as another site, and skip tabs and line breaks.
    local = re.fullmatch(r"/(?!/)[^\\\x00-\x1f]*", wanted)
    response = flask.redirect(url(wanted if local else "/"), 303)
    response.set_cookie(
        SESSION_COOKIE,
        token,
        max_age=SESSION_SECONDS,
        path=url("/"),
        httponly=True,
        samesite="Lax",
        secure=(flask.current_app.config["PUBLIC_URL"] or "").startswith("https:"),
    )
    return response


@blueprint.post("/logout")
@any_user
def logout() -> ResponseReturnValue:
    """End the session on the server, not only in the browser."""
    workspace().accounts.log_out(flask.request.cookies.get(SESSION_COOKIE, ""))
    response = flask.redirect(url("/login"), 303)
    response.delete_cookie(SESSION_COOKIE, path=url("/"))
    return response


def _client_address() -> str:
    """Behind a proxy, the address that the proxy saw."""
    request = flask.request
    proxied = flask.current_app.config["PUBLIC_URL"] and request.access_route
    return (request.access_route[-1] if proxied else request.remote_addr or "")[:64]


def _login_page(name: str = "", problem: str = "") -> str:
    if not workspace().accounts.names():
        problem = _("There are no accounts yet. On the server, run: saemap user add NAME")
    return plain_page(
        "login.html",
        name=name,
        problem=problem,
        title=_("Log in"),
        name_label=_("User name"),
        password_label=_("Password"),
        hint=_("For an account or a new password, ask whoever runs this server."),
    )
