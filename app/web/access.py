"""Who is asking, and what they may do. Every right to a project is checked here."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import flask
from werkzeug.exceptions import Forbidden, NotFound, Unauthorized

from ..workspace import LOCAL_USER, Project, Right, Workspace

SESSION_COOKIE = "saemap_session"

View = TypeVar("View", bound=Callable[..., Any])


def workspace() -> Workspace:
    """The data folder that this server works on."""
    found: Workspace = flask.current_app.config["WORKSPACE"]
    return found


def login_required() -> bool:
    """Whether this server has accounts."""
    return bool(flask.current_app.config["LOGIN"])


def current_user() -> str:
    """The name of whoever sent this request; empty on a server without accounts."""
    if not login_required():
        return LOCAL_USER
    if "user" not in flask.g:
        token = flask.request.cookies.get(SESSION_COOKIE, "")
        flask.g.user = workspace().accounts.session_user(token)
    if flask.g.user is None:
        raise Unauthorized
    return str(flask.g.user)


def open_project(project_id: str, right: Right) -> Project:
    """A project to which the user has a right. Other people's projects seem not to exist."""
    project = workspace().project(str(project_id), current_user())
    if project is None:
        raise NotFound
    if not project.can(right):
        raise Forbidden
    return project


def needs(right: Right) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Guard a route that has ``<project_id>``: its function gets the project first instead."""

    def guard(view: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(view)
        def guarded(project_id: str, **parts: Any) -> Any:
            return view(open_project(project_id, right), **parts)

        return _marked(guarded, right)

    return guard


def any_user(view: View) -> View:
    """Declare that a route concerns no project, and is for anyone who has logged in."""
    return _marked(view, "user")


def public(view: View) -> View:
    """Declare that a route needs no login."""
    return _marked(view, "public")


def declared_access(view: Callable[..., Any] | None) -> str | None:
    """What ``needs``, ``any_user`` or ``public`` said of a route."""
    return getattr(view, "access", None)


def _marked(view: View, access: str) -> View:
    view.__dict__["access"] = access
    return view
