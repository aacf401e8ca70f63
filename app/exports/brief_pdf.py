"""The brief as two pages of a PDF."""

from __future__ import annotations

from ..theme import ACCENT, MUTED
from .brief import Brief
from .sheets import INNER, MARGIN, NOTE, PALE, SMALL, Sheets, Type

_GUTTER = 3.0


def brief_pdf(brief: Brief) -> bytes:
    """The file. The map, or else the tables, take the room that the first page has left."""
    sheets = Sheets(brief.title, brief.head)
    with sheets.page(brief.kind) as y:
        foot = sheets.footer(brief.small_print)
        y = sheets.paragraph(MARGIN, y, INNER, brief.title, Type(21, bold=True))
        y = sheets.paragraph(MARGIN, y, INNER, brief.subtitle, Type(10.5, MUTED))
        y = sheets.paragraph(MARGIN, _headlines(sheets, brief, y + 4) + 4, INNER, brief.lead)
        if brief.picture:
            png, aspect = brief.picture
            width = min(INNER + 12, (foot - y - 2) * aspect)
            sheets.picture(png, MARGIN + (INNER - width) / 2, y + 1, width, width / aspect)
        else:
            _tables(sheets, brief, y + 4)
    with sheets.page(brief.kind) as y:
        sheets.footer(brief.small_print)
        if brief.picture:
            y = _tables(sheets, brief, y)
        for title, text in brief.sections:
            y = (
                sheets.paragraph(MARGIN, sheets.heading(MARGIN, y + 1, INNER, title), INNER, text)
                + 5
            )
    return sheets.saved()


def _headlines(sheets: Sheets, brief: Brief, top: float) -> float:
    width = (INNER + _GUTTER) / len(brief.headlines) - _GUTTER
    large = Type(21, ACCENT, bold=True)
    labels = [SMALL.lines(each.label, width - 6)[:4] for each in brief.headlines]
    spans = [NOTE.lines(each.interval, width - 6) for each in brief.headlines]
    above = 3 + max(map(len, labels)) * SMALL.height
    height = above + large.height + max(map(len, spans)) * NOTE.height + 3
    for at, headline in enumerate(brief.headlines):
        x = MARGIN + at * (width + _GUTTER)
        sheets.box(x, top, width, height, PALE)
        sheets.write(x + 3, top + 3, labels[at], SMALL)
        sheets.write(
            x + 3, sheets.write(x + 3, top + above, [headline.figure], large), spans[at], NOTE
        )
    return top + height


def _tables(sheets: Sheets, brief: Brief, y: float) -> float:
    for title, table in brief.tables:
        y = sheets.heading(MARGIN, y + 1, INNER, title)
        y = sheets.table(y, table.headings, table.rows, wide=1, pitch=5.8)
        y = sheets.paragraph(MARGIN, y + 1, INNER, table.cut, NOTE) + 5
    return y
