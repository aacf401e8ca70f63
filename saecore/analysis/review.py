"""What the analyst decided about the review's doubts."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator

from .base import Section, setting


def _as_texts(value: Any) -> Any:
    """Codes may be written as numbers, one alone without brackets, or several in one text."""
    if isinstance(value, str):
        return [code.strip() for code in value.split(",") if code.strip()]
    listed = [value] if isinstance(value, int | float) else value
    if not isinstance(listed, list | tuple):
        return value
    return [
        repr(code).removesuffix(".0") if type(code) in (int, float) else code for code in listed
    ]


CodeList = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]


class Review(Section):
    """Decisions that have no other setting. The dashboard writes them from a doubt's buttons."""

    accepted: tuple[str, ...] = setting(
        (),
        "Accepted doubts",
        "The keys of doubts whose data are right as they are. A key lapses when the data change.",
        place="none",
    )
    drop_areas: tuple[str, ...] = setting(
        (),
        "Areas to leave out",
        "Codes whose rows in tables of counts or of areas are not used, such as subtotals.",
        place="none",
    )
    drop_groups: dict[str, CodeList] = setting(
        {},
        "Groups to leave out",
        "For a column of age or sex groups or of years, the labels whose counts are not used.",
        place="none",
    )
