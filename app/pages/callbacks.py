"""The one way to declare a callback, so that none escapes the checks of rights and conflicts."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

from dash import ClientsideFunction, Dash, State, ctx, dcc, no_update, set_props

from saecore import InputError

from ..drafts.readiness import titles_of
from ..locales import _
from ..web.access import open_project
from ..web.urls import url
from ..workspace import Project, Run
from ..workspace.revisions import ConflictError, Seen

F = TypeVar("F", bound=Callable[..., Any])

# "user" is for callbacks outside any project: being let into the dashboard is enough.
Right = Literal["user", "view", "edit", "own"]


@dataclass(frozen=True)
class Callback:
    """A declared server callback."""

    function: Callable[..., Any]
    dependencies: tuple[Any, ...]
    right: Right
    options: dict[str, Any] = field(default_factory=dict)


_FAULT = "fault"

CALLBACKS: list[Callback] = []
_CLIENTSIDE: list[tuple[ClientsideFunction, tuple[Any, ...], dict[str, Any]]] = []


def callback(*dependencies: Any, right: Right, **options: Any) -> Callable[[F], F]:
    """As ``dash.callback``, with flat dependencies; the function gets the open project first.

    It does not run when its page is drawn, unless ``prevent_initial_call=False`` is given.
    """

    def declare(function: F) -> F:
        CALLBACKS.append(Callback(function, dependencies, right, options))
        return function

    return declare


def clientside(function: str, *dependencies: Any, **options: Any) -> None:
    """Run ``window.dash_clientside.<namespace>.<name>`` of a script in ``assets``."""
    _CLIENTSIDE.append((ClientsideFunction(*function.split(".")), dependencies, options))


def register_callbacks(dashboard: Dash) -> None:
    """Attach every declared callback."""
    for declared in CALLBACKS:
        options = {"prevent_initial_call": True, **declared.options}
        if declared.right == "user":
            dashboard.callback(*declared.dependencies, **options)(declared.function)
        else:
            page = State("seen", "data-seen"), State("project", "data")
            dependencies = (*declared.dependencies, *page)
            dashboard.callback(*dependencies, **options)(
                _guarded(declared.function, declared.right)
            )
    # Dash knows a callback without outputs by its inputs, and silently keeps only one of a pair.
    assert len(dashboard.callback_map) == len(CALLBACKS), "two callbacks have the same inputs"
    for function, dependencies, options in _CLIENTSIDE:
        dashboard.clientside_callback(function, *dependencies, **options)


def _guarded(
    function: Callable[..., Any], right: Literal["view", "edit", "own"]
) -> Callable[..., Any]:
    def guarded(*arguments: Any) -> Any:
        *own, seen, project_id = arguments
        project = open_project(str(project_id), right)
        if shown := json.loads(seen or "null"):
            project = replace(project, seen=Seen(str(shown["page"]), int(shown["revision"])))
        try:
            return function(project, *own)
        except ConflictError as conflict:
            notify(_refusal(project, conflict), failed=True, name=f"conflict-{time.time()}")
            refresh()
            return no_update

    return guarded


def _refusal(project: Project, conflict: ConflictError) -> str:
    settings, user = titles_of(conflict.keys), conflict.revision.user
    if user == project.user:
        cause = _("Changed elsewhere while this page was open: {settings}.", settings=settings)
    else:
        cause = _("Changed by {user} just now: {settings}.", user=user, settings=settings)
    outcome = _("Your change was not saved. Look at what is stored, and repeat it if you wish.")
    return f"{cause} {outcome}"


def clicked() -> Any:
    """The id of the button that was clicked; ``None`` if buttons were only drawn."""
    return ctx.triggered_id if len(ctx.triggered) == 1 and ctx.triggered[0]["value"] else None


def go(path: str) -> None:
    """From a callback: open another screen."""
    set_props("navigate", {"href": url(path)})


def signal_store(name: str) -> dcc.Store:
    """A store for ``signal`` within a screen."""
    # Drawn again with no data at all, a store would repeat its last signal.
    return dcc.Store(id=name, data=0)


def signal(store: str | dict[str, str], **details: Any) -> None:
    """From a callback: wake the callbacks that listen to a store."""
    set_props(store, {"data": {"at": time.time(), **details}})


def refresh() -> None:
    """From a callback: draw the current screen again."""
    signal("refresh")


def notify(text: str, *, failed: bool = False, name: str = "") -> None:
    """From a callback: show a passing notice, in place of any other of the same ``name``.

    A failure stays until it is closed or, if it has no name, until ``clear_fault``.
    """
    shown = {
        "id": name or (_FAULT if failed else str(time.time())),
        "message": text,
        "color": "red" if failed else "brand",
        "autoClose": False if failed else max(4000, 80 * len(text)),
        "withBorder": True,
        "closeButtonProps": {"aria-label": _("Close")},
    }
    steps = [shown | {"action": action} for action in ("show", "update")]
    set_props("notices", {"sendNotifications": steps})


def clear_fault() -> None:
    """From a callback: take the last failure off the screen, as the user has moved on."""
    set_props("notices", {"hideNotifications": [_FAULT]})


def open_run(project: Project, run_id: str) -> Run:
    """The run that a page shows, which may have been deleted since."""
    run = project.run(str(run_id))
    if run is None:
        raise InputError("run-deleted", "This run has been deleted. Reload the page.")
    return run
