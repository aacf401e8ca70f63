"""The fits that this process has made, by the content of all that went into them.

They stay in memory, as they hold records and are made of objects that only this code can read.
"""

from __future__ import annotations

import dataclasses
import hashlib
import io
import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")

MOST_BYTES = 100 << 20


class Fits:
    """The most recently used fits, pickled, so that no run can change what a later one gets."""

    def __init__(self) -> None:
        self._kept: OrderedDict[bytes, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def clear(self) -> None:
        """Forget them all."""
        with self._lock:
            self._kept.clear()

    def find(self, inputs: object, fit: Callable[[], T]) -> T:
        """What ``fit`` gives, or gave for equal ``inputs``."""
        key = _digest(inputs)
        with self._lock:
            if pickled := self._kept.get(key):
                self._kept.move_to_end(key)
        if pickled:
            again: T = pickle.loads(pickled)
            return again
        found = fit()
        if len(pickled := pickle.dumps(found, pickle.HIGHEST_PROTOCOL)) <= MOST_BYTES:
            with self._lock:
                self._kept[key] = pickled
                while sum(map(len, self._kept.values())) > MOST_BYTES:
                    self._kept.popitem(last=False)
        return found


FITS = Fits()


class _ContentWriter(pickle.Pickler):
    """Leaves out what objects work out and keep as they are used. It cannot be read back."""

    def reducer_override(self, each: Any) -> Any:
        if dataclasses.is_dataclass(each) and not isinstance(each, type):
            return type(each), tuple(getattr(each, own.name) for own in dataclasses.fields(each))
        if getattr(each, "format", None) == "csr":
            return type(each), (each.shape, each.indptr, each.indices, each.data)
        return NotImplemented


def _digest(inputs: object) -> bytes:
    content = io.BytesIO()
    pickler = _ContentWriter(content, pickle.HIGHEST_PROTOCOL)
    # Else a value that is held twice would differ from two equal values.
    pickler.fast = True
    pickler.dump(inputs)
    return hashlib.sha256(content.getbuffer()).digest()


def with_replaced(value: T, old: Sequence[object], new: Sequence[object]) -> T:
    """A copy in which each object of ``old``, wherever it lies, is the one of ``new``."""
    places = {id(each): place for place, each in enumerate(old)}

    class Writer(pickle.Pickler):
        def persistent_id(self, each: object) -> int | None:
            return places.get(id(each))

    class Reader(pickle.Unpickler):
        def persistent_load(self, place: Any) -> object:
            return new[place]

    content = io.BytesIO()
    Writer(content, pickle.HIGHEST_PROTOCOL).dump(value)
    copy: T = Reader(io.BytesIO(content.getvalue())).load()
    return copy
