"""The rule for the names of coarser levels."""

from __future__ import annotations

from ..messages import InputError
from ..results.output import AREA_LEVEL, TOTAL_LEVEL


def check_level_name(name: str) -> None:
    """Refuse a name that the results use for something else."""
    if name in (AREA_LEVEL, TOTAL_LEVEL, "name"):
        raise InputError(
            "reserved-level",
            "A coarser level cannot be called “{column}”, which the results use for something "
            "else. Rename the column.",
            column=name,
        )
