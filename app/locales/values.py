"""A setting's value in the user's words."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from saecore.analysis import InputFile, Section

from . import _, number, translate


def worded(value: Any, choices: Mapping[Any, str], figures: str = ",.10g") -> str:
    """A value by its label among ``choices``, if it has one; ``figures`` formats numbers."""
    if isinstance(value, InputFile):
        return value.source_name
    if isinstance(value, Section):
        value = value.model_dump(exclude_defaults=True)
    if isinstance(value, Mapping):
        return "; ".join(f"{key} = {worded(item, {}, figures)}" for key, item in value.items())
    if isinstance(value, tuple | list):
        return "; ".join(worded(item, choices, figures) for item in value)
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if value in choices:
        return translate(choices[value])
    if isinstance(value, int | float):
        return number(value, figures)
    return value.name if isinstance(value, Path) else str(value)
