"""What every request passes before its route, and the headers of every answer."""

from __future__ import annotations

import ipaddress
from urllib.parse import urlsplit

import flask
from werkzeug.exceptions import Forbidden

from ..drafts.settings import control_titles
from ..locales import _, dialect_of, set_language
from .access import current_user, declared_access, login_required

_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")

# Mantine, AG Grid and Plotly write style elements as they run; scripts get no such leave.
_POLICY = (
    "default-src 'self'; script-src 'self'{hashes}; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; font-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'self'"
)


def is_loopback(host: str) -> bool:
    """Whether a host name or address can only mean this very computer."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def choose_language() -> None:
    """Speak the language chosen with the switch, or else the browser's."""
    request = flask.request
    wishes = [request.cookies.get("language", ""), *request.accept_languages.values()]
    set_language(next(filter(None, map(dialect_of, wishes)), "en"), control_titles())


def check_request() -> None:
    """Refuse other sites, strangers, and routes that forgot to say who may use them."""
    request = flask.request
    if not login_required() and not _addressed_locally():
        raise Forbidden(
            _("Without accounts, saemap answers only on its own computer. Start it with --login.")
        )
    if _sent_by_another_site():
        raise Forbidden(_("This request came from another site, so it was refused."))
    endpoint = request.endpoint or ""
    access = declared_access(flask.current_app.view_functions.get(endpoint))
    if access == "public":
        return
    current_user()
    # The dashboard's own routes hold no data; its callbacks check rights through `open_project`.
    if endpoint and access is None and endpoint not in flask.current_app.config["DASH_ENDPOINTS"]:
        raise Forbidden


def _addressed_locally() -> bool:
    """False for a foreign name that was pointed at this computer, and for a proxy's requests."""
    request = flask.request
    try:
        host = urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        return False
    return is_loopback(host) and not any(name in request.headers for name in _PROXY_HEADERS)


def _sent_by_another_site() -> bool:
    request = flask.request
    if (origin := request.headers.get("Origin")) is not None:
        own = [f"http://{request.host}", f"https://{request.host}"]
        if public_url := flask.current_app.config["PUBLIC_URL"]:
            own.append(public_url.removesuffix(request.script_root))
        return origin.lower() not in map(str.lower, own)
    # A link from elsewhere may open a page; a script or an image there may fetch nothing.
    followed_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
    elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    return elsewhere and not followed_link


def protect_response(response: flask.Response) -> flask.Response:
    """Add the security headers that a route has not set itself."""
    config = flask.current_app.config
    hashes = config["SCRIPT_HASHES"]() if response.mimetype == "text/html" else []
    headers = response.headers
    headers.setdefault(
        "Content-Security-Policy", _POLICY.format(hashes="".join(f" {item}" for item in hashes))
    )
    headers.setdefault("X-Content-Type-Options", "nosniff")
    headers.setdefault("Referrer-Policy", "same-origin")
    headers.setdefault("Cross-Origin-Resource-Policy", "same-origin")
    headers.setdefault("Cache-Control", "no-store")
    return response
