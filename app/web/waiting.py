"""A download that tells of its progress, and stops when the browser no longer waits for it.

The answer is lines of JSON. After one that has ``file`` come the file's bytes; one that has
``error`` is the last.
"""

from __future__ import annotations

import contextvars
import json
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait

import flask

from saecore import Message

from ..exports.progress import reporting
from ..locales import _, dialect, say, speaking
from ..workspace.faults import explain

MEDIA_TYPE = "application/x-saemap-progress"
_BEAT_SECONDS = 0.3
_PIECE_BYTES = 2**20


class _Cancelled(Exception):
    pass


def with_progress(label: str, name: str, make: Callable[[], bytes]) -> flask.Response:
    """Make a file in a thread of its own, while this request reports on it."""
    status = {"label": label, "step": _("Preparing…"), "cancel": _("Cancel"), "close": _("Close")}
    opening = status | {"lost": _("The download was interrupted. Try again.")}
    state: dict[str, object] = {"step": status["step"], "share": None}
    made: Future[bytes] = Future()
    stopped, context, spoken = threading.Event(), contextvars.copy_context(), dialect()

    def heard(share: float, step: Message) -> None:
        if stopped.is_set():
            raise _Cancelled
        state.update(share=share, step=say(step))

    def work() -> None:
        try:
            with reporting(heard):
                made.set_result(make())
        except Exception as error:
            made.set_exception(error)

    def lines() -> Iterator[bytes]:
        try:
            threading.Thread(target=context.run, args=(work,), name="export", daemon=True).start()
            yield _line(opening)
            # Only by writing does the server learn that the browser has gone.
            while not wait([made], _BEAT_SECONDS).done:
                yield _line(state)
            content = made.result()
            yield _line({"file": name, "bytes": len(content)})
            for start in range(0, len(content), _PIECE_BYTES):
                yield content[start : start + _PIECE_BYTES]
        except Exception as error:
            with speaking(spoken):
                text = say(explain(error))
            yield _line({"error": text})
        finally:
            stopped.set()

    # nginx would otherwise hold the lines back until it had a bufferful.
    return flask.Response(lines(), mimetype=MEDIA_TYPE, headers={"X-Accel-Buffering": "no"})


def _line(content: object) -> bytes:
    return f"{json.dumps(content)}\n".encode()
