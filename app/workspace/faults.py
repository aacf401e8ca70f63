"""Unexpected errors, worded for the user and logged without the data that they may quote."""

from __future__ import annotations

import logging
import os
import secrets
import sqlite3
import traceback

from saecore import Message, SaemapError
from saecore.memory import OUT_OF_MEMORY, is_out_of_memory

from .disk import disk_full, is_disk_full

logger = logging.getLogger("saemap")


def explain(error: BaseException) -> Message:
    """What to tell the user of any error. One that is our fault is logged under a reference."""
    if is_disk_full(error):
        return disk_full().message
    if is_out_of_memory(error):
        return OUT_OF_MEMORY
    if isinstance(error, SaemapError):
        return error.message
    reference = secrets.token_hex(3)
    logger.error("Fault %s\n%s", reference, trace(error))
    return Message(
        "internal-fault",
        "Something went wrong inside saemap. Your work is safe. If it happens again, report the "
        "lines under “{reference}” in the server's log.",
        reference=reference,
    )


def trace(error: BaseException) -> str:
    """A traceback without those texts of errors that could quote a value from the data."""
    lines = [f"{trace(error.__cause__)}\n"] if error.__cause__ else []
    lines += [*traceback.format_tb(error.__traceback__), type(error).__name__]
    if isinstance(error, ImportError | NameError | sqlite3.OperationalError):
        lines.append(f": {error}")
    elif isinstance(error, OSError) and error.errno:
        lines.append(f": {os.strerror(error.errno)}")
    return "".join(lines)
