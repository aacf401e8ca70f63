"""The garbage collector's pace, and running out of memory as one plain error."""

from __future__ import annotations

import contextlib
import errno
import gc
import re
from collections.abc import Iterator

from .messages import Message, SaemapError

__all__ = ["OUT_OF_MEMORY", "collect_seldom", "explaining_memory", "is_out_of_memory"]

# By name, so that DuckDB and loky need not be imported. A worker that is too large is killed.
_KINDS = ("OutOfMemoryException", "TerminatedWorkerError")
# An error that crosses from one library into another keeps only its words.
_WORDS = re.compile(
    r"Out of Memory Error|std::bad_alloc|[mr]e?alloc of size \d+ failed|can't start new thread"
    r"|Failed to launch worker thread|failed to map segment|paging file is too small"
)
OUT_OF_MEMORY = Message(
    "out-of-memory",
    "The computer ran out of memory. Close other programs and try again, with fewer workers, "
    "indicators or bootstrap replicates if need be.",
)


class OutOfMemoryError(SaemapError, MemoryError):
    """The job does not fit in this computer's memory."""


def collect_seldom() -> None:
    """For saemap's own processes. At Python's pace, a fifth of starting up goes on collecting."""
    gc.set_threshold(20_000, 50, 5)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether memory ran out, even if a reader then took its file for damaged."""
    while error is not None:
        if isinstance(error, SaemapError) and error.code == "boundaries-too-large":
            return False  # It says so already, with a better remedy.
        if (
            isinstance(error, MemoryError)
            or type(error).__name__ in _KINDS
            or (isinstance(error, OSError) and error.errno == errno.ENOMEM)
            or (not isinstance(error, SaemapError) and _WORDS.search(str(error)))
        ):
            return True
        error = error.__cause__ or error.__context__
    return False


@contextlib.contextmanager
def explaining_memory() -> Iterator[None]:
    """Raise ``OutOfMemoryError`` in place of any error of that kind."""
    try:
        yield
    except Exception as error:
        if is_out_of_memory(error):
            raise OutOfMemoryError(OUT_OF_MEMORY.code, OUT_OF_MEMORY.template) from error
        raise
