"""Unexpected errors, worded for the user and logged without the data that they may quote."""

from __future__ import annotations

import logging
import secrets
import traceback

from saecore.messages import Message, SaemapError

from .disk import disk_full, is_disk_full

logger = logging.getLogger("saemap")


def explain(error: BaseException) -> Message:
    """What to tell the user of any error. One that is our fault is logged under a reference."""
    if is_disk_full(error):
        return disk_full().message
    if isinstance(error, SaemapError):
        return error.message
    if isinstance(error, MemoryError):
        return Message(
            "out-of-memory", "The computer ran out of memory. Close other programs and try again."
        )
    reference = secrets.token_hex(3)
    logger.error("Fault %s\n%s", reference, trace(error))
    return Message(
        "internal-fault",
        "Something went wrong inside saemap. Your work is safe. If it happens again, report the "
        "lines under “{reference}” in the server's log.",
        reference=reference,
    )


def trace(error: BaseException) -> str:
    """A traceback without the errors' own texts, which often quote a value from the data."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    cause = error.__cause__
    return f"{trace(cause) + chr(10) if cause else ''}{frames}{type(error).__name__}"
