"""How the workbook's sheets write their cells."""

from __future__ import annotations

from typing import Any

from ..maps.formats import NumberFormat
from ..theme import ACCENT

HEADER = {"bold": True, "font_color": "white", "bg_color": ACCENT, "valign": "vcenter"}
_LONGEST_TEXT = 32_767


def number_code(written: NumberFormat) -> str:
    """Excel's code for a format; Excel puts in the reader's own separators."""
    if written.chance:
        return '[<0.005]"<1%";[>0.995]">99%";0%'
    code = f"#,##0.{'0' * written.decimals}".rstrip(".")
    return code if written.scale == 1 else code + "%"


def write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Always as a string: ``write`` would make formulas and links of some."""
    if text:
        sheet.write_string(row, column, text[:_LONGEST_TEXT], style)
