"""How far a long export has come, for whoever waits for it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

from saecore import Message
from saecore.runtime import Progress

T = TypeVar("T")

_listener: ContextVar[Progress | None] = ContextVar("export_progress", default=None)


@contextlib.contextmanager
def reporting(listener: Progress | None) -> Iterator[None]:
    """Tell a listener of each page made within the block. It cancels the export by raising."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def in_turn(parts: Sequence[T]) -> Iterator[T]:
    """The pages or pictures of an export, each announced as it is begun."""
    for done, part in enumerate(parts):
        if listener := _listener.get():
            step = Message("step-export", "{at:,} of {count:,}", at=done + 1, count=len(parts))
            listener(done / len(parts), step)
        yield part
